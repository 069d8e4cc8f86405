"""One suite of laws, over every cone and batch shape."""

import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from graspopt import cones


@dataclass(frozen=True)
class Wedge(cones.Cone):
    """A cone from outside the package, which gives only the two things that it must."""

    dim: int

    def _project(self, rows):
        return np.hstack([np.maximum(rows[:, :2], 0), rows[:, 2:]])


NAMED = [
    cones.Zero(2),
    cones.Nonnegative(3),
    *(cones.SecondOrder(dim) for dim in (1, 2, 4)),
    *(cones.Circular(dim, angle) for dim, angle in [(1, 1.0), (2, 0.4), (3, 0.2), (5, 1.3)]),
    *(cones.POrder(4, p) for p in (1, 1.01, 2, 3, 100, math.inf)),
    cones.POrder(1, 3),
    cones.POrder(2, 1.5),
    cones.Exponential(),
    cones.Power(0.05),
    cones.Power([1.0], 3),
    cones.Power([0.4, 0.6], 2),
    cones.Power([0.2, 0.3, 0.5], 6),
    *(cones.Geometric(dim) for dim in (2, 3, 6)),
    cones.PSD(1),
    cones.PSD(3),
    cones.Ray([1, -2, 2]),
    cones.Product([]),
    cones.Product([cones.Circular(3, 0.3), cones.Exponential(), cones.Circular(3, 0.3)]),
    cones.Product([cones.Zero(1), cones.Product([cones.PSD(2), cones.Nonnegative(0)])]),
]
POLARS = [cones.Exponential().polar, cones.Circular(3, 0.2).polar, cones.Geometric(3).dual.polar]
DIFFERENTIABLE = list(dict.fromkeys([*NAMED, *(cone.dual for cone in NAMED), *POLARS]))
ALL = [*DIFFERENTIABLE, Wedge(3), Wedge(3).dual]
WITH_BARRIER = [cone for cone in ALL if cone.has_barrier]

BATCHES = st.sampled_from([(), (0,), (1,), (7,), (2, 3), (2, 0, 1)])
ENTRIES = st.one_of(
    st.integers(-3, 3).map(float),
    st.builds(lambda sign, log: sign * math.exp(log), st.sampled_from([-1, 1]), st.floats(-25, 25)),
)
SEEDS = st.integers(0, 2**32)
few = settings(max_examples=25)


def norm(z):
    return np.hypot.reduce(z, axis=-1, initial=0.0)


def assert_near(got, expected, size, tol=1e-12):
    assert got.shape == expected.shape
    assert np.all(norm(got - expected) <= tol * size)


def differences(function, z, step):
    columns = [
        function(z + step * axis) - function(z - step * axis) for axis in np.eye(z.shape[-1])
    ]
    return np.stack(columns, axis=-1) / (2 * step)


def interior(cone, rng, batch):
    """Points from the middle of the cone to near its boundary."""
    return cone.project(rng.normal(size=(*batch, cone.dim))) + 0.2 * cone.interior_point()


@pytest.mark.parametrize("cone", ALL, ids=repr)
@few
@given(data=st.data(), batch=BATCHES, scale=st.sampled_from([3.0, 1e100, 1e-100, 1e280, 1e-260]))
def test_projection(cone, data, batch, scale):
    z, other = data.draw(arrays(float, (2, *batch, cone.dim), elements=ENTRIES))
    size, untouched = norm(z), z.copy()
    nearest, rest = cone.moreau(z)
    assert np.array_equal(nearest, cone.project(z))
    assert np.array_equal(z, untouched)
    assert not np.shares_memory(nearest, z)
    assert cone.contains(z).shape == cone.distance(z).shape == batch
    assert np.all(cone.contains(nearest) & cone.polar.contains(rest) & cone.dual.contains(-rest))
    assert np.all(np.abs(np.vecdot(nearest, rest)) <= 1e-12 * size**2)
    assert np.all(np.abs(cone.distance(z) - norm(rest)) <= 1e-12 * size)
    assert_near(nearest + rest, z, size)
    assert_near(cone.polar.project(z), rest, size)
    assert_near(cone.project(nearest), nearest, size)
    assert_near(cone.project(scale * z) / scale, nearest, size)
    assert np.all(cone.contains(scale * nearest))
    moved = norm(cone.project(other) - nearest)
    assert np.all(moved <= norm(other - z) + 1e-12 * (size + norm(other)))


