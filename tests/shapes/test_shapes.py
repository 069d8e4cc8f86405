import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from graspopt.errors import InputError
from graspopt.shapes import Box, Cylinder, Mesh, Sphere
from tests.shapes import solids

POSE = np.eye(4)
POSE[:3, :3] = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
POSE[:3, 3] = 0.4, -0.2, 0.1
SHAPES = [Sphere(0.5), Box((1, 0.6, 0.8)), Cylinder(0.4, 1), Mesh(*solids.torus(0.5, 0.2, (12, 8)))]
every_shape = pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: type(shape).__name__)
POINTS = np.random.default_rng(0).uniform(-0.7, 0.7, (100, 3))


@pytest.mark.parametrize(
    ("shape", "point", "distance", "inward"),
    [
        (Sphere(2), (0, 3, 4), 3, (0, -0.6, -0.8)),
        (Sphere(2), (-0.5, 0, 0), -1.5, (1, 0, 0)),
        (Box((2, 4, 6)), (4, -6, 0), 5, (-0.6, 0.8, 0)),
        (Box((2, 4, 6)), (0.2, 0, -2.5), -0.5, (0, 0, 1)),
        (Box(2), (1, 0.3, 0.3), 0, (-1, 0, 0)),
        (Cylinder(1, 4), (0, 4, -6), 5, (0, -0.6, 0.8)),
        (Cylinder(1, 4), (0.3, 0.4, 0), -0.5, (-0.6, -0.8, 0)),
        (Cylinder(1, 4), (0, 0, 1.9), -0.1, (0, 0, -1)),
    ],
)
def test_distance_and_normal_match_the_closed_form(shape, point, distance, inward):
    assert shape.signed_distance(point) == pytest.approx(distance)
    assert shape.inward_normals(point) == pytest.approx(inward)


def test_mass_follows_from_density_and_volume():
    assert Sphere(0.1, density=500).mass == pytest.approx(500 * 4 / 3 * math.pi * 1e-3)
    assert Cylinder(0.1, 0.3, density=2).mass == pytest.approx(2 * math.pi * 0.003)
    assert Box(0.1).mass == pytest.approx(1)
    assert Box(0.1, mass=0.2, pose=(1, 2, 3)).mass == 0.2
    assert Box(0.1, pose=(1, 2, 3)).center_of_mass == pytest.approx([1, 2, 3])


@every_shape
def test_the_inward_normal_is_the_descent_of_the_distance(shape):
    shape, points = shape.at(POSE), POINTS + POSE[:3, 3]
    slopes = [
        (shape.signed_distance(points - step) - shape.signed_distance(points + step)) / 2e-7
        for step in 1e-7 * np.eye(3)
    ]
    assert shape.inward_normals(points) == pytest.approx(np.transpose(slopes), abs=1e-6)
    assert shape.signed_distance(shape.nearest_points(points)) == pytest.approx(0, abs=1e-12)


@every_shape
def test_a_moved_shape_takes_its_surface_along(shape):
    moved = shape.at(POSE).signed_distance(POINTS @ POSE[:3, :3].T + POSE[:3, 3])
    assert moved == pytest.approx(shape.signed_distance(POINTS))
    assert np.array_equal(shape.pose, np.eye(4))


@every_shape
def test_the_middle_has_a_unit_normal_and_no_points_give_none(shape):
    assert np.linalg.norm(shape.inward_normals([0, 0, 0])) == pytest.approx(1)
    assert shape.inward_normals(np.empty((0, 3))).shape == (0, 3)


@every_shape
def test_shapes_pickle_and_can_not_be_changed(shape):
    twin = pickle.loads(pickle.dumps(shape.at(POSE)))
    assert repr(twin) == repr(shape.at(POSE))
    assert np.array_equal(twin.signed_distance(POINTS), shape.at(POSE).signed_distance(POINTS))
    with pytest.raises(AttributeError):
        twin.mass = 1
    with pytest.raises(ValueError, match="read-only"):
        twin.pose[0, 3] = 1


def test_a_rotation_typed_with_three_decimals_is_made_exact():
    rotation = Sphere(1, pose=POSE.round(3)).pose[:3, :3]
    assert rotation @ rotation.T == pytest.approx(np.eye(3), abs=1e-14)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sphere(-1), "radius is -1"),
        (lambda: Cylinder(1, math.nan), "height is nan"),
        (lambda: Box((1, 0, 1)), r"size is \[1.0, 0.0, 1.0\]"),
        (lambda: Box(1, mass=1, density=1), "only one"),
        (lambda: Box(1, mass=0), "mass is 0"),
        (lambda: Box(1, pose=np.eye(3)), r"pose has shape \(3, 3\)"),
        (lambda: Box(1, pose=POSE.T), "last row"),
        (lambda: Box(1, pose=np.diag([2, 2, 2, 1])), "no scale"),
        (lambda: Box(1, pose=np.diag([-1, 1, 1, 1])), "mirroring"),
        (lambda: Box(1).signed_distance([1, 2]), "points has shape"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_primitives_load_neither_trimesh_nor_pinocchio():
    code = (
        "import sys; from graspopt.shapes import Box; Box(1).signed_distance([0, 0, 0]);"
        "sys.exit(bool({'trimesh', 'pinocchio', 'coal'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "make",
    [
        Sphere,
        Box,
        lambda x: Cylinder(1, x),
        lambda x: Mesh(x * SHAPES[-1].vertices, SHAPES[-1].faces),
        lambda x: Sphere(1, pose=(0, -x, 0)),
        *(lambda x, shape=shape: shape.signed_distance((x, 0, x)) for shape in SHAPES),
    ],
)
def test_a_length_works_without_overflow_or_is_refused(make):
    assert "inf" not in repr(make(1e30))
    with pytest.raises(InputError, match=r"the limit is 1e\+30 m"):
        make(1e308)


def test_a_tiny_shape_keeps_its_normals():
    assert Sphere(1e-170).inward_normals((0, 1e-170, 0)).tolist() == [0, -1, 0]
