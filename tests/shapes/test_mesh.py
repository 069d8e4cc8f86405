import math

import numpy as np
import pytest
import trimesh

from graspopt.errors import GraspWarning, InputError
from graspopt.shapes import Box, Mesh
from tests.shapes import solids

pytestmark = pytest.mark.filterwarnings("error")
POINTS = np.random.default_rng(1).uniform(-1, 1, (100, 3))
SIZE = (0.02, 0.04, 0.06)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_box_of_triangles_is_a_box_in_any_unit(unit):
    size = np.array([1, 0.6, 1.4]) * unit
    mesh, box = Mesh(*solids.box(size, at=(100 * unit, 0, 0))), Box(size, pose=(100 * unit, 0, 0))
    outside = POINTS * unit + box.center_of_mass
    points = np.vstack([outside, box.center_of_mass + size * [0.5, 0, 0]])
    assert mesh.signed_distance(points) / unit == pytest.approx(box.signed_distance(points) / unit)
    assert mesh.inward_normals(points) == pytest.approx(box.inward_normals(points), abs=1e-9)
    assert mesh.volume / box.volume == pytest.approx(1)
    assert mesh.center_of_mass / unit == pytest.approx([100, 0, 0])


def test_the_hole_of_a_torus_is_outside():
    torus = Mesh(*solids.torus(0.6, 0.3, (64, 32)))
    exact = np.hypot(np.hypot(POINTS[:, 0], POINTS[:, 1]) - 0.6, POINTS[:, 2]) - 0.3
    assert torus.signed_distance(POINTS) == pytest.approx(exact, abs=3e-3)
    assert torus.volume == pytest.approx(2 * math.pi**2 * 0.6 * 0.3**2, rel=1e-2)


def test_the_centre_of_mass_of_a_tetrahedron_is_the_mean_of_its_corners():
    corners = np.vstack([np.zeros(3), np.diag([1, 2, 3])])
    mesh = Mesh(corners, [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)], pose=(0, 0, 1), density=7)
    assert mesh.center_of_mass == pytest.approx([0.25, 0.5, 1.75])
    assert mesh.mass == pytest.approx(7)


def test_the_normal_at_a_corner_favours_no_face():
    normal = Mesh(*solids.box()).inward_normals([0.5, 0.5, 0.5])
    assert normal == pytest.approx(-np.ones(3) / math.sqrt(3))


@pytest.mark.parametrize("count", [1, 6, 11, 12])
def test_inverted_faces_are_reported_and_turned(count):
    vertices, faces = solids.box()
    faces[:count] = faces[:count, ::-1]
    given_faces = faces.copy()
    with pytest.warns(GraspWarning, match=f"inverted faces: {count} of 12"):
        mesh = Mesh(vertices, faces)
    assert mesh.volume == pytest.approx(1)
    assert mesh.signed_distance(POINTS) == pytest.approx(Box(1).signed_distance(POINTS))
    assert np.array_equal(faces, given_faces)


def test_a_cavity_is_kept_and_an_inverted_body_is_turned():
    vertices, faces = solids.box()
    hollow = Mesh(*solids.joined(solids.box((2, 2, 2)), (vertices, faces[:, ::-1])))
    assert hollow.volume == pytest.approx(7)
    assert hollow.signed_distance([0, 0, 0]) == pytest.approx(0.5)
    with pytest.warns(GraspWarning, match="12 of 24"):
        apart = Mesh(*solids.joined(solids.box((2, 2, 2)), (vertices + 5, faces[:, ::-1])))
    assert apart.volume == pytest.approx(9)


def test_a_mesh_with_a_hole_is_reported_and_still_has_an_inside():
    vertices, faces = solids.box()
    with pytest.warns(GraspWarning, match="not closed: 3 edges"):
        mesh = Mesh(vertices, faces[1:])
    assert mesh.signed_distance([0, 0, 0]) == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("faces", "message"),
    [
        ([(0, 1, 8)], r"faces\[0, 2\] is 8"),
        ([(0, 1, -1)], "is -1"),
        ([(0, 1, 2.5)], "is 2.5"),
        ([(0, 1, 2, 3)], "faces has shape"),
        (np.empty((0, 3)), "empty"),
        ([(0, 1, 2)], "no volume"),
        ([(0, 0, 0)], "no volume"),
    ],
)
def test_bad_faces_are_named(faces, message):
    with pytest.raises(InputError, match=message):
        Mesh(solids.box()[0], faces)


def exported(kind, scale=1):
    mesh = trimesh.Trimesh(*solids.box(np.multiply(SIZE, scale), at=(0.01 * scale, 0, 0)))
    options = (
        {"file_type": "ply", "encoding": "ascii"} if kind == "ply_ascii" else {"file_type": kind}
    )
    content = mesh.export(**options)
    return content.encode() if isinstance(content, str) else content


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "obj", "ply", "ply_ascii"])
def test_files_are_read_with_a_scale(kind, tmp_path):
    path = tmp_path / f"box.{kind[:3].upper()}"
    path.write_bytes(exported(kind, 1000))
    mesh = Mesh.from_file(path, scale=0.001, mass=0.3)
    assert mesh.volume == pytest.approx(math.prod(SIZE))
    assert mesh.center_of_mass == pytest.approx([0.01, 0, 0])
    assert Mesh.from_file(path, scale=(-1e-3, 1e-3, 1e-3)).volume == pytest.approx(mesh.volume)
    with pytest.warns(GraspWarning, match="60 m across.*millimetres.*scale=0.001"):
        Mesh.from_file(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.stl", b"", "a.stl"),
        ("a.obj", b"v 0 0 0", "no triangles"),
        ("a.step", b"", "expected .stl"),
    ],
)
def test_a_file_without_a_mesh_is_refused(name, content, message, tmp_path):
    with pytest.raises(InputError, match="there is no file"):
        Mesh.from_file(tmp_path / name)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        Mesh.from_file(tmp_path / name)


def test_a_file_of_too_many_lines_or_triangles_is_refused(tmp_path):
    (tmp_path / "lines.obj").write_text("#\n" * 5_000_001)
    with pytest.raises(InputError, match="5,000,001 lines; the limit is 5,000,000"):
        Mesh.from_file(tmp_path / "lines.obj")
    count = 2_500_001
    header = (
        "ply\nformat binary_little_endian 1.0\nelement vertex 3\n"
        "property float x\nproperty float y\nproperty float z\n"
        f"element face {count}\nproperty list uchar uchar vertex_indices\nend_header\n"
    )
    corners = np.eye(3, dtype="<f4").tobytes()
    (tmp_path / "faces.ply").write_bytes(header.encode() + corners + bytes([3, 0, 1, 2]) * count)
    with pytest.raises(InputError, match="2,500,001 triangles; the limit is 2,500,000"):
        Mesh.from_file(tmp_path / "faces.ply")
