"""Changing a grasp, and making a batch of several."""

import math

import numpy as np
import pytest

import graspopt as go
from benchmarks.reference import clarabel_answer
from graspopt import quality
from tests.grasp.extras import random_extras
from tests.grasp.scenes import down, pinch, ring, sliders


def test_replace_changes_a_copy_and_keeps_the_rest():
    grasp = pinch(hand=sliders(50), torsion=0.01)
    other = grasp.replace(mu=[0.25, 1], min_force=1, max_force=[30, 40], center=(0.01, 0, 0))
    assert [(c.mu, c.min_force, c.max_force) for c in other.contacts] == [(0.25, 1, 30), (1, 1, 40)]
    assert [(c.name, c.link, c.torsion) for c in other.contacts] == [
        ("thumb", "0", 0.01),
        ("index", "1", 0.01),
    ]
    assert other.solve(down(3)).torques == pytest.approx([2 / 0.25] * 2)
    assert grasp.solve(down(3)).torques == pytest.approx([3, 3])
    assert grasp.replace().contacts == grasp.contacts


def test_replace_brings_features_in_and_takes_them_out():
    twist = [0, 0, -1, 0.01, 0, 0]
    soft = pinch().replace(torsion=0.01)
    assert soft.solve(twist).ok
    assert not soft.replace(torsion=0).solve(twist).ok
    assert soft.replace(mu=[(0.5, 0.2)]).contacts[0].mu == (0.5, 0.2)


def test_replace_keeps_a_grasp_planar():
    flat = go.Grasp.from_arrays([(1, 0), (-1, 0)], [(-1, 0), (1, 0)], 0.5).replace(
        mu=0.1, center=(0, 0)
    )
    assert flat.solve((0, -1, 0)).normal_forces == pytest.approx([5, 5])
    with pytest.raises(go.InputError, match="planar contact has none"):
        flat.replace(torsion=0.1)


def test_gravity_weighs_the_hand_anew():
    pytest.importorskip("pinocchio")
    hand, ball = go.Hand.load("three_finger"), go.shapes.Sphere(0.033, pose=(0, 0, 0.15))
    sideways = hand.close_on(ball, mu=0.8).replace(gravity=(9.81, 0, 0))
    expected = hand.close_on(ball, mu=0.8, gravity=(9.81, 0, 0))
    assert sideways.solve(down(1)).torques == pytest.approx(expected.solve(down(1)).torques)
    assert sideways.hand.gravity.tolist() == [9.81, 0, 0]
    assert sideways.shape is ball


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mu": -1}, r'contact 0 \("thumb"\): mu is -1'),
        ({"mu": [1, 2, 3]}, "mu has shape"),
        ({"min_force": 5, "max_force": 4}, "can't be below min_force"),
        ({"max_force": math.nan}, "max_force is nan"),
        ({"center": (0, 0)}, "center is"),
        ({"gravity": (0, 0, 1)}, "gravity is given"),
    ],
)
def test_replace_names_bad_input(changes, words):
    with pytest.raises(go.InputError, match=words):
        pinch().replace(**changes)


@pytest.mark.parametrize("goal", ["min_norm", "min_total", "min_max", "max_margin"])
def test_a_stack_of_every_kind_of_grasp_agrees_with_clarabel(goal):
    kinds = [set(), {"adhesion"}, {"constraints"}]
    grasps, loads, _ = zip(
        *(random_extras(seed, kinds[seed % 3]) for seed in range(60)), strict=True
    )
    batch = go.solve_batch(**go.stack(grasps), loads=loads, objective=goal)
    assert batch.ok.sum() > 10
    for index, (grasp, load) in enumerate(zip(grasps, loads, strict=True)):
        status, value = clarabel_answer(grasp, load, goal)
        assert status in (None, batch.status[index])
        if status == "optimal":
            power = 2 if goal == "min_norm" else 1  # Clarabel's tolerance is on the square
            assert batch.objective[index] ** power == pytest.approx(
                value**power, rel=1e-6, abs=1e-6
            )
        if status == "optimal" and goal == "min_norm":
            single, count = grasp.solve(load), len(grasp.contacts)
            torques = np.pad(single.torques, (0, batch.torques.shape[1] - len(single.torques)))
            assert batch.torques[index] == pytest.approx(torques, abs=1e-6)
            assert not batch.forces[index, count:].any()


def test_the_quality_batches_take_the_same_keywords():
    grasps = [
        ring(3, max_force=10),
        pinch(hand=sliders(4)),
        ring(5, max_force=[9, 9, 0, 0, 0]),
        go.Grasp([]),
    ]
    arrays = go.stack(iter(grasps))
    assert quality.force_closure_batch(**arrays).closed.tolist() == [True, False, False, False]
    assert quality.max_load_batch(**arrays, directions=down(1)) == pytest.approx([18, 4, 0, 0])
    with pytest.raises(go.InputError, match="force_closure_batch takes no adhesion"):
        quality.force_closure_batch(**go.stack([ring(3), ring(3, adhesion=1)]))


def test_a_stack_has_only_the_keywords_that_it_needs():
    assert sorted(go.stack([pinch(), pinch(0.2)])) == [
        "centers",
        "mask",
        "mu",
        "normals",
        "positions",
    ]
    assert go.solve_batch(
        **go.stack([pinch(), pinch((0.2, 1))]), loads=down(2)
    ).normal_forces == pytest.approx(np.array([[2, 2], [5, 5]]))
    flat = go.Grasp.from_arrays([(1, 0), (-1, 0)], [(-1, 0), (1, 0)], 0.5)
    assert go.solve_batch(**go.stack([flat]), loads=(0, -2, 0)).objective == pytest.approx(
        [10**0.5]
    )


def test_a_contact_that_a_tracker_lifted_is_masked():
    grasp = go.Tracker(ring(4)).step(down(1), active=[1, 1, 0, 1]).grasp
    assert (
        go.stack([grasp, grasp.replace(mu=1)])["mask"].tolist() == [[True, True, False, True]] * 2
    )


@pytest.mark.parametrize(
    ("grasps", "words"),
    [
        ([], "empty"),
        (pinch(), "expected a list"),
        ([pinch(), None], "grasp 1 is None"),
        ([pinch(), go.Grasp.from_arrays([(1, 0)], (1, 0), 1)], "0 and 1 are not both planar"),
    ],
)
def test_stack_names_bad_input(grasps, words):
    with pytest.raises(go.InputError, match=words):
        go.stack(grasps)


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"constraint_lower": 1}, "without constraint_forces"),
        ({"constraint_forces": np.ones((1, 3, 3))}, "constraint_forces has shape"),
        ({"constraint_forces": np.full((1, 2, 3), math.nan)}, "constraint_forces holds nan"),
        (
            {"constraint_forces": np.ones((1, 2, 3)), "constraint_lower": 2, "constraint_upper": 1},
            "lower is 2",
        ),
        ({"constraint_forces": np.ones((1, 2, 3)), "constraint_upper": math.nan}, "upper is nan"),
    ],
)
def test_a_batch_names_a_bad_constraint(arrays, words):
    with pytest.raises(go.InputError, match=words):
        go.solve_batch(**go.stack([pinch()]), loads=down(1), **arrays)
