import numpy as np
import pytest

import graspopt as go
from tests.learning.cases import holding, mixed


@pytest.fixture(scope="module", autouse=True)
def _import():
    """Here, so that only the worker that runs these tests spends time on it."""
    global jax, solve, shortfall
    jax = pytest.importorskip("jax")
    from graspopt.jax import shortfall, solve


@pytest.fixture
def doubles():
    jax.config.update("jax_enable_x64", True)
    yield
    jax.config.update("jax_enable_x64", False)


def loss(positions, normals, mu, load):
    held = solve(positions, normals, mu, load, max_force=100.0)
    slipping = shortfall(positions, normals, 0.1 * mu, load)
    return held.objective.sum() + (held.forces**3).sum() + slipping.sum()


def assert_same(found, expected):
    for each, other in zip(found, expected, strict=True):
        assert each.dtype == other.dtype
        np.testing.assert_allclose(each, other, atol=1e-4 * np.abs(other).max())


def test_check_grads_and_the_answers_of_a_batch(doubles):
    from jax.test_util import check_grads

    @jax.jit
    def both(positions, normals, mu, load):
        return *solve(positions, normals, mu, load)[:2], shortfall(positions, normals, 0.1, load)

    arrays = jax.device_put(holding())
    check_grads(both, arrays, 1, ["rev"], eps=1e-7)
    np.testing.assert_array_equal(both(*arrays)[1], go.solve_batch(*holding()).forces)


def test_jit_grad_and_vmap_compose_in_float32():
    arrays, every, axes = jax.device_put(holding()), (0, 1, 2, 3), (0, 0, 0, None)
    expected = jax.grad(loss, every)(*arrays)
    assert expected[0].dtype == np.float32
    *own, shared = jax.jit(jax.vmap(jax.grad(loss, every), axes))(*arrays)
    assert_same([*own, shared.sum(0)], expected)
    summed = jax.jit(lambda *arrays: jax.vmap(loss, axes)(*arrays).sum())
    assert_same(jax.grad(summed, every)(*arrays), expected)


def test_nested_maps_over_batches_are_one_batch():
    positions, normals, _, load = holding()
    mus, scales = np.array([0.9, 1.2]), np.array([1.0, 2.0, 3.0, 4.0])
    one = jax.value_and_grad(lambda mu, s: solve(positions, normals, mu, s * load)[0].sum(), 1)
    values, slopes = jax.jit(jax.vmap(jax.vmap(one, (None, 0)), (0, None)))(mus, scales)
    unit = [go.solve_batch(positions, normals, mu, load).objective.sum() for mu in mus]
    np.testing.assert_allclose(values, np.outer(unit, scales), rtol=1e-5)
    np.testing.assert_allclose(slopes, np.outer(unit, np.ones(4)), rtol=1e-4)


def test_each_shard_keeps_its_own_slopes():
    from jax.sharding import Mesh, PartitionSpec

    if not hasattr(jax, "shard_map"):
        pytest.skip("shard_map is experimental in this JAX")
    *grasps, _, load = holding(4)
    each, mesh = PartitionSpec("grasps"), Mesh(np.array(jax.devices()[:2]), "grasps")

    def forces(positions, normals, mu):
        return solve(positions, normals, mu, load).objective

    def slopes(function):
        return jax.jit(jax.grad(lambda *a: (function(*a) ** 2).sum(), (0, 2)))(*grasps, 1.0)

    specs = {"in_specs": (each, each, PartitionSpec()), "out_specs": each}
    assert_same(slopes(jax.shard_map(forces, mesh=mesh, **specs)), slopes(forces))


def test_failed_grasps_add_nothing_to_shared_parameters():
    @jax.jit
    @jax.grad
    def slopes(shared, positions, normals):
        held = solve(positions, normals, *shared)
        return (held.objective**2).sum() + (held.forces**2).sum()

    positions, normals, *shared = mixed()
    with pytest.warns(go.GraspWarning, match="grasp 2: normals is not finite"):
        found = jax.block_until_ready(slopes(shared, positions, normals))
    assert_same(found, slopes(shared, positions[::3], normals[::3]))


def test_refusals():
    *grasps, load = holding()
    with pytest.raises(NotImplementedError, match="second derivative"):
        jax.jit(jax.hessian(lambda load: solve(*grasps, load).objective[0]))(load)
    with pytest.raises(go.InputError, match='forces of "min_total"'):
        jax.grad(lambda load: solve(*grasps, load, objective="min_total").forces.sum())(load)
    with pytest.raises(go.InputError, match="no derivative in norm"):
        jax.jit(jax.grad(lambda norm: shortfall(*grasps, load, norm=norm)[0]))(2.0)
    with pytest.raises(go.InputError, match=r"loads has shape \(3,\)"):
        jax.jit(solve)(*grasps, load[:3])
