"""Constraints are named where they bind or can't be met."""

import pytest

import graspopt as go
from graspopt import viz
from tests.viz.scenes import HOSTILE, ball_in_hand, needs_hands


def egg(name="egg"):
    """Holds 10 N at most: μ times the squeeze."""
    contacts = [go.Contact((0.03 * x, 0, 0), (-x, 0, 0), 0.5) for x in (1, -1)]
    squeeze = go.Constraint([each.normal for each in contacts], lower=4, upper=20, name=name)
    return go.Grasp(contacts, constraints=[go.Constraint([(0, 0, 1)] * 2, upper=99), squeeze])


@pytest.mark.parametrize(
    ("weight", "cells"),
    [(1, "egg 4 4 20 binds"), (5, "egg 4 10 20"), (11, "egg 4 20 can't be met")],
)
def test_the_table_lists_them(weight, cells):
    *_, idle, last = viz.table(egg().solve((0, 0, -weight, 0, 0, 0))).splitlines()
    assert last.split() == cells.split()
    assert idle.startswith("constraint 0") and idle.endswith("99")


@needs_hands
def test_they_are_not_taken_for_joints():
    grasp = ball_in_hand("gripper")
    least = go.Constraint([each.normal for each in grasp.contacts], lower=1, name="firm")
    text = viz.table(grasp.replace(constraints=least).solve(go.weight(0.001)))
    assert text.split()[-5:] == ["firm", "1", "1", "inf", "binds"] and "its limit" not in text


def test_a_replay_names_them_as_text(tab, tmp_path):
    grasp, recorder = egg(HOSTILE), viz.Recorder()
    for weight in (5, 1, 5, 11):
        recorder.record(grasp.solve((0, 0, -weight, 0, 0, 0)))
    tab.go(recorder.save(tmp_path / "a.html"))
    assert f"{HOSTILE} binds" in tab.text("#events")
    assert f"{HOSTILE} can't be met" in tab.text("#events")
    assert f"Constraints that can't be met: {HOSTILE}." in tab.text("#reason")
