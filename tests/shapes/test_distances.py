import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from graspopt.shapes import Box, Cylinder, Mesh, Sphere
from graspopt.shapes.kernel.convex import measure_gap
from graspopt.shapes.mesh import solid_of
from graspopt.shapes.placement import rigid
from tests.outside import DATA, needs_data
from tests.shapes import solids

pytestmark = pytest.mark.filterwarnings("error")
MESHES = {
    "torus": lambda: Mesh(*solids.torus(0.05, 0.02, (24, 12))),
    "box": lambda: Mesh(*solids.box((0.05, 0.08, 0.1), at=(0.01, 0, 0))),
    "cup": lambda: Mesh.from_file(DATA / "objects/065-d_cups.ply"),
}


def solid_angle(corners):
    a, b, c = (corners / np.linalg.norm(corners, axis=2, keepdims=True)).transpose(1, 0, 2)
    cosine = 1 + (a * b + b * c + c * a).sum(axis=1)
    return 2 * np.arctan2((a * np.cross(b, c)).sum(axis=1), cosine).sum()


@pytest.mark.parametrize("name", ["torus", "box", pytest.param("cup", marks=needs_data)])
def test_the_search_finds_what_trying_every_triangle_finds(name):
    mesh, rng = MESHES[name](), np.random.default_rng(0)
    corners = mesh.vertices[mesh.faces]
    near = corners[rng.integers(len(corners), size=30), 0] + rng.normal(0, 1e-3, (30, 3))
    for point in np.vstack([near, mesh.center_of_mass + rng.normal(0, 0.05, (30, 3))]):
        feet = trimesh.triangles.closest_point(1e3 * (corners - point), np.zeros((len(corners), 3)))
        foot = feet[np.linalg.norm(feet, axis=1).argmin()] / 1e3
        distance = np.linalg.norm(foot) * (-1 if solid_angle(corners - point) > 6 else 1)
        assert mesh.signed_distance(point) == pytest.approx(distance, abs=1e-12)
        assert mesh.nearest_points(point) == pytest.approx(point + foot, abs=1e-9)
        assert mesh.inward_normals(point) == pytest.approx(foot / distance, abs=1e-6)


def test_points_on_the_grid_of_a_box_have_the_right_sign():
    """Rays along an axis or a diagonal would meet its edges and corners."""
    cube = trimesh.creation.box().subdivide().subdivide()
    points = np.stack(np.meshgrid(*[np.linspace(-1, 1, 17)] * 3), axis=-1)
    found = Mesh(cube.vertices, cube.faces).signed_distance(points)
    assert found == pytest.approx(Box(1).signed_distance(points), abs=1e-12)


@pytest.mark.parametrize("name", ["torus", "box"])
@pytest.mark.parametrize("kind", ["sphere", "box", "cylinder", "hull", "flat"])
def test_the_gap_to_a_convex_piece_is_that_of_coal(kind, name):
    coal = pytest.importorskip("coal")
    from graspopt.hand.closing.convex_parts import convex_forms

    ball = trimesh.creation.icosphere(2, 0.01)
    piece = {
        "sphere": Sphere(0.01),
        "box": Box((0.01, 0.02, 0.05)),
        "cylinder": Cylinder(0.01, 0.04),
        "hull": Mesh(ball.vertices * (1, 2, 3), ball.faces),
        "flat": Mesh(0.02 * np.eye(3), [(0, 1, 2)], check=False),
    }[kind]
    mesh, (convex, solid), rng = MESHES[name](), convex_forms(piece), np.random.default_rng(0)
    tree, request = coal.BVHModelOBBRSS(), coal.DistanceRequest()
    tree.beginModel(len(mesh.faces), len(mesh.vertices))
    tree.addVertices(np.array(mesh.vertices))
    tree.addTriangles(np.array(mesh.faces))
    tree.endModel()
    request.gjk_tolerance, crossed = 1e-10, 0
    for i, turn in enumerate(Rotation.random(60, rng).as_matrix()):
        pose = rigid(turn if i % 3 else None, rng.normal(0, 0.04, 3))
        placed = coal.Transform3s(pose[:3, :3], pose[:3, 3])
        expected = coal.distance(
            solid, placed, tree, coal.Transform3s(), request, coal.DistanceResult()
        )
        query = solid_of(mesh).packed, tuple(convex), pose, 1e-10
        distance, *vectors = measure_gap(*query)
        on_piece, on_mesh, normal = np.array(vectors)
        assert max(distance, 0) == pytest.approx(max(expected, 0), abs=1e-7)
        crossed += distance <= 0
        if distance > 0:
            assert on_mesh == pytest.approx(on_piece + distance * normal, abs=1e-12)
            assert abs(mesh.signed_distance(on_mesh)) < 1e-9
            assert abs(piece.at(pose).signed_distance(on_piece)) < 1e-9
    assert 0 < crossed < 50
