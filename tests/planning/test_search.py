"""How a search runs, ends and speaks."""

import pickle
import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pytest

import graspopt as go
from tests.hand.samples import ROBOTS

pytest.importorskip("pinocchio")

from graspopt.planning import selection
from graspopt.planning.search import Search

BALL = go.shapes.Sphere(0.03, mass=0.1)
GRIPPER, HAND = go.Hand.load("gripper"), go.Hand.load("three_finger")


def plan(shape=BALL, count=6, **options):
    return go.plan(HAND, shape, count, **{"mu": 0.8, "gains": 8.0, **options})


def numbers(plans):
    return [(p.grasp.hand.base.tolist(), p.grip.setpoints.tolist(), p.score) for p in plans]


class Pickling(ThreadPoolExecutor):
    """Sends tasks and results through pickle, as other processes would get them."""

    def submit(self, *task):
        def there(sent):
            function, *arguments = pickle.loads(sent)
            return pickle.loads(pickle.dumps(function(*arguments)))

        return super().submit(there, pickle.dumps(task))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(selection, "_PATIENCE", 2)


def test_a_seed_gives_the_same_plans_whoever_runs_the_search():
    alone = numbers(plan(threads=1))
    assert numbers(plan(threads=3)) == alone
    with Pickling(2) as executor:
        assert numbers(plan(executor=executor, threads=2)) == alone
    assert numbers(plan(seed=1)) != alone


def test_plans_survive_pickling():
    plans = plan(count=2, obstacles={"wall": go.shapes.Box(0.1, pose=(0.2, 0, 0))})
    again = pickle.loads(pickle.dumps(plans))
    assert numbers(again) == numbers(plans)
    assert (again.explain(), list(again.obstacles)) == (plans.explain(), ["wall"])


def test_ctrl_c_returns_what_was_found(monkeypatch):
    run = Search.run

    def interrupted(search, number):
        if number == 2:
            raise KeyboardInterrupt
        return run(search, number)

    monkeypatch.setattr(Search, "run", interrupted)
    with pytest.warns(go.GraspWarning, match="of 100 plans before it was interrupted"):
        plans = plan(count=100, threads=1)
    assert plans.interrupted and plans and all(each.grip.stable for each in plans)


def test_the_time_limit_holds_with_an_executor_that_never_answers():
    class Silent:
        def submit(self, *_task):
            return Future()

    with pytest.warns(go.GraspWarning, match="no plan before the time ran out"):
        assert plan(executor=Silent(), seconds=0.05) == []


def test_a_search_stops_at_the_first_round_after_its_time(monkeypatch):
    run, rounds, now = Search.run, [], time.monotonic()
    monkeypatch.setattr(Search, "run", lambda *given: rounds.append(0) or run(*given))
    monkeypatch.setattr(time, "monotonic", lambda: now + 100 * len(rounds))
    with pytest.warns(go.GraspWarning, match="before the time ran out"):
        plan(count=1000, seconds=250, threads=1)
    assert len(rounds) == 3


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    ("shape", "options", "cause"),
    [
        (go.shapes.Box(0.4, mass=0.1), {}, r"400 × 400 × 400 mm\) has no two opposite sides"),
        (go.shapes.Sphere(0.03, mass=500), {}, "too heavy for the hand's motors"),
        (BALL, {"max_force": 0.1}, "max_force"),
        (BALL, {"min_force": 1e4}, "min_force"),
        (BALL, {"mu": {"thumb_tip": 0.8}}, "mu has no value for"),
        (go.shapes.Sphere(1e-4), {}, "far smaller than a fingertip"),
        (BALL, {"obstacles": go.shapes.Sphere(0.06)}, "the obstacles keep the fingers"),
    ],
)
def test_where_there_is_no_plan_it_says_why(shape, options, cause):
    with pytest.warns(go.GraspWarning, match=f"Found no plan.*{cause}"):
        plans = plan(shape, 1, **options)
    assert plans == [] and plans.explain().startswith(plans.message)


def test_jaws_without_friction_are_said_to_slip(impatient):
    with pytest.warns(go.GraspWarning, match="Found no plan.*slips under any share of the loads"):
        go.plan(GRIPPER, BALL, 1, mu=0.0)


def test_assumed_gains_are_named_and_are_those_of_the_grip():
    with pytest.warns(go.GraspWarning, match="assume 8 N·m/rad.*pass gains="):
        plans = plan(count=1, gains=None)
    assert plans[0].grip.gains == pytest.approx(8)
    assert "8 N·m/rad" in plans.explain()


def test_soft_pads_are_assumed_by_name_only_where_the_caller_gave_no_torsion(impatient):
    # A mass off the middle of a ball: no pinch passes through it, so two points can't hold it.
    loads = [[0, 0, -1, 0.002, 0, 0], [0, 0, -1, 0, 0.002, 0], [0, 0, -1, 0, 0, 0.002]]
    with pytest.warns(go.GraspWarning, match="soft pads.*torsion="):
        [soft] = go.plan(GRIPPER, BALL, 1, mu=0.8, loads=loads)
    assert soft.grasp.contacts[0].torsion == pytest.approx(2 / 3 * 0.004 * 0.8)
    with pytest.warns(go.GraspWarning, match="Found no plan"):
        assert go.plan(GRIPPER, BALL, 1, mu=0.8, loads=loads, torsion=0.0) == []


def test_contact_options_reach_the_grip():
    for each in plan(count=2, max_force=2.0, mu={"default": 0.9, "thumb_tip": 0.7}):
        assert {contact.max_force for contact in each.grasp.contacts} == {2.0}
        normals = np.array([contact.normal for contact in each.grasp.contacts])
        assert (each.grip.forces * normals).sum(axis=2).max() <= 2.0 + 1e-7


def test_progress_draws_a_bar(capsys):
    plan(count=2, progress=True)
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "count"),
        ({"shape": "mug.stl"}, "shape is a str"),
        ({"mu": -1}, "mu is -1"),
        ({"gains": [1, 2]}, "gains has shape"),
        ({"loads": np.zeros(6)}, "all zero"),
        ({"loads": [1, 2, 3]}, "loads has shape"),
        ({"obstacles": [3]}, r"obstacles\[0\]"),
        ({"obstacles": [BALL.at(BALL.pose)]}, "the object itself"),
        ({"seconds": float("nan")}, "seconds"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"executor": 4}, "executor"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(go.InputError, match=message):
        plan(**options)


@pytest.mark.skipif(not ROBOTS.is_dir(), reason="example-robot-data is not installed")
@pytest.mark.filterwarnings("ignore::graspopt.GraspWarning")
def test_an_arm_is_refused_with_the_root_that_leaves_it_out():
    file = ROBOTS / "panda_description/urdf/panda.urdf"
    with pytest.raises(go.InputError, match='root="panda_link7"'):
        go.plan(go.Hand.from_urdf(file), BALL, mu=0.8)
    assert len(go.plan(go.Hand.from_urdf(file, root="panda_link7"), BALL, 1, mu=0.8)) == 1


def test_links_without_a_mu_do_not_touch():
    tips = dict.fromkeys(("thumb_tip", "index_tip", "middle_tip"), 0.8)
    assert {contact.link for each in plan(mu=tips) for contact in each.grasp.contacts} == set(tips)


def test_ctrl_c_before_the_search_gives_no_plans(monkeypatch):
    def interrupted(*_given):
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "__init__", interrupted)
    with pytest.warns(go.GraspWarning, match="no plan before it was interrupted"):
        assert plan().interrupted
