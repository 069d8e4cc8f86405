import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from tests.learning.cases import LOAD, PINCH, holding, mixed


@pytest.fixture(scope="module", autouse=True)
def _import():
    """Here, so that only the worker that runs these tests spends seconds on it."""
    global torch, solve, shortfall
    torch = pytest.importorskip("torch")
    from graspopt.torch import shortfall, solve


def leaves(arrays, dtype=None):
    return [torch.tensor(array, dtype=dtype, requires_grad=True) for array in arrays]


def loss(positions, normals, mu, load):
    held = solve(positions, normals, mu, load, max_force=100.0)
    slipping = shortfall(positions, normals, 0.1 * mu, load)
    return held.objective.sum() + (held.forces**3).sum() + slipping.sum()


def test_the_answers_are_those_of_a_batch():
    arrays = [np.nan_to_num(array) for array in mixed()]
    options = {"objective": "min_max", "norm": "inf", "mask": [True] * 4, "centers": (0, 0, 0.01)}
    found, batch = solve(*leaves(arrays), **options), go.solve_batch(*arrays, **options)
    for name, tensor in found._asdict().items():
        np.testing.assert_array_equal(tensor.detach(), getattr(batch, name))


def test_gradcheck():
    def both(positions, normals, mu, load, center):
        held = solve(positions, normals, mu, load, centers=center)
        return *held[:2], shortfall(positions, normals, 0.1 * mu, load, centers=center)

    arrays = leaves([*holding(2), np.full(3, 0.002)])
    assert both(*arrays)[2].all()
    assert torch.autograd.gradcheck(both, arrays)


def test_func_and_compile_give_the_same_slopes():
    tensors, axes = leaves(holding()), (0, 0, 0, None)
    expected, grad = torch.autograd.grad(loss(*tensors), tensors), torch.func.grad

    def each_then_summed(*arrays):
        *own, shared = torch.vmap(grad(loss, (0, 1, 2, 3)), axes)(*arrays)
        return *own, shared.sum(0)

    summed = grad(lambda *arrays: torch.vmap(loss, axes)(*arrays).sum(), (0, 1, 2, 3))
    for slopes in (summed, each_then_summed):
        torch.testing.assert_close(slopes(*tensors), expected)
    compiled = torch.compile(loss, backend="aot_eager", fullgraph=True)
    torch.testing.assert_close(torch.autograd.grad(compiled(*tensors), tensors), expected)


def test_jacrev_gives_forces_that_grow_with_the_load():
    *grasps, load = leaves(holding())
    jacobian = torch.func.jacrev(lambda load: solve(*grasps, load).forces)(load)
    torch.testing.assert_close(jacobian @ load, solve(*grasps, load).forces, atol=1e-5, rtol=0)


def test_failed_grasps_add_nothing_to_shared_parameters():
    tensors = leaves(mixed(), torch.float32)
    with pytest.warns(go.GraspWarning, match="grasp 2: normals is not finite"):
        held = solve(*tensors)
    assert held.ok.tolist() == [True, False, False, True]
    slopes = torch.autograd.grad((held.objective**2).sum() + (held.forces**2).sum(), tensors)
    held = solve(tensors[0][::3], tensors[1][::3], *tensors[2:])
    expected = torch.autograd.grad(2 * (held.objective**2).sum(), tensors)
    torch.testing.assert_close(slopes, expected, atol=0.1, rtol=1e-3)


def test_pinches_in_float32_hold_and_results_follow_type_and_device():
    points = torch.tensor(PINCH * [[1], [0.7]] @ Rotation.random(40, random_state=0).as_matrix())
    held = solve(points.float(), -points.float(), 20.0, LOAD)
    assert held.ok.all()
    assert held.forces.dtype == held.objective.dtype == torch.float32
    elsewhere = solve(points.half().to("meta"), -points.half(), 0.5, LOAD).forces
    assert (elsewhere.device.type, elsewhere.dtype) == ("meta", torch.float16)
    assert elsewhere.shape == (40, 2, 3)


def test_a_list_of_tensors_keeps_its_slopes():
    (mu,) = leaves([np.array(0.2)])
    solve(PINCH, -PINCH, [0.8, mu], LOAD, objective="min_total").objective.backward()
    assert mu.grad.item() == pytest.approx(-9.81 / 0.2**2)


def test_refusals():
    tensors = leaves(holding())
    (slope,) = torch.autograd.grad(loss(*tensors), tensors[2], create_graph=True)
    with pytest.raises(NotImplementedError, match="second derivative"):
        slope.sum().backward()
    with pytest.raises(go.InputError, match='forces of "min_total"'):
        solve(*tensors, objective="min_total").forces.sum().backward()
    with pytest.raises(go.InputError, match='did you mean "centers"'):
        solve(*tensors, center=(0, 0, 0))
    with pytest.raises(go.InputError, match=r"loads has shape \(3,\)"):
        shortfall(*tensors[:3], tensors[3][:3])
