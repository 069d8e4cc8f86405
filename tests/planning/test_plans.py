"""Plans, checked again from outside the planner: by coal, by the public queries and in MuJoCo."""

import functools
import itertools
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from benchmarks.closings import AVAILABLE, hand_named
from benchmarks.plans import objects, table_under
from tests.hand.samples import ROBOTS
from tests.shapes import solids

coal = pytest.importorskip("coal")

PAIRS = [
    ("gripper", "block"),
    ("gripper", "slate"),
    ("gripper", "mug"),
    ("three_finger", "ball"),
    ("three_finger", "rod"),
    ("four_finger", "mug"),
    ("four_finger", "slate"),
    ("Allegro", "hammer"),
    ("LEAP", "banana"),
    ("2F-85", "cups"),
]
each_pair = pytest.mark.parametrize("pair", PAIRS, ids="-".join)


@functools.cache
def planned(name, label):
    if name not in AVAILABLE:
        pytest.skip("the outside hands and scans are not here")
    shape = objects()[label]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", go.GraspWarning)
        return go.plan(hand_named(name), shape, 3, mu=0.8, obstacles=table_under(shape))


def way_in(plan, steps=12):
    """Poses along the line, and then along the closing."""
    opened, closed, start = plan.approach.pose, plan.grasp.hand, plan.approach.start
    for share in np.linspace(0, 1, steps):
        yield opened.hand.pose(opened.q, base=start.base + share * (opened.base - start.base))
        yield opened.moved(opened.q + share * (closed.q - opened.q))


@each_pair
def test_plans_are_within_limits_clear_and_stable(pair):
    plans = planned(*pair)
    assert len(plans) == 3
    assert [each.score for each in plans] == sorted((each.score for each in plans), reverse=True)
    for plan in plans:
        closed = plan.grasp.hand
        lower, upper = closed.hand.limits.T
        for q in (closed.q, plan.approach.pose.q):
            assert (lower <= q).all() and (q <= upper).all()
        assert closed.collisions(plans.shape, plans.obstacles) == []
        for pose in way_in(plan):
            assert all(each.depth < 5e-4 for each in pose.collisions(plans.shape, plans.obstacles))
        assert np.linalg.norm(plan.approach.direction) == pytest.approx(1)
        assert plan.grip.stable
        assert plan.grip.loads == pytest.approx(go.any_gravity(plans.shape.mass))


@each_pair
def test_the_contacts_are_those_of_the_pose(pair):
    for plan in planned(*pair):
        found = plan.grasp.hand.touching(plan.grasp.shape, mu=0.8).contacts
        assert [each.link for each in found] == [each.link for each in plan.grasp.contacts]
        for ours, theirs in zip(plan.grasp.contacts, found, strict=True):
            assert ours.position == pytest.approx(theirs.position, abs=1e-9)


@each_pair
def test_plans_differ(pair):
    for a, b in itertools.combinations((each.grasp.hand.base for each in planned(*pair)), 2):
        turn = Rotation.from_matrix(a[:3, :3].T @ b[:3, :3]).magnitude()
        assert np.linalg.norm(a[:3, 3] - b[:3, 3]) > 0.005 or turn > 0.19


@pytest.mark.parametrize("pair", [PAIRS[i] for i in (0, 3, 4, 6, 7, 9)], ids="-".join)
def test_the_best_plan_holds_in_mujoco_with_less_friction(pair):
    pytest.importorskip("mujoco")
    best = planned(*pair)[0]
    shaken = go.sim.shake(best.grasp, best.grip, friction=0.7)
    assert shaken.held, shaken.explain()


def as_coal(shape):
    if isinstance(shape, go.shapes.Sphere):
        solid = coal.Sphere(shape.radius)
    elif isinstance(shape, go.shapes.Box):
        solid = coal.Box(*shape.size)
    else:
        solid = coal.Cylinder(shape.radius, shape.height)
    return solid, coal.Transform3s(shape.pose[:3, :3].copy(), shape.pose[:3, 3].copy())


