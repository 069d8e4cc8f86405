"""The circular cone's barrier, extreme angles and geometry."""

import math

import numpy as np
import pytest

from graspopt import cones
from graspopt.errors import InputError

CONE = cones.Circular.from_slope(3, 0.5)
EDGE = np.array([10.0, 3.0, 4.0])
SIDEWAYS = np.array([0.0, -4.0, 3.0])


def test_the_barrier_is_the_papers():
    assert CONE.degree == 2
    assert CONE.barrier([12, 3, 4]) == pytest.approx(-math.log(36 - 25))
    assert CONE.conjugate_barrier([3, 3, 4]) == pytest.approx(-math.log(11) + 2 * math.log(2) - 2)
    assert CONE.barrier([EDGE, -EDGE, [-12, 3, 4]]).tolist() == [math.inf] * 3


def test_the_dual_has_the_complementary_angle():
    assert cones.Circular(3, 0.3).dual == cones.Circular(3, math.pi / 2 - 0.3)
    assert cones.Circular(3, math.atan(0.5)) == CONE


@pytest.mark.parametrize("angle", [1e-9, 1e-20, 1e-100])
def test_extreme_angles_keep_their_digits(angle):
    narrow = cones.Circular(2, angle)
    flat = narrow.dual
    exact = {"rel": 1e-14, "abs": 0}
    assert narrow.project([1, 1]) == pytest.approx([1 + angle, angle * (1 + angle)], **exact)
    assert flat.project([0, 1]) == pytest.approx([angle, 1], **exact)
    assert flat.barrier([2 * angle, 1]) == pytest.approx(-math.log(3))
    assert flat.dual == narrow
    assert flat != cones.Circular(2, 2 * angle).dual
    assert cones.Circular.from_slope(2, 1 / angle).dual.angle == pytest.approx(angle, **exact)
    assert narrow.tangent_cone([1, 0]) == cones.Free(2)


@pytest.mark.parametrize("angle", [0.1, math.pi / 4, 1.4])
def test_the_map_to_the_second_order_cone_and_its_bounds(angle):
    cone, z = cones.Circular(4, angle), np.random.default_rng(0).normal(size=(3, 200, 4))
    mapped = cone.to_second_order(z)
    assert mapped == pytest.approx(z * [math.tan(angle), 1, 1, 1])
    assert cone.from_second_order(mapped) == pytest.approx(z)
    assert np.array_equal(cones.SecondOrder(4).contains(mapped), cone.contains(z))
    lower, upper = cone.distance_bounds(z)
    assert np.all((lower <= cone.distance(z) + 1e-14) & (cone.distance(z) <= upper + 1e-14))
    assert upper == pytest.approx(lower * max(math.tan(angle), 1 / math.tan(angle)))


@pytest.mark.parametrize("z", [EDGE, [0, 0, 0], [20, 3, 4], CONE.project([1, -7, 2])])
def test_tangents_and_normals_meet_their_definitions(z):
    d = np.random.default_rng(0).normal(size=(300, 3))
    tangents, normals = CONE.tangent_cone(z), CONE.normal_cone(z)
    assert tangents.distance(d) == pytest.approx(CONE.distance(z + 1e-7 * d) / 1e-7, abs=1e-6)
    assert np.allclose(CONE.project(z + normals.project(d)), z)
    assert np.array_equal(normals.contains(d), np.isclose(CONE.project(z + d), z).all(axis=1))
    assert CONE.tangent_cone(1e-200 * np.array(z)).project(d) == pytest.approx(tangents.project(d))


@pytest.mark.parametrize(
    ("z", "d"),
    [
        (EDGE, SIDEWAYS),
        (EDGE, EDGE / 10 - SIDEWAYS),
        (EDGE, EDGE),
        (EDGE, [0, 0, 0]),
        (EDGE, [1, 0, 0]),
        ([20, 3, 4], [-1, 2, 3]),
        ([0, 0, 0], EDGE),
        ([0, 0, 0], [1, 0, 0]),
        ([0, 0, 0], [0, 0, 0]),
    ],
)
def test_the_second_order_tangent_set_meets_its_definition(z, d):
    w, t = 5 * np.random.default_rng(0).normal(size=(300, 3)), 2e-5
    limit = CONE.distance(z + t * np.array(d) + t**2 / 2 * w) / (t**2 / 2)
    curvatures = CONE.second_order_tangent_set(z, d)
    assert curvatures.distance(w) == pytest.approx(limit, abs=1e-3)
    assert np.array_equal(curvatures.contains(w), limit == 0)
    assert curvatures.contains(curvatures.project(w)).all()


def test_tangent_sets_need_a_point_of_the_cone_and_a_tangent():
    with pytest.raises(InputError, match=r"z is \[1.0, 3.0, 4.0\].*cone.project"):
        CONE.tangent_cone([1, 3, 4])
    with pytest.raises(InputError, match=r"d is .*tangent_cone"):
        CONE.second_order_tangent_set(EDGE, [-1, 0, 0])
