"""A caller's own rows."""

import math
import pickle

import numpy as np
import pytest

import graspopt as go
from graspopt import quality
from tests.grasp.extras import assert_agrees_with_clarabel
from tests.grasp.scenes import down, pinch, ring, sliders

GOALS = ("min_norm", "min_total", "min_max", "min_effort", "max_margin")
SQUEEZE = [(-1, 0, 0), (0, 0, 0)]  # the thumb's normal force


def squeezing(lower=-math.inf, upper=math.inf, **options):
    return pinch(**options).replace(
        constraints=go.Constraint(SQUEEZE, lower=lower, upper=upper, name="egg")
    )


@pytest.mark.parametrize("method", ["primal_dual", "barrier"])
@pytest.mark.parametrize("goal", GOALS)
def test_every_objective_keeps_between_the_bounds(goal, method):
    solution = squeezing(5, 8, hand=sliders(20)).solve(down(2), objective=goal, method=method)
    assert solution.normal_forces == pytest.approx([8 if goal == "max_margin" else 5] * 2)
    assert solution.torques == pytest.approx(solution.normal_forces)
    assert 'Binding: constraint 0 ("egg").' in solution.explain()


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_an_equality_shares_the_weight_as_it_is_told(scale):
    grasp = ring(4, mu=1.0)
    share = np.zeros((4, 3))
    share[0, 2] = scale
    grasp = grasp.replace(constraints=[go.Constraint(share, lower=0, upper=0)])
    assert grasp.solve(down(6)).forces[:, 2] == pytest.approx([0, 3, 0, 3], abs=1e-6)


def test_a_constraint_that_does_not_bind_is_not_named():
    assert "egg" not in squeezing(1, 8).solve(down(2)).explain()


@pytest.mark.parametrize("goal", ["min_norm", "max_margin"])
@pytest.mark.parametrize("norm", [2, 3])
def test_it_is_blamed_only_for_a_load_that_it_stands_in_the_way_of(goal, norm):
    grasp = squeezing(upper=4, norm=norm)
    assert 'Can\'t be met: constraint 0 ("egg").' in grasp.solve(down(5), objective=goal).explain()
    lifted = grasp.solve([0, 0, -1, 0.1, 0, 0], objective=goal)
    assert lifted.status == "infeasible"
    assert "egg" not in lifted.explain()


def test_constraints_that_contradict_each_other_are_both_named():
    rows = [
        go.Constraint(SQUEEZE, lower=5, name="firm"),
        go.Constraint(SQUEEZE, upper=3, name="soft"),
    ]
    grasp = pinch().replace(constraints=rows)
    for solution in (grasp.solve(down(1)), grasp.closest(down(1))):
        assert solution.status == "infeasible"
        assert 'constraint 0 ("firm"), constraint 1 ("soft")' in solution.explain()
    assert quality.max_load(grasp, down(1)) == -math.inf


def test_a_row_that_no_force_changes_is_named():
    sideways = go.Constraint([(0, 1, 0), (0, 0, 0)], lower=1, name="shear\n")
    solution = pinch(mu=0).replace(constraints=sideways).solve(np.zeros(6))
    assert 'any forces: constraint 0 ("shear\\n").' in solution.explain()


def test_closest_max_load_and_the_slopes_count_it():
    grasp = squeezing(upper=4)
    assert quality.max_load(grasp, down(1)) == pytest.approx(4)
    assert quality.min_friction(grasp, down(2)) == pytest.approx(0.5, rel=1e-6)
    assert grasp.closest(down(6)).normal_forces[0] == pytest.approx(4)
    slopes = quality.force_jacobian(squeezing(lower=5).solve(down(2)))
    assert slopes[:, :, 2] == pytest.approx(np.array([(0, 0, -0.5)] * 2), abs=1e-6)


def test_it_lets_a_margin_grow_only_where_it_has_no_bound():
    assert squeezing(lower=5).solve(down(2), objective="max_margin").status == "unbounded"


def test_a_planar_grasp_takes_rows_of_two():
    row = go.Constraint([(-1, 0), (0, 0)], lower=7)
    grasp = go.Grasp.from_arrays([(1, 0), (-1, 0)], [(-1, 0), (1, 0)], 0.5, constraints=[row])
    assert grasp.solve((0, -2, 0)).forces == pytest.approx(np.array([(-7, 1), (7, 1)]))


def test_a_tracker_keeps_it_while_the_hand_moves():
    pytest.importorskip("pinocchio")
    grasp = go.Hand.load("three_finger").close_on(
        go.shapes.Sphere(0.033, pose=(0, 0, 0.15)), mu=0.8
    )
    normals = [contact.normal for contact in grasp.contacts]
    tracker = go.Tracker(grasp.replace(constraints=go.Constraint(normals, lower=6)))
    for tick in range(20):
        solution = tracker.step(down(1), q=grasp.hand.q + 1e-3 * tick)
        assert solution.normal_forces.sum() == pytest.approx(6)
    assert solution.iterations <= 3
    assert solution.torques == pytest.approx(
        solution.grasp.replace().solve(down(1)).torques, abs=1e-6
    )


def test_random_constraints_agree_with_clarabel():
    assert_agrees_with_clarabel({"constraints"}, range(400), 120)


@pytest.mark.parametrize("metric", ["force_closure", "epsilon", "volume", "min_weight"])
def test_metrics_of_the_cones_alone_refuse_it(metric):
    with pytest.raises(go.InputError, match=f"{metric} takes no constraints"):
        getattr(quality, metric)(squeezing(upper=4))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: go.Constraint([1, 0, 0]), "forces has shape"),
        (lambda: go.Constraint([(math.nan, 0, 0)], name="a"), r'"a": forces\[0, 0\] is nan'),
        (lambda: go.Constraint(SQUEEZE, lower=math.nan), "lower is nan"),
        (lambda: go.Constraint(SQUEEZE, lower=2, upper=1), "lower is 2 and upper is 1"),
        (lambda: go.Constraint(SQUEEZE, lower=math.inf), "no number lies between"),
        (lambda: go.Constraint(SQUEEZE, name=3), "name is 3"),
        (lambda: ring(3, constraints=[go.Constraint(SQUEEZE)]), r"constraint 0.*expected \(3, 3\)"),
        (lambda: ring(3, constraints=[SQUEEZE]), "expected a Constraint"),
        (lambda: squeezing(1).solve(down(1), objective="min_effort"), "needs a hand"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(go.InputError, match=words):
        make()


def test_it_is_a_value():
    forces = np.array(SQUEEZE, float)
    row = go.Constraint(forces, lower=5, name="egg")
    forces[:] = 0
    grasp = pickle.loads(pickle.dumps(pinch().replace(constraints=row)))
    assert {*grasp.constraints} == {row, squeezing(5).constraints[0]}
    assert not grasp.constraints[0].forces.flags.writeable
    assert grasp.solve(down(1)).normal_forces == pytest.approx([5, 5])
