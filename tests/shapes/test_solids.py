import math
import pickle
import re

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from graspopt.errors import GraspWarning
from graspopt.shapes import Box, Mesh
from tests.outside import DATA, needs_data
from tests.shapes import solids, writers

pytestmark = pytest.mark.filterwarnings("error")
POINTS = np.random.default_rng(1).uniform(-1, 1, (200, 3))
TURN = Rotation.from_rotvec([0.4, 1.3, -0.8]).as_matrix()


def joined(bodies):
    first, *rest = bodies
    return solids.joined(first, joined(rest)) if rest else first


def assert_is_unit_box(mesh, tolerance=1e-12):
    assert mesh.volume == pytest.approx(1, abs=3 * tolerance)
    assert mesh.center_of_mass == pytest.approx([0, 0, 0], abs=tolerance)
    expected = Box(1).signed_distance(POINTS)
    assert mesh.signed_distance(POINTS) == pytest.approx(expected, abs=tolerance)


FRONT = writers.fanned(writers.QUADS)
BACK = [face[::-1] for face in FRONT]
OTHER_DIAGONALS = writers.fanned(quad[::-1] for quad in writers.QUADS)


@pytest.mark.parametrize(
    "faces",
    [
        FRONT + FRONT,
        FRONT + FRONT[:3],
        FRONT + BACK,
        BACK + FRONT,
        FRONT + BACK[:2],
        BACK[:8] + FRONT,
        FRONT + OTHER_DIAGONALS,
        FRONT + OTHER_DIAGONALS[:2],
        FRONT + [face[::-1] for face in OTHER_DIAGONALS],
        [face for pair in zip(FRONT, BACK, strict=True) for face in pair],
        np.random.default_rng(0).permutation(FRONT + BACK),
        [*FRONT, (0, 1, 7), (0, 7, 6)],
    ],
    ids=range(12),
)
def test_copies_of_a_face_and_inner_walls_count_for_nothing(faces):
    assert_is_unit_box(Mesh(writers.CUBE[0] - 0.5, faces))


