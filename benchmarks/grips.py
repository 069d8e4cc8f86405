"""Grips against physics: how many grasps get one, and how many of those hold in MuJoCo."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

import graspopt as go
from benchmarks.closings import AVAILABLE, closings
from benchmarks.report import Table

COUNT = 50  # grasps of each hand
PRESSES = (1, 2, 4)  # of a plain command, in units of the weight over μ


class Outcome(NamedTuple):
    """One grasp at one gain. Without a grip, `held` is for the best of the plain commands."""

    solvable: bool
    gripped: bool
    stable: bool
    held: bool


def plain_command(grasp, loads, gain, press):
    """A command that knows nothing of grips: carry the hand, and push along every normal.

    The pushes add up to twice `press` times the weight over μ. The set-points are q plus the
    torques over the gain.
    """
    pose, contacts = grasp.hand, grasp.contacts
    force = 2 * press * grasp.shape.mass * 9.81 / (contacts[0].mu * len(contacts))
    jacobians = pose.jacobians([c.link for c in contacts], [c.position for c in contacts])
    pushes = sum(force * c.normal @ each[:3] for c, each in zip(contacts, jacobians, strict=True))
    torques = (pose.bias + pushes).clip(*pose.torque_range.T)
    return SimpleNamespace(
        loads=loads,
        stiffness=1e4,
        gains=np.full(len(pose.hand.actuators), gain),
        setpoints=pose.q + torques / gain,
        torques=torques,
        feedforward=pose.commands(torques),
    )


def outcomes(closing):
    """At the soft gain, and at the stiff one."""
    grasp, loads = closing.grasp, go.any_gravity(closing.grasp.shape.mass)
    derated = grasp.derate()
    solvable = all(derated.solve(load).ok for load in loads)
    found = []
    for gain in closing.gains:
        grip = grasp.grip(loads, gains=gain)
        commands = [grip] if grip.ok else (plain_command(grasp, loads, gain, p) for p in PRESSES)
        held = any(go.sim.shake(grasp, command).held for command in commands)
        found.append(Outcome(solvable, grip.ok, grip.stable, held))
    return found


def _share(part, whole):
    percent = f" ({100 * part.sum() / whole.sum():.1f}%)" if whole.any() else ""
    return f"{part.sum()} of {whole.sum()}{percent}"


def _row(hand, gain, found):
    solvable, gripped, stable, held = np.array(found).reshape(-1, 4).T
    unstable, refused = gripped & ~stable, ~gripped
    return [
        hand,
        gain,
        len(solvable),
        _share(solvable & gripped, solvable),
        _share(stable, gripped),
        _share(stable & held, stable),
        f"{(unstable & held).sum()} of {unstable.sum()}",
        *(
            f"{(some & held).sum()} of {some.sum()}"
            for some in (refused & solvable, refused & ~solvable)
        ),
    ]


def table(results):
    """From each hand's pairs of a closing and its outcomes."""
    rows = [
        _row(name, f"{gain:g}", [found[i] for _, found in pairs])
        for name, pairs in results.items()
        for i, gain in enumerate(pairs[0][0].gains)
    ]
    every = np.array([found for pairs in results.values() for _, found in pairs])
    rows += [_row("All", gain, every[:, i]) for i, gain in enumerate(("soft", "stiff"))]
    method = (
        f"{len(every)} seeded closings, each at a soft and a stiff gain (N·m/rad; N/m for "
        "`gripper`), under the 12 loads of `any_gravity`, with the defaults of `grip` and `shake`. "
        "The objects are balls, boxes, cylinders, peanuts and rings of 50 to 300 g, turned and "
        "shifted at random, with μ from 0.5 to 1; half have soft fingers. Every closing in which "
        "two links touch is kept. A grasp is solvable if `solve` holds each load at the derated "
        "friction. Where there is no grip, three plain commands are tried, which carry the hand "
        "and push equally along every normal, with 2, 4 and 8 times the weight over μ in all; it "
        "counts as held if one of them holds."
    )
    header = ["Hand", "Gain", "Grasps", "Solvable that get a grip", "Grips that are stable"]
    header += ["Stable that hold", "Unstable that hold", "Refused, solvable, that hold"]
    header += ["Refused, not solvable, that hold"]
    return Table("Grips in MuJoCo", method, header, [*rows, _row("All", "both", every)])


def run():
    found = {name: [(c, outcomes(c)) for c in closings(name, COUNT)] for name in AVAILABLE}
    return [table(found)]