@pytest.mark.parametrize("cone", DIFFERENTIABLE, ids=repr)
@few
@given(data=st.data(), batch=BATCHES, scale=st.sampled_from([1.0, 1e280, 1e-280]))
def test_the_jacobian_is_a_symmetric_contraction_even_at_kinks(cone, data, batch, scale):
    z = scale * data.draw(arrays(float, (*batch, cone.dim), elements=ENTRIES))
    jacobian = cone.jacobian(z)
    assert jacobian.shape == (*batch, cone.dim, cone.dim)
    assert np.allclose(jacobian, jacobian.mT, rtol=0, atol=1e-12)
    assert np.all(np.abs(np.linalg.eigvalsh(jacobian) - 0.5) <= 0.5 + 1e-11)
    assert_near(np.einsum("...ij,...j->...i", jacobian, z), cone.project(z), norm(z), 1e-11)


@pytest.mark.parametrize("cone", [cone for cone in DIFFERENTIABLE if cone.dim], ids=repr)
@settings(max_examples=4)
@given(seed=SEEDS)
def test_the_jacobian_matches_differences(cone, seed):
    z = np.random.default_rng(seed).normal(size=(40, cone.dim))
    assert np.allclose(cone.jacobian(z), differences(cone.project, z, 1e-7), rtol=0, atol=1e-6)


@pytest.mark.parametrize("cone", WITH_BARRIER, ids=repr)
@few
@given(seed=SEEDS, batch=BATCHES, scale=st.sampled_from([1.0, 1e100, 1e-100]))
def test_barrier_identities(cone, seed, batch, scale):
    unit = interior(cone, np.random.default_rng(seed), batch)
    x, degree = scale * unit, cone.degree
    value, gradient, hessian = cone.barrier(x), cone.barrier_gradient(x), cone.barrier_hessian(x)
    assert np.shape(value) == batch
    assert np.allclose(value, cone.barrier(unit) - degree * math.log(scale), rtol=1e-12, atol=1e-10)
    assert np.allclose(np.vecdot(gradient, x), -degree, rtol=1e-10)
    assert_near(np.einsum("...ij,...j->...i", hessian, x), -gradient, norm(gradient), 1e-10)
    assert np.all(cone.dual.contains(-gradient))
    assert np.allclose(cone.conjugate_barrier(-gradient) + value, -degree, rtol=0, atol=1e-9)


@pytest.mark.parametrize("cone", [cone for cone in WITH_BARRIER if cone.degree], ids=repr)
@settings(max_examples=4)
@given(seed=SEEDS)
def test_the_barrier_is_self_concordant_with_the_stated_derivatives(cone, seed):
    rng = np.random.default_rng(seed)
    x = interior(cone, rng, (40,))
    gradient, hessian = cone.barrier_gradient(x), cone.barrier_hessian(x)
    assert_near(differences(cone.barrier, x, 1e-6), gradient, norm(gradient), 1e-6)
    size = np.abs(hessian).max(axis=(1, 2))[:, None]
    assert_near(differences(cone.barrier_gradient, x, 1e-6), hessian, size, 1e-6)
    step = rng.normal(size=x.shape)
    step /= np.sqrt(np.einsum("ni,nij,nj->n", step, hessian, step))[:, None]
    change = cone.barrier_hessian(x + 1e-4 * step) - cone.barrier_hessian(x - 1e-4 * step)
    assert np.all(np.abs(np.einsum("ni,nij,nj->n", step, change, step)) / 2e-4 <= 2 + 1e-5)


@pytest.mark.parametrize("cone", [cone for cone in WITH_BARRIER if cone.degree], ids=repr)
def test_barriers_are_finite_exactly_inside(cone):
    z = np.random.default_rng(0).normal(size=(400, cone.dim))
    z[0] = 0
    center = cone.interior_point()
    for barrier, domain, middle in [
        (cone.barrier, cone, center),
        (cone.conjugate_barrier, cone.dual, -cone.barrier_gradient(center)),
    ]:
        points = np.vstack([z, domain.project(z[1:]) + 3 * middle])
        inside = domain.contains(points) & points.any(axis=1)
        assert np.array_equal(barrier(points) < math.inf, inside)
        assert np.all(barrier(points[~inside]) == math.inf)
        assert np.array_equal(np.isfinite(barrier(1e300 * points)), inside)
        assert np.array_equal(np.isfinite(barrier(1e-300 * points)), inside)


@pytest.mark.parametrize("cone", ALL, ids=repr)
def test_cones_are_values(cone):
    copy = pickle.loads(pickle.dumps(cone))
    assert copy == cone == cone.dual.dual == cone.polar.polar
    assert hash(copy) == hash(cone)
    assert sum(other == cone for other in ALL) == 1
    for name in ("dim", "anything"):
        with pytest.raises(AttributeError):
            setattr(cone, name, 1)


@pytest.mark.parametrize("cone", DIFFERENTIABLE, ids=repr)
def test_the_repr_rebuilds_the_cone(cone):
    assert eval(repr(cone), {**vars(cones), "inf": math.inf}) == cone
