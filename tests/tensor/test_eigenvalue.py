import cvxpy as cp
import numpy as np
import pytest

from graspopt import tensor
from graspopt.tensor.faces import on_faces
from graspopt.tensor.proof import doubtful_point
from graspopt.tensor.valley import valley_bound
from tests.tensor import known_forms as known
from tests.tensor.known_forms import ball, form, linear, product, random_form
from tests.tensor.squares import least, sum_of_squares

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("seed", range(8))
def test_order_2_has_the_matrix_s_least_eigenvalue(seed):
    matrix = np.random.default_rng(seed).standard_normal((3, 3))
    values, vectors = np.linalg.eigh(matrix + matrix.T)
    found = tensor.min_eigenvalue(tensor.from_tensor(matrix + matrix.T))
    assert found.value == pytest.approx(values[0], abs=1e-13)
    assert values[0] - 1e-12 <= found.lower <= values[0]
    assert np.linalg.norm(np.cross(found.vector, vectors[:, 0])) < 1e-7


@pytest.mark.parametrize("seed", range(5))
def test_order_4_agrees_with_a_sum_of_squares_program(seed):
    x, level = random_form(4, seed), cp.Variable()
    expected = -least(-level, [x - level * ball(4) == sum_of_squares(4)])
    found = tensor.min_eigenvalue(x)
    assert [found.value, found.lower] == pytest.approx([expected] * 2, abs=1e-6)


@pytest.mark.parametrize("x", [known.MOTZKIN, known.ROBINSON])
@pytest.mark.parametrize("drop", [0, 1e-4])
def test_forms_that_are_no_sums_of_squares_touch_zero(x, drop):
    found = tensor.min_eigenvalue(x - drop * ball(6))
    assert found.value == pytest.approx(-drop, abs=1e-14)
    assert -drop - 1e-13 <= found.lower <= -drop


@pytest.mark.parametrize("order", [6, 16, 40, 60])
def test_the_bound_holds_in_exact_arithmetic(order):
    x = random_form(order, 3)
    found = tensor.min_eigenvalue(x)
    assert found.lower <= known.exact_on_sphere(x, found.vector) <= found.lower + 1e-11
    assert found.value <= known.at(x, known.directions(500)).min()
    assert np.linalg.norm(found.vector) == pytest.approx(1)
    cube = tensor.cube_minimum(x)
    assert cube.lower <= known.exact_value(x, cube.vector) <= cube.lower + 1e-9
    assert np.abs(cube.vector).max() == 1


def test_a_tiny_minimum_keeps_its_digits():
    x = form({(40, 0, 0): 1, (0, 40, 0): 1, (0, 0, 40): 1})
    found = tensor.min_eigenvalue(x)
    assert 3.0**-19 * (1 - 1e-11) <= found.lower <= 3.0**-19
    assert np.abs(found.vector) == pytest.approx([3**-0.5] * 3)
    assert tensor.cube_minimum(x).value == 1


def test_a_shallow_dip_beside_a_decoy_is_found():
    """Two zeros, of which one sinks by 1e-9 and the other rises: no sample tells them apart."""
    wells = [product(*[linear(a)] * 2) for a in [(1, -2, 0), (0, 3, -1), (1, 0, 4), (0, 1, 5)]]
    first, second = np.array([2.0, 1, 3]), np.array([4.0, 5, -1])
    x = product(wells[0] + wells[1], wells[2] + wells[3])
    tilt = product(*[linear(second / np.linalg.norm(second))] * 4)
    found = tensor.min_eigenvalue(x + 1e-9 * (ball(4) - 2 * tilt))
    assert found.value == pytest.approx(-1e-9, abs=1e-13)
    assert np.linalg.norm(np.cross(found.vector, second)) < 1e-6 < abs(found.vector @ first)


def square(order, power=2):
    root = np.random.default_rng(order).integers(-9, 10, len(known.terms(order // power)))
    root[0], root[-1] = 5, -5  # a change of sign makes a curve of zeros
    return product(*[root.astype(float)] * power)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (ball(4), 1),
        (ball(40), 1),
        (-ball(20), -1),
        (np.zeros(15), 0),
        (square(4), 0),
        (square(12), 0),
        (square(12, 4), 0),
        (square(40), 0),
        (square(8) - 3 * ball(8), -3),
        (product(*[linear([1, 2, -2])] * 16), 0),
        (form({(40, 0, 0): 1}), 0),
    ],
)
def test_minima_on_whole_curves_get_a_tight_and_true_bound(x, expected):
    found = tensor.min_eigenvalue(x)
    size = np.abs(tensor.evaluate(x, np.vstack([known.directions(2000), np.eye(3)]))).max()
    assert expected - 2e-10 * size <= found.lower <= expected
    assert found.value == pytest.approx(expected, abs=2e-10 * size)


def test_the_bound_stays_true_when_the_work_runs_out():
    found = tensor.min_eigenvalue(square(8, 4), tol=1e-300)
    assert -1e-6 < found.lower <= 0


@pytest.mark.parametrize("scale", [1e-300, 1e-100, 1e100, 1e300])
@pytest.mark.parametrize("minimum", [tensor.min_eigenvalue, tensor.cube_minimum])
def test_the_minimum_scales_with_the_form(minimum, scale):
    x = random_form(8, 0)
    found, plain = minimum(x * scale), minimum(x)
    assert [found.value / scale, found.lower / scale] == pytest.approx([plain.value] * 2, rel=1e-11)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (-ball(4), -9),  # at a corner
        (ball(8), 1),  # at the middle of a face
        (form({(1, 1, 0): -1, (0, 0, 2): 3, (1, 0, 1): -1}), -13 / 12),  # on an edge
    ],
)
def test_the_cube_s_defining_function(x, expected):
    found = tensor.cube_minimum(x)
    assert found.value == pytest.approx(expected, rel=1e-14)
    assert expected - 1e-11 <= found.lower <= expected


def test_the_valley_bound_is_below_the_polynomial_and_close_to_it():
    rng = np.random.default_rng(0)
    decay = 0.2 ** np.add.outer(np.arange(13), np.arange(13))
    taylor = rng.standard_normal((300, 13, 13)) * decay
    taylor[:150, 2, 0] += 0.5
    taylor[150:, 0, 2] += 0.5
    table = np.vander(np.linspace(-1, 1, 101), 13, increasing=True)
    slack = (table @ taylor @ table.T).min(axis=(1, 2)) - valley_bound(taylor)
    assert slack.min() >= 0
    assert np.median(slack) < 0.02


@pytest.mark.parametrize("x", [known.MOTZKIN, known.ROBINSON, square(4), square(12)])
def test_the_proof_tells_just_inside_from_just_outside(x):
    order = known.order_of(x)
    lift = 1e-10 * np.abs(on_faces(x)).max() * ball(order)
    assert doubtful_point(x + lift) is None
    assert known.exact_value(x - lift, doubtful_point(x - lift)) < 0
