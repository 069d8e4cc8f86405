"""A hand's small compiled routines, against SciPy and the shapes."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from scipy.spatial.transform import Rotation

from graspopt import shapes
from graspopt._solids import Part
from graspopt._transmission.bounded import solve_bounded
from graspopt.hand.skin import Skin
from graspopt.shapes.placement import rigid, to_world


@pytest.mark.parametrize("weight", [1, 1e5])
def test_bounded_least_squares_is_as_good_as_scipys(weight):
    rng = np.random.default_rng(0)
    for count in rng.integers(2, 12, 40):
        matrix, wanted = rng.normal(size=(count + 3, count)), rng.normal(size=count + 3)
        bounds = np.sort(rng.choice([-np.inf, -0.3, 0, 0.1, 0.5, np.inf], (count, 2)))
        bounds[bounds[:, 0] == bounds[:, 1]] = -1, 1
        matrix[:2], wanted[:2] = weight * matrix[:2], weight * wanted[:2]
        x = solve_bounded(np.array([*matrix.T, wanted]), bounds)
        best = lsq_linear(matrix, wanted, bounds.T, "bvls", 1e-14, max_iter=200)
        assert (x == x.clip(*bounds.T)).all()
        assert np.sum((matrix @ x - wanted) ** 2) / 2 <= best.cost * (1 + 1e-9)


@pytest.mark.parametrize(
    "shape", [shapes.Sphere(0.02), shapes.Box((0.02, 0.03, 0.05)), shapes.Cylinder(0.01, 0.04)]
)
def test_a_link_faces_the_way_of_its_solid_near_it_and_no_way_elsewhere(shape):
    rng = np.random.default_rng(0)
    own, frame = (rigid(Rotation.from_rotvec(x).as_matrix(), x) for x in rng.normal(size=(2, 3)))
    placed = shape.at(frame @ own)
    points = placed.nearest_points(to_world(placed.pose, rng.normal(0, 0.02, (300, 3))))
    points += rng.normal(0, 0.002, points.shape)
    near = np.abs(placed.signed_distance(points)) < 0.1 * np.ptp(shape.bounds, 0).min()
    skin = Skin([Part("tip", shape.at(own), (1, 1, 1, 1))], [1])
    attached = np.column_stack([np.arange(300), np.ones(300, np.intp)])
    found = skin.normals(np.array([rigid(), frame]), attached, points)
    assert 100 < near.sum() < 300
    assert found == pytest.approx(-placed.inward_normals(points) * near[:, None], abs=1e-9)
