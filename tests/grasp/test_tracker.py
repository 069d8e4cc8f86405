import copy
import dataclasses
import math
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import random_case
from benchmarks.reference import faults
from graspopt import shapes
from tests.grasp.scenes import down, pinch, ring, sliders
from tests.processes import run_script


def swinging(ticks):
    t = np.linspace(0, 3, ticks)[:, None]
    return down(6) + np.sin(t * (5, 7, 3, 4, 2, 6)) * (3, 2, 1, 0.05, 0.02, 0.03)


def assert_same(tracked, fresh):
    assert tracked.status == fresh.status
    if fresh.ok:
        assert tracked.objective == pytest.approx(fresh.objective, rel=1e-7, abs=1e-9)
        assert not faults(tracked)
    if fresh.ok and fresh.goal == "min_norm":
        assert tracked.forces == pytest.approx(fresh.forces, abs=1e-6 * fresh.objective)


@pytest.mark.parametrize(
    "options", [{}, {"torsion": 0.004}, {"min_force": 3, "max_force": 5}, {"mu": [0, 0.5, 1, 2]}]
)
def test_a_smooth_load_takes_a_few_steps_a_tick(options):
    grasp = ring(4, **options)
    tracker = go.Tracker(grasp)
    solutions = [tracker.step(load) for load in swinging(600)]
    for solution in solutions:
        assert_same(solution, grasp.solve(solution.load))
    assert np.median([s.iterations for s in solutions if s.ok]) <= 3


def test_a_pinch_is_tracked_though_its_map_has_rank_five():
    tracker = go.Tracker(pinch())
    for weight in np.linspace(1, 2, 20):
        solution = tracker.step(down(weight))
        assert solution.normal_forces == pytest.approx([weight] * 2, rel=1e-9)
    assert solution.iterations <= 2
    assert tracker.step([0, 0, -2, 0.01, 0, 0]).status == "infeasible"
    assert not tracker.step(np.zeros(6)).forces.any()


@pytest.mark.parametrize("tilt", [math.cos(math.pi / 2), 1e-30, 1e-13])
@pytest.mark.parametrize("mu", [0.0, 1e-17])
def test_rounding_in_the_normals_holds_no_load(tilt, mu):
    grasp = go.Grasp.from_arrays([(-0.03, 0, 0), (0.03, 0, 0)], [(1, 0, tilt), (-1, 0, tilt)], mu)
    tracker = go.Tracker(grasp)
    assert tracker.step(down(1)).status == "infeasible"
    assert tracker.step([1, 0, -3 * tilt, 0, 0, 0]).normal_forces == pytest.approx([0, 1], abs=1e-7)
    assert tracker.step(down(1)).status == "infeasible"


def test_an_overload_is_refused_within_a_small_cap():
    tracker = go.Tracker(pinch(max_force=5), objective="min_total", max_iterations=8)
    assert tracker.step(down(9.81)).status == "infeasible"


@pytest.mark.parametrize("round_cones", [False, True])
def test_random_grasps_under_drifting_and_jumping_loads(round_cones):
    for seed in range(120):
        case = random_case(seed)
        if round_cones:
            contacts = [c | {"norm": 2, "mu": np.max(c["mu"])} for c in case.contacts]
            case = dataclasses.replace(case, contacts=contacts, objective="min_norm")
        grasp, load = case.scaled()
        tracker, rng = go.Tracker(grasp, objective=case.objective), np.random.default_rng(seed)
        for size in (0, 0.01, 0.01, 0.1, 1, 0.01):
            load = load + size * rng.normal(size=6)
            assert_same(tracker.step(load), grasp.solve(load, objective=case.objective))


def test_geometry_changes_and_contacts_make_and_break():
    grasp, rng = ring(5, min_force=0.5), np.random.default_rng(0)
    tracker = go.Tracker(grasp)
    positions = np.array([contact.position for contact in grasp.contacts])
    for tick, load in enumerate(swinging(100)):
        positions = positions + 2e-4 * rng.normal(size=(5, 3))
        active, center = np.arange(5) != tick // 10, (0, 0, tick * 1e-4)
        tracked = tracker.step(
            load, positions=positions, normals=-positions, center=center, active=active
        )
        kept = positions[active]
        fresh = go.Grasp.from_arrays(kept, -kept, 0.6, min_force=0.5, center=center).solve(load)
        assert tracked.forces[active] == pytest.approx(fresh.forces, abs=1e-5)
        assert not tracked.forces[~active].any()
        assert tracked.grasp.contacts[0].position.tolist() == positions[0].tolist()
    assert tracker.step(load).forces == pytest.approx(tracked.forces)  # the changes stay