@pytest.mark.parametrize("saved", ["plain", "turned", "single", "doubled", "soup"])
@pytest.mark.parametrize("seed", range(8))
def test_boxes_on_a_grid_give_the_cells_that_they_fill(seed, saved):
    """They overlap, touch, nest, and share corners, edges, faces and planes."""
    rng, cells, bodies = np.random.default_rng(seed), np.zeros((5, 5, 5), dtype=bool), []
    for _ in range(15 if seed % 2 else 5):
        low, size = rng.integers(0, 3, 3), rng.integers(1, 2 if seed % 2 else 4, 3)
        cells[tuple(map(slice, low, low + size))] = True
        bodies.append(solids.box(size, low + size / 2))
    vertices, faces = joined(bodies)
    turn = TURN if saved in ("turned", "single") else np.eye(3)
    vertices = (vertices @ turn.T).astype("f4" if saved == "single" else "f8")
    if saved == "doubled":
        faces = np.vstack([faces, faces[:, ::-1]])
    if saved == "soup":
        vertices, faces = vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)
    mesh, filled = Mesh(vertices, faces), np.argwhere(cells) + 0.5
    assert mesh.volume == pytest.approx(len(filled), rel=1e-6)
    assert mesh.center_of_mass == pytest.approx(turn @ filled.mean(axis=0), abs=1e-5)
    points, empty = 2.5 + 2.5 * POINTS, np.argwhere(~np.pad(cells, 1)) - 0.5
    outside, inside = (
        np.linalg.norm(np.maximum(np.abs(points[:, None] - each) - 0.5, 0), axis=2).min(axis=1)
        for each in (filled, empty)
    )
    assert mesh.signed_distance(points @ turn.T) == pytest.approx(outside - inside, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_back_side_that_differs_by_rounding_is_no_cavity(seed):
    vertices, faces = solids.box()
    back = vertices + np.random.default_rng(seed).normal(0, 1e-7, vertices.shape), faces[:, ::-1]
    assert_is_unit_box(Mesh(*joined([(vertices, faces), back])), 1e-6)


def test_two_balls_that_overlap_lose_their_lens():
    ball = trimesh.creation.icosphere(3)
    mesh = Mesh(
        *joined([(ball.vertices, ball.faces), (ball.vertices @ TURN + (1, 0, 0), ball.faces)])
    )
    assert mesh.volume / ball.volume == pytest.approx(2 - 5 / 16, rel=1e-3)
    assert mesh.signed_distance([0.5, 0, 0]) == pytest.approx(-math.sqrt(0.75), abs=0.01)
    again = pickle.loads(pickle.dumps(mesh))
    assert again.volume == mesh.volume
    assert np.array_equal(again.signed_distance(POINTS), mesh.signed_distance(POINTS))


def test_a_surface_that_passes_through_itself():
    """A prism on a pentagram winds twice about its middle."""
    angles = np.arange(5) * 4 * np.pi / 5
    vertices, polygons = writers.prism(list(zip(np.cos(angles), np.sin(angles), strict=True)))
    inner = math.cos(2 * math.pi / 5) / math.cos(math.pi / 5)
    mesh = Mesh(vertices, writers.fanned(polygons), check=False)
    assert mesh.volume == pytest.approx(5 * inner * math.sin(math.pi / 5))
    assert mesh.signed_distance([0, 0, 0.5]) == pytest.approx(-inner)


def test_an_inverted_body_that_overlaps_another_is_no_cavity():
    vertices, faces = solids.box((1, 0.5, 0.5), at=(0.25, 0, 0))
    with pytest.warns(GraspWarning, match="12 of 24"):
        assert Mesh(*joined([solids.box(), (vertices, faces[:, ::-1])])).volume == pytest.approx(
            1.0625
        )


@pytest.mark.parametrize("rounding", [1e-16, 1e-7, 1e-5, 1e-4])
def test_seams_that_differ_by_rounding_are_not_holes(rounding):
    vertices, faces = solids.box()
    corners = vertices[faces] + np.random.default_rng(0).uniform(-rounding, rounding, (12, 3, 3))
    mesh = Mesh(corners.reshape(-1, 3), np.arange(36).reshape(-1, 3))
    assert_is_unit_box(mesh, 2 * rounding + 1e-12)


def test_a_face_that_is_divided_more_finely_than_its_neighbours_leaves_no_hole():
    vertices, faces = solids.box()
    vertices, faces = trimesh.remesh.subdivide(vertices, faces, [0, 1, 5])
    mesh = Mesh(
        (vertices @ TURN.T).astype("f4"),
        faces,
        pose=np.block([[TURN.T, np.zeros((3, 1))], [0, 0, 0, 1]]),
    )
    assert_is_unit_box(mesh, 1e-7)


def test_a_fine_mesh_keeps_its_small_faces():
    vertices, faces = joined([solids.box(), solids.box([1e-5] * 3, at=(0.6, 0, 0))])
    assert Mesh(vertices, faces).signed_distance([0.6, 0, 0]) == pytest.approx(-5e-6)


def opened(vertices, faces):
    """The mesh, and the share by which it says that its volume may be off."""
    with pytest.warns(GraspWarning, match="not closed") as caught:
        mesh = Mesh(vertices, faces)
    [warning] = caught
    return mesh, float(re.search(r"mass .* off by about ([\d.]+)%", str(warning.message))[1]) / 100


@pytest.mark.parametrize("height", [0.95, 0.8, 0.5])
def test_a_scan_without_its_underside_says_how_sure_its_mass_is(height):
    ball = trimesh.creation.icosphere(3)
    mesh, doubt = opened(ball.vertices + 50, ball.faces[ball.triangles_center[:, 2] > -height])
    error = ball.volume / mesh.volume - 1
    assert 0 < error < doubt < 10 * error
    points = POINTS[
        (POINTS[:, 2] > 0.1 - height) & (abs(np.linalg.norm(POINTS, axis=1) - 1) > 0.01)
    ]
    assert np.array_equal(mesh.signed_distance(points + 50) < 0, np.linalg.norm(points, axis=1) < 1)


def test_flat_holes_are_covered_exactly():
    outline = [(0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)]
    vertices, polygons = writers.prism(outline, 0.1)
    mesh, _ = opened(vertices, writers.fanned(polygons[2:]))
    assert mesh.volume == pytest.approx(0.5)
    assert np.sign(mesh.signed_distance([(0.5, 1.5, 0.05), (1.5, 1.5, 0.05)])).tolist() == [-1, 1]


def test_plates_with_cracks_between_them_still_enclose_their_box():
    corners = (writers.CUBE[0] - 0.5)[writers.QUADS]
    middles = corners.mean(axis=1, keepdims=True)
    plates = (middles + 0.99 * (corners - middles)).reshape(-1, 3)
    mesh, doubt = opened(plates, writers.fanned(np.arange(24).reshape(6, 4)))
    assert abs(mesh.volume - 1) < doubt < 0.01
    expected = Box(1).signed_distance(POINTS)
    assert mesh.signed_distance(POINTS) == pytest.approx(expected, abs=0.01)


def test_a_hole_that_is_buried_is_no_hole():
    vertices, faces = solids.box((0.2, 0.2, 1), at=(0, 0, 0.5))
    peg = vertices, faces[vertices[faces][:, :, 2].max(axis=1) > 0]
    assert Mesh(*joined([solids.box(), peg])).volume == pytest.approx(1.02)


def test_a_loose_sheet_can_be_touched_and_has_no_mass():
    sheet = np.array([(0, 0, 2), (1, 0, 2), (0, 1, 2)]), np.array([(0, 1, 2)])
    with pytest.warns(GraspWarning, match="7.7% of its surface is sheets"):
        mesh = Mesh(*joined([solids.box(), sheet]))
    assert (mesh.volume, mesh.signed_distance([0.2, 0.2, 1.9])) == pytest.approx((1, 0.1))


@pytest.mark.parametrize("count", [20, 30])
def test_a_tangle_past_the_budget_says_so(monkeypatch, count):
    monkeypatch.setattr("graspopt.shapes.solid.solid._TESTS", 0)
    vertices, faces = solids.box()
    turns = Rotation.from_quat(np.random.default_rng(0).normal(size=(count, 4))).as_matrix()
    with pytest.warns(GraspWarning, match="too many places"):
        Mesh(*joined([(vertices @ turn, faces) for turn in turns]))


@needs_data
@pytest.mark.parametrize("name", ["006_mustard_bottle", "048_hammer", "065-d_cups"])
def test_a_scan_is_measured_as_trimesh_measures_it(name):
    path = DATA / f"objects/{name}.ply"
    mesh, peer = Mesh.from_file(path), trimesh.load_mesh(path)
    assert mesh.volume == pytest.approx(peer.volume, rel=1e-9)
    assert mesh.center_of_mass == pytest.approx(peer.center_mass, abs=1e-9)


@pytest.mark.parametrize("seed", [84, 93, 132, 220, 229, 247])
def test_rounding_leaves_no_sliver_of_surface_where_three_bodies_meet(seed):
    """These seeds give such slivers. They lie along the edges of the grid, where the points are."""
    rng, cells, bodies = np.random.default_rng(seed), np.zeros((12, 12, 12), dtype=bool), []
    for _ in range(rng.integers(2, 6)):
        half, at = rng.integers(1, 4, 3), rng.integers(-2, 3, 3)
        cells[tuple(map(slice, 6 + at - half, 6 + at + half))] = True
        bodies.append(solids.box(0.02 * half, 0.01 * at))
    turn = trimesh.transformations.random_rotation_matrix(rng.random(3))[:3, :3]
    shift, (vertices, faces) = rng.uniform(-0.3, 0.3, 3), joined(bodies)
    saved = vertices @ turn.T + shift
    mesh = Mesh(saved.round(6) if seed % 3 else saved.astype("f4"), faces)
    points, empty = np.argwhere(cells)[:, None] + np.eye(3) / 2, np.argwhere(~cells) + 0.5
    points = points.reshape(-1, 3)
    depths = np.linalg.norm(np.maximum(np.abs(points[:, None] - empty) - 0.5, 0), axis=2).min(1)
    found = mesh.signed_distance(0.01 * (points - 6) @ turn.T + shift)
    assert found == pytest.approx(-0.01 * depths, abs=1e-5)