def test_coal_finds_the_way_clear_among_clutter_in_a_turned_world():
    world = np.eye(4)
    world[:3, :3], world[:3, 3] = Rotation.from_rotvec([1, 2, -0.5]).as_matrix(), (30, -2, 1)
    shapes = [
        go.shapes.Cylinder(0.02, 0.06, pose=(0, 0, 0.03), mass=0.1),
        go.shapes.Box((0.6, 0.6, 0.02), pose=(0, 0, -0.01)),
        go.shapes.Box((0.01, 0.3, 0.2), pose=(0.08, 0, 0.1)),
        go.shapes.Sphere(0.03, pose=(-0.03, 0.07, 0.03)),
    ]
    can, *clutter = shapes = [each.at(world @ each.pose) for each in shapes]
    plans = go.plan(go.Hand.load("three_finger"), can, 3, mu=0.8, gains=8.0, obstacles=clutter)
    assert len(plans) == 3
    parts = [p.shape for plan in plans for pose in way_in(plan, 25) for p in pose.parts(True)]
    gaps = [
        coal.distance(*part, *other, coal.DistanceRequest(), coal.DistanceResult())
        for part, other in itertools.product(map(as_coal, parts), map(as_coal, shapes))
    ]
    assert -5e-4 < min(gaps) < 1e-4


def test_flat_jaws_lie_on_two_opposite_faces_of_a_box():
    for plan in planned("gripper", "block"):
        normals = np.array([each.normal for each in plan.grasp.contacts])
        assert np.abs(normals).max(axis=1) == pytest.approx(1, abs=1e-5)
        assert np.ptp(normals, axis=0).max() == pytest.approx(2, abs=1e-5)


def test_the_score_is_as_stated():
    for plan in planned("three_finger", "ball"):
        load, grip = np.linalg.norm(plan.grip.loads, axis=1).max(), plan.grip
        assert plan.score == pytest.approx((1 - grip.friction) * (1 + load / (load + grip.squeeze)))


def test_an_object_larger_than_the_hand_is_taken_by_its_knob():
    crate = solids.joined(solids.box((0.3, 0.3, 0.2)), solids.box((0.03, 0.04, 0.1), (0, 0, 0.12)))
    shape = go.shapes.Mesh(*crate, mass=0.1)
    plans = go.plan(go.Hand.load("gripper"), shape, 2, mu=0.8, torsion=0.002, loads=go.weight(0.1))
    assert len(plans) == 2
    assert all(each.position[2] > 0.1 for plan in plans for each in plan.grasp.contacts)


@pytest.mark.skipif(not ROBOTS.is_dir(), reason="example-robot-data is not installed")
def test_a_heavy_object_is_wrapped_by_a_hand_too_weak_to_pinch_it():
    file = ROBOTS / "allegro_hand_description/urdf/allegro_right_hand.urdf"
    hand, bar = go.Hand.from_urdf(file, effort=0.7), go.shapes.Cylinder(0.03, 0.15, mass=1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", go.GraspWarning)
        [plan] = go.plan(hand, bar, 1, mu=0.8, gains=20.0)
    assert len({each.link for each in plan.grasp.contacts}) > 4


def test_a_gripper_with_closed_loops_gets_plans_that_hold():
    pytest.importorskip("mujoco")
    hand = go.Hand.from_mjcf(Path(__file__).parents[2] / "examples" / "linkage_gripper.xml")
    [plan] = go.plan(hand, objects()["block"], 1, mu=0.8)
    assert go.sim.shake(plan.grasp, plan.grip).held


@pytest.mark.filterwarnings("ignore:the mesh is not closed")
@pytest.mark.parametrize("case", ["hole", "huge ball"])
def test_a_hole_and_a_huge_round_obstacle_are_not_entered(case):
    vertices, faces = solids.box((0.04, 0.05, 0.06))
    shape, obstacles = go.shapes.Mesh(vertices, faces[:-2], mass=0.1), []
    if case == "huge ball":
        down = np.array([0.31, 0.43, 0.848]) / np.linalg.norm([0.31, 0.43, 0.848])
        shape = go.shapes.Sphere(0.03, mass=0.1)
        obstacles = [go.shapes.Sphere(100, pose=-100.03 * down)]
    plans = go.plan(hand_named("three_finger"), shape, 8, mu=0.8, gains=8.0, obstacles=obstacles)
    assert len(plans) == 8
    for pose in (pose for plan in plans for pose in way_in(plan, 6)):
        assert all(each.depth < 3e-4 for each in pose.collisions(shape, obstacles))