def test_a_whole_new_grasp_with_other_contacts():
    tracker = go.Tracker(ring(3))
    for count in (4, 7, 3):
        solution = tracker.step(down(6), grasp=ring(count))
        assert solution.normal_forces == pytest.approx([10 / count] * count)


@pytest.mark.parametrize("slide", [0.0, 1e-3])
def test_contacts_follow_the_joints_and_saturate_them(slide):
    pytest.importorskip("pinocchio")
    hand = go.Hand.load("four_finger")
    grasp = hand.close_on(shapes.Sphere(0.033, pose=(0, 0, 0.15)), mu=0.8)
    pose, tracker = grasp.hand, go.Tracker(grasp)
    offsets = [
        (np.linalg.inv(pose.link_pose(c.link)) @ [*c.position, 1])[:3] for c in grasp.contacts
    ]
    saturated = []
    for tick, weight in enumerate(np.geomspace(1, 40, 600)):
        q = pose.q + 0.02 * math.sin(tick / 50)
        moved = hand.pose(q)
        contacts = [
            moved.contact(c.link, offset + slide, c.normal, c.mu)
            for c, offset in zip(grasp.contacts, offsets, strict=True)
        ]
        fresh = go.Grasp(contacts, center=grasp.center, hand=moved).solve(down(weight))
        given = {"positions": [c.position for c in contacts]} if slide and tick % 100 == 0 else {}
        tracked = tracker.step(down(weight), q=q, **given)
        assert_same(tracked, fresh)
        assert tracked.grasp.hand.q.tolist() == q.tolist()
        if fresh.ok:
            assert tracked.torques == pytest.approx(fresh.torques, abs=1e-5)
            if (np.abs(fresh.torques) > 0.999 * hand.effort).any():
                saturated.append(tracked.iterations)
    assert not fresh.ok
    assert len(saturated) > 3
    assert np.median(saturated) <= 4


def test_best_effort_is_marked_as_such():
    tracker = go.Tracker(pinch(hand=sliders(4)), best_effort=True)
    assert not tracker.step(down(3)).best_effort
    solution = tracker.step(down(10))
    assert solution.ok
    assert solution.best_effort
    assert solution.shortfall == pytest.approx(down(6), abs=1e-6)
    assert tracker.step(down(3)).torques == pytest.approx([3, 3])


@pytest.mark.parametrize("objective", ["min_norm", "min_total", "max_margin"])
@pytest.mark.parametrize("best_effort", [False, True])
def test_no_tick_passes_the_iteration_cap(objective, best_effort):
    options = {"objective": objective, "best_effort": best_effort, "max_iterations": 3}
    solution = go.Tracker(ring(max_force=2), **options).step(swinging(9)[4])
    assert solution.iterations <= 3
    assert solution.status in ("undecided", "infeasible")


@pytest.mark.parametrize(
    "bad",
    [
        {"load": [0, 0, math.nan, 0, 0, 0], "center": (0, 0.01, 0)},
        {"load": down(math.inf)},
        {"positions": np.zeros((3, 3))},
        {"positions": np.full((2, 3), math.nan)},
        {"center": (0, 0.01, 0), "normals": np.zeros((2, 3))},
        {"active": [0, 2]},
        {"q": [0.0]},
        {"grasp": "pinch"},
    ],
)
def test_bad_input_changes_nothing(bad):
    tracker = go.Tracker(pinch())
    with pytest.raises(go.InputError):
        tracker.step(**{"load": down(1), **bad})
    assert tracker.step(down(2)).normal_forces == pytest.approx([2, 2])


def test_memory_is_flat():
    tracker, loads = go.Tracker(ring(4)), swinging(20_000)
    tracemalloc.start()
    for load in loads:
        tracker.step(load, center=(0, 0, 0))
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 100_000


