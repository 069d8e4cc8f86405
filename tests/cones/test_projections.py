"""Projections against reference answers, closed forms and the optimality conditions."""

import math

import numpy as np
import pytest

from benchmarks import projection_grids as grids
from graspopt import cones
from tests import outside

BY_NAME = {
    "exp": cones.Exponential,
    "pow": lambda alpha: cones.Power(alpha),
    "soc": lambda n: cones.SecondOrder(n),
    "psd": lambda n: cones.PSD(n),
}
LONG = [
    cones.Power([0.2, 0.3, 0.5], 6),
    cones.Power([0.05] * 20, 25),
    *(cones.POrder(8, p) for p in (1, 1 + 1e-12, 1.01, 4, 100, 1e12, 1e300, math.inf)),
    cones.Geometric(5),
    cones.Geometric(30),
]


@outside.needs_data
def test_the_reference_projections():
    cases = outside.read("projections.json")["points"]
    assert len(cases) == 517
    for case in cases:
        name, _, dual = case["cone"].partition("_")
        cone = BY_NAME[name](**case["params"])
        pair = [case["point"], case["projection"]]
        point, expected = cone.from_matrix(pair) if name == "psd" else pair
        error = (cone.dual if dual else cone).project(point) - expected
        assert np.linalg.norm(error) <= 1e-13 * np.linalg.norm(point), case


@pytest.fixture(scope="module")
def sample():
    return grids.grid()[::151]


@pytest.mark.parametrize("cone", grids.CONES, ids=repr)
def test_optimality_on_a_sample_of_the_grid(cone, sample):
    for scale in grids.SCALES:
        assert grids.worst_error(cone, scale * sample) <= 1e-13
    assert grids.worst_jacobian_error(cone, sample) <= 1e-12


@pytest.mark.parametrize("cone", [*grids.CONES, *LONG], ids=repr)
def test_optimality_beside_the_cone_and_its_polar(cone):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(300, cone.dim)) * np.exp(rng.uniform(-4, 4, (300, cone.dim)))
    parts = np.vstack(cone.moreau(z))
    near = parts + rng.normal(size=parts.shape) * 10 ** rng.uniform(-18, 0, (600, 1))
    points = np.vstack([z, parts, near])
    assert grids.worst_error(cone, points) <= 1e-13
    assert grids.worst_jacobian_error(cone, points) <= 1e-11
    assert cone.contains(cone.project(points)).all()
    assert cone.dual.contains(cone.dual.project(-points)).all()


def test_the_grid_check_sees_a_wrong_projection(monkeypatch, sample):
    monkeypatch.setattr(cones.Exponential, "_project", lambda _, rows: np.zeros(rows.shape))
    assert grids.worst_error(cones.Exponential(), sample) > 0.1


@pytest.mark.parametrize(
    ("cone", "point", "nearest"),
    [
        (cones.Geometric(3), (-1, -1, 1), (0, 0, 0)),
        (cones.Geometric(3), (1, 1, -10), (1, 1, 0)),
        (cones.Geometric(3), (2, -1, -1), (2, 0, 0)),
        (cones.Geometric(2), (-1, 3), (0, 3)),
        (cones.Exponential(), (-1, -2, 3), (-1, 0, 3)),
        (cones.Exponential(), (1, 2, 0), (0, 1, 1)),
        (cones.Power(0.3), (-1, 2, 0), (0, 2, 0)),
        (cones.Power(0.5), (0, 0, 3), (1, 1, 1)),
        (cones.POrder(3, math.inf), (0, 4, -1), (2, 2, -1)),
        (cones.POrder(3, 1), (0, 4, -1), (2, 2, 0)),
        (cones.SecondOrder(3), (1, 3, 4), (3, 1.8, 2.4)),
        (cones.Circular(2, math.pi / 6), (0, 4), (math.sqrt(3), 1)),
        (cones.PSD(2), (0, math.sqrt(2), 0), (0.5, math.sqrt(0.5), 0.5)),
    ],
)
def test_faces_and_closed_forms(cone, point, nearest):
    assert cone.project(point) == pytest.approx(nearest, abs=1e-14)


@pytest.mark.parametrize(
    ("cone", "point"),
    [
        (cones.Exponential(), (0.04, -3, 11)),
        (cones.Exponential(), (-300, 1, -1)),
        *((cones.Power(a), z) for a in (0.05, 0.95) for z in [(-1, 2, 3), (2, -1, 3), (2, -1, 0)]),
        (cones.Power(0.5), (2, -1, 0)),
        (cones.Power([0.25, 0.25, 0.5], 5), (-2, -1, 3, 0, 0)),
        (cones.POrder(4, 3), (1, 2, 0, -1)),
        (cones.Geometric(3), (-1, 50, 1)),
        (cones.Circular(3, 0.3), (-1, 0, 0)),
        (cones.PSD(3), (1, 0, 0, 1, 0, -1)),
    ],
)
def test_jacobians_at_awkward_smooth_points(cone, point):
    steps = 1e-7 * np.eye(cone.dim)
    expected = (cone.project(point + steps) - cone.project(point - steps)) / 2e-7
    assert cone.jacobian(point) == pytest.approx(expected, abs=2e-6)


def test_order_two_is_the_second_order_cone():
    z = np.random.default_rng(0).normal(size=(200, 5))
    expected = cones.SecondOrder(5).project(z)
    assert cones.POrder(5, 2).project(z) == pytest.approx(expected, abs=1e-14)
    assert cones.Power([1], 5).project(z) == pytest.approx(expected, abs=1e-14)


def test_any_layout_and_type_of_array_gives_the_same_answer():
    cone, z = cones.Circular(3, 0.4), np.arange(-12, 12).reshape(8, 3)
    expected = cone.project(z.tolist())
    for variant in (z, z.astype(np.float32), z.astype(">f8"), np.asfortranarray(z, float)):
        assert np.array_equal(cone.project(variant), expected)
    assert np.array_equal(cone.project(z.astype(float)[::-2]), expected[::-2])


def test_membership_is_relative():
    cone = cones.SecondOrder(2)
    for scale in (1e-300, 1.0, 1.7e308):
        assert not cone.contains([scale * (1 - 1e-6), scale])
        assert cone.contains([scale * (1 - 1e-6), scale], tol=1e-5)
        assert cone.contains([scale, scale], tol=0)


def test_a_product_projects_each_block():
    parts = [cones.SecondOrder(3), cones.Zero(1), cones.SecondOrder(3), cones.Nonnegative(2)]
    nearest = cones.Product(parts).project([1, 3, 4, 7, -5, 3, 4, -1, 2])
    assert nearest == pytest.approx([3, 1.8, 2.4, 0, 0, 0, 0, 0, 2])
