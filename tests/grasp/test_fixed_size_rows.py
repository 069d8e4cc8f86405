"""Rows and soft fingers in the fixed-size method, with no other method to fall back on."""

import dataclasses

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import OBJECTIVES, MatrixHand
from benchmarks.reference import clarabel_answer, faults
from benchmarks.workloads import LOAD, ball_grasps
from graspopt.grasp.grasp import problem_of
from graspopt.grasp.solve import attempts
from tests.grasp.methods import solve_with
from tests.grasp.scenes import down, pinch, sliders
from tests.grasp.test_rows import INF, hand_of, jaws, random_mechanism

FINGERS = {"tips": (0, 1, 2, 3, 4), "wrapped": (0, 0, 1, 1, 2)}


def held_by_fingers(arrays, fingers, seed, share=0.9, **options):
    """Three joints a finger, each with this share of the torque that the least forces need of the
    busiest one. Fingers of one contact have local rows, and the others shared ones."""
    rng, positions = np.random.default_rng(seed), arrays[0]
    axes, pivots = rng.normal(size=(15, 3)), 0.03 * rng.normal(size=(15, 3))
    slides = np.cross(axes, positions[:, None] - pivots)
    twists = np.concatenate([slides, np.broadcast_to(axes, slides.shape)], axis=2)
    moved = np.arange(15) // 3 == np.array(fingers)[:, None]
    matrices = twists.swapaxes(1, 2) * moved[:, None]
    hand = MatrixHand(np.full(15, INF), 0.01 * rng.normal(size=15), matrices)
    options["link"] = list("01234")
    free = go.Grasp.from_arrays(*arrays, hand=hand, **options).solve(LOAD)
    effort = np.full(15, share * np.abs(free.torques).max())
    return go.Grasp.from_arrays(*arrays, hand=dataclasses.replace(hand, effort=effort), **options)


def some_grasps(count, fingers, **options):
    arrays = zip(*ball_grasps(count, 5, seed=4), strict=True)
    return [held_by_fingers(each, fingers, i, **options) for i, each in enumerate(arrays)]


@pytest.mark.parametrize("fingers", FINGERS)
@pytest.mark.parametrize("options", [{}, {"torsion": 0.004, "min_force": 0.5}], ids=str)
def test_it_decides_nearly_every_hand_at_its_limits_as_clarabel_does(fingers, options):
    statuses = []
    for index, grasp in enumerate(some_grasps(24, FINGERS[fingers], **options)):
        for goal in OBJECTIVES:
            solution = solve_with([attempts.WITH_ROWS], grasp, LOAD, goal, alone=index % 2 == 0)
            status, value = clarabel_answer(grasp, LOAD, goal)
            statuses.append(solution.status)
            assert solution.status in (status, "undecided") or status is None
            if solution.ok:
                assert not faults(solution)
            if solution.ok and status:
                assert solution.objective == pytest.approx(value, rel=1e-6, abs=1e-6)
    assert statuses.count("undecided") <= 6
    assert min(statuses.count("optimal"), statuses.count("infeasible")) >= 10


def test_it_agrees_with_clarabel_on_inputs_that_are_spare_fixed_or_one_sided():
    decided = 0
    for seed in range(200):
        grasp, load, goal = random_mechanism(seed)
        contacts = [dataclasses.replace(contact, norm=2) for contact in grasp.contacts]
        grasp = go.Grasp(contacts, hand=grasp.hand)
        solution = solve_with([attempts.WITH_ROWS], grasp, load, goal)
        status, value = clarabel_answer(grasp, load, goal)
        if status is None or solution.status == "undecided":
            continue
        decided += 1
        assert solution.status == status, seed
        if solution.ok:
            assert not faults(solution), seed
            close = {"rel": 1e-6, "abs": 1e-4 * (value < 1e-3) + 1e-7}
            assert solution.objective == pytest.approx(value, **close), seed
    assert decided > 100


@pytest.mark.parametrize("fingers", FINGERS)
@pytest.mark.parametrize("goal", OBJECTIVES)
def test_a_rate_is_the_slope_of_the_objective_in_its_rows_offset(goal, fingers):
    solutions = [
        solve_with([attempts.WITH_ROWS], grasp, LOAD, goal)
        for grasp in some_grasps(6, FINGERS[fingers], share=0.97)
    ]
    found = [(s, s._record[problem_of(s.grasp).form.rates]) for s in solutions if s.ok]
    solution, rates = max(found, key=lambda each: np.abs(each[1]).max())
    grasp, shift = solution.grasp, 1e-5 * np.sin(np.arange(1, 16))
    hands = [dataclasses.replace(grasp.hand, bias=grasp.hand.bias + s * shift) for s in (1, -1)]
    more, less = (clarabel_answer(go.Grasp(grasp.contacts, hand=h), LOAD, goal)[1] for h in hands)
    assert abs(more - less) > 1e-6
    assert rates @ shift == pytest.approx((more - less) / 2, rel=5e-3)