_NOTHING_COMPILES = """
import numpy as np
import graspopt as go
from graspopt import shapes
from numba.core.dispatcher import Dispatcher

grasp = go.Hand.load("four_finger").close_on(shapes.Sphere(0.033, pose=(0, 0, 0.15)), mu=0.8)
tracker = go.Tracker(grasp, best_effort=True)
Dispatcher.compile = None  # loading from the cache goes through it too
for mass in (0.1, 0.11, 100, 0.1):
    assert tracker.step(go.weight(mass), q=grasp.hand.q).ok
positions = np.asfortranarray([c.position for c in grasp.contacts])
tracker.step(go.weight(0.1), positions=positions, normals=[c.normal for c in grasp.contacts])
tracker.step([0, 0, 1, 0, 0, 0], q=list(grasp.hand.q), active=[False] * len(positions))
"""


def test_nothing_compiles_after_construction():
    pytest.importorskip("pinocchio")
    done = subprocess.run([sys.executable, "-c", _NOTHING_COMPILES], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


_A_MECHANISM = """
import sys
import graspopt as go
from numba.core.dispatcher import Dispatcher

ball = go.shapes.Sphere(0.025, pose=(0, 0, 0.14))
grasp = go.Hand.from_mjcf(sys.argv[1]).close_on(ball, mu=0.8)
tracker, count = go.Tracker(grasp, best_effort=True), len(grasp.contacts)
Dispatcher.compile = None
for mass, turn in ((0.1, 0), (100, 0.05), (0.1, -0.2)):
    for active in ([True] * count, [True] + [False] * (count - 1), [False] * count):
        solution = tracker.step(go.weight(mass), q=grasp.hand.q + turn, active=active)
        assert solution.status != "undecided"
"""


def test_nothing_compiles_in_the_steps_of_a_linkage(pytestconfig, tmp_path):
    for library in ("pinocchio", "mujoco"):
        pytest.importorskip(library)
    (tmp_path / "steps.py").write_text(_A_MECHANISM)
    hand = pytestconfig.rootpath / "examples" / "linkage_gripper.xml"
    done = run_script(tmp_path / "steps.py", hand, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


_UNPICKLED = """
import pickle, sys
from numba.core.dispatcher import Dispatcher

tracker, changes = pickle.load(sys.stdin.buffer)
Dispatcher.compile = None
assert tracker.step([0, 0, -2, 0, 0, 0], **changes).status != "undecided"
"""


@pytest.mark.parametrize("count", [0, 3])
def test_nothing_compiles_in_the_step_of_an_unpickled_tracker(count):
    payload = pickle.dumps((go.Tracker(ring(count)), {"active": [True] * count}))
    done = subprocess.run([sys.executable, "-c", _UNPICKLED], input=payload, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_goes_on_by_itself(duplicate):
    pytest.importorskip("pinocchio")
    grasp = go.Hand.load("four_finger").close_on(shapes.Sphere(0.033, pose=(0, 0, 0.15)), mu=0.8)
    tracker, q = go.Tracker(grasp), grasp.hand.q
    tracker.step(down(1), q=q + 0.01)
    twin = duplicate(tracker)
    assert twin._follower[0] is not tracker._follower[0]
    assert_same(twin.step(down(1), q=q + 0.02), tracker.step(down(1), q=q + 0.02))


@pytest.mark.parametrize("method", ["primal_dual", "barrier"])
def test_a_contact_out_of_touch_counts_for_neither_method(method):
    points = np.array([(0.03, 0, 0), (-0.03, 0, 0), (0, 0, 9)])
    tracker = go.Tracker(go.Grasp.from_arrays(points, -points, 0.5, max_force=20))
    grasp = tracker.step(down(2), active=[True, True, False]).grasp
    assert grasp.solve(down(2), objective="max_margin", method=method).objective == pytest.approx(
        18
    )
    load = [0, 0, -30, 0, 0.5, 0]
    expected = pinch(max_force=20).closest(load).shortfall
    assert grasp.closest(load, method=method).shortfall == pytest.approx(expected, abs=1e-4)