@pytest.mark.parametrize("goal", OBJECTIVES)
def test_in_a_batch_the_rows_of_other_hands_change_no_bit(goal):
    grasps = [grasp for fingers in FINGERS.values() for grasp in some_grasps(8, fingers)]
    mechanisms = [jaws([[1, 2, 0], [0, 0, 1]], [(0, 9), (-1, 1), (-15, 15)])] * 2
    mechanisms += [jaws([[0.5, 0], [0.5, 1]], [(0, 30), (0, 0)])] * 2
    arrays = go.stack(grasps)
    arrays["jacobians"][::3, :, :, 1] = 0.0
    for given in (arrays, go.stack(mechanisms)):
        order = np.random.default_rng(0).permutation(len(given["mu"]))
        whole = go.solve_batch(**given, loads=LOAD, objective=goal)
        assert whole.ok.any()
        for part in (order, order[:1]):
            some = {key: value[part] for key, value in given.items()}
            batch = go.solve_batch(**some, loads=LOAD, objective=goal)
            assert np.array_equal(batch.forces, whole.forces[part], equal_nan=True)
            assert np.array_equal(batch.escape, whole.escape[part], equal_nan=True)


@pytest.mark.parametrize("goal", ["min_norm", "min_total", "min_max", "max_margin"])
def test_it_decides_soft_fingers_as_clarabel_does(goal):
    decided = []
    for arrays in zip(*ball_grasps(30, 4, seed=5), strict=True):
        grasp = go.Grasp.from_arrays(*arrays, torsion=[0.002, 0, 0.01, 0.004], max_force=12)
        solution = solve_with([attempts.SOFT_CONTACTS], grasp, LOAD, goal)
        status, value = clarabel_answer(grasp, LOAD, goal)
        assert solution.status in (status, "undecided") or status is None
        decided.append(solution.status != "undecided")
        if solution.ok and status:
            assert solution.objective == pytest.approx(value, rel=1e-6, abs=1e-7)
            assert not faults(solution)
    assert np.mean(decided) > 0.9


def test_the_nearest_load_of_weak_jaws():
    """Jaws of 2 N with μ = 0.5 lift 2 N, and by symmetry nothing comes nearer to a weight."""
    best = pinch(hand=sliders(2)).closest(down(5))
    assert best.shortfall == pytest.approx(down(3), abs=1e-7)
    assert best.normal_forces == pytest.approx([2, 2])


@pytest.mark.parametrize("method", [attempts.WARM_START, attempts.WITH_ROWS, attempts.BLOCKS])
def test_a_spare_input_that_only_another_one_moves_is_not_held_still(method):
    """The thumb has a motor of 1 N and a cord, which the third row ties to a second cord."""
    jacobians = np.pad(sliders(1).matrices, ((0, 0), (0, 0), (0, 1)))
    transmission = [[1, 0, 0, 1, 0], [0, 1, 0, 0, 0], [0, 0, 1, 1, -1]]
    ranges = [(-INF, 1), (-INF, 9), (0, INF), (0, 4), (0, 4)]
    grasp = pinch(hand=hand_of(jacobians, (0, 0, 0), transmission, ranges))
    solution = solve_with([method], grasp, down(3), "min_norm")
    assert solution.normal_forces == pytest.approx([3, 3])
    assert not faults(solution)


def test_a_tracker_stays_warm_on_spare_inputs():
    tracker = go.Tracker(jaws([[1, 2, 0], [0, 0, 1]], [(0, 3), (-1, 1), (-9, 9)]))
    for weight in [*np.linspace(1, 4.9, 20), *np.linspace(4.9, 1, 20)]:
        solution = tracker.step(down(weight))
        assert solution.normal_forces == pytest.approx([weight] * 2, rel=1e-8)
        assert solution.torques[0] + 2 * solution.torques[1] == pytest.approx(weight)
        assert solution.iterations <= 6


@pytest.mark.parametrize("goal", OBJECTIVES)
@pytest.mark.parametrize("best_effort", [False, True])
def test_an_overloaded_tracker_keeps_its_escape_only_while_it_holds(goal, best_effort):
    tracker = go.Tracker(pinch(hand=sliders(2)), objective=goal, best_effort=best_effort)
    ticks = [tracker.step(down(weight)) for weight in (3, 3.01, 3.02, 1.99, 2.01, 1, -3, 3)]
    held = [tick.ok and not tick.best_effort for tick in ticks]
    assert held == [False, False, False, True, False, True, False, False]
    if best_effort:
        assert ticks[2].shortfall == pytest.approx(down(1.02), abs=1e-7)
    else:
        assert [tick.iterations for tick in ticks[1:3]] == [0, 0]
        assert ticks[2].escape == pytest.approx(ticks[2].grasp.solve(down(3.02)).escape)
    assert tracker.step(down(3), grasp=pinch(hand=sliders(4))).normal_forces.min() > 2.99


def test_after_an_escape_without_limits_a_tick_wastes_no_step_on_a_warm_start():
    grasp = go.Grasp.from_arrays([(0, 0, -0.02)], [(0, 0, 1)], 0.5, torsion=0.01)
    tracker, lift = go.Tracker(grasp), [0, 0, 1, 0, 0, 0]
    assert [tracker.step(load).ok for load in (down(1), lift)] == [True, False]
    assert tracker.step(lift).iterations == grasp.solve(lift).iterations
    assert tracker.step(down(2), target=[(0, 0, 1)]).normal_forces == pytest.approx([2])
