"""The states of a contact that pictures point out, as bits."""

import functools
from enum import Enum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp import Solution
from graspopt.grasp.explain.diagnosis import AT_LIMIT, NEGLIGIBLE, Flags, diagnose, limits_reached
from graspopt.grasp.grasp import record_of
from graspopt.grasp.problem.friction import row_norms
from graspopt.grasp.problem.wrenches import Wrenches

Bits: TypeAlias = NDArray[np.int64]

FINE, STRAINED, FAILING = range(3)
"""The severity of a mark or a verdict."""

_MEASURED_SLACK = 1e-3  # a sliding contact's measured force lies on its cone, to about this
_MAX_DEVIATION = 0.25  # of the largest commanded force


class Mark(Enum):
    """The states of a contact, the most severe first.

    Attributes:
        word: For a table or a label.
        heading: For a list of the contacts that have it.
        onset: What the contact does when it first has it.
    """

    SLIPS = FAILING, "slips", "Slipping", "slips"
    OVERPOWERED = FAILING, "overpowered", "Overpowered at max_force", "is overpowered"
    OUTSIDE = FAILING, "outside its cone", "Measured outside the cone", "leaves its cone"
    NO_FORCE = FAILING, "none measured", "No force measured", "measures no force"
    LETS_GO = FAILING, "lets go", "Letting go", "lets go"
    PUSHES = FAILING, "pushes it out", "Pushing it out with min_force", "pushes it out"
    INACTIVE = STRAINED, "out of touch", "Out of touch", "loses contact"
    LOW_FRICTION = (
        STRAINED,
        "short of friction",
        "Less friction measured than commanded",
        "gets less friction than commanded",
    )
    DEVIATES = STRAINED, "off its command", "Measured far from the command", "goes off its command"
    AT_MAX = STRAINED, "at max_force", "At max_force", "reaches max_force"
    EDGE = STRAINED, "at the edge", "At the edge of slipping", "uses all its friction"
    DERATED_EDGE = (
        STRAINED,
        "at the derated edge",
        "At the edge of the derated cone",
        "uses all its derated friction",
    )
    NO_CONE = STRAINED, "no cone left", "Left no cone by the tilt", "has no cone left"
    LET_GO = STRAINED, "let go", "Let go", "is let go"
    PIVOT = FINE, "pivot", "Acting as a pivot", "acts as a pivot"
    AT_MIN = FINE, "at min_force", "At min_force", "falls to min_force"

    def __init__(self, level: int, word: str, heading: str, onset: str) -> None:
        self.bit = 1 << len(type(self).__members__)
        self.level, self.word, self.heading, self.onset = level, word, heading, onset


OF_MEASURED = Mark.OUTSIDE.bit | Mark.NO_FORCE.bit | Mark.LOW_FRICTION.bit | Mark.DEVIATES.bit


@functools.cache
def marks_in(bits: int) -> tuple[Mark, ...]:
    """The marks whose bits are set, the most severe first."""
    return tuple(mark for mark in Mark if bits & mark.bit)


def of_forces(solution: Solution, wrenches: Wrenches, use: Array) -> Bits:
    """The marks of the contacts of a solution that has forces."""
    capped, floored, _ = limits_reached(wrenches, record_of(solution))
    bounds = Mark.AT_MAX.bit * capped | Mark.AT_MIN.bit * floored
    return np.asarray(Mark.EDGE.bit * (use >= AT_LIMIT) | bounds)


def of_escape(solution: Solution, wrenches: Wrenches) -> tuple[Bits, Flags, bool]:
    """If infeasible: the marks, the joints that yield, and whether the object moves."""
    failure = diagnose(wrenches, record_of(solution))
    capped, pushing, saturated = failure.blamed
    bits = Mark.SLIPS.bit * failure.slipping | Mark.LETS_GO.bit * failure.letting_go
    bits |= Mark.PIVOT.bit * failure.pivots | Mark.OVERPOWERED.bit * capped
    return bits | Mark.PUSHES.bit * pushing, saturated, failure.twist is not None


def of_measured(measured: Array, commanded: Array, wrenches: Wrenches) -> tuple[Bits, Array]:
    """The marks and the friction use of measured forces. A force that pulls harder than the
    adhesion, or that needs a coefficient which is zero, has infinite use."""
    local = np.einsum("kij,kj->ki", wrenches.frames, measured)
    sizes, commands = np.hypot.reduce(local, axis=1), np.hypot.reduce(commanded, axis=1)
    # A net force is the difference of what presses and the pull, so it has their rounding.
    noise = NEGLIGIBLE * wrenches.adhesion.max(initial=0.0)
    nonzero = sizes > max(NEGLIGIBLE * np.fmax(sizes, commands).max(initial=0.0), noise)
    local[:, 0] += wrenches.adhesion
    only_pulls = np.hypot.reduce(local, axis=1) <= _MEASURED_SLACK * wrenches.adhesion
    normal, across, mu = local[:, 0], np.abs(local[:, 1:]), wrenches.gains[:, 1:3]
    impossible = ((mu == 0) & (across > _MEASURED_SLACK * sizes[:, None])).any(axis=1)
    impossible |= normal <= 0
    gauges = row_norms(across / np.where(mu > 0, mu, np.inf), wrenches.norms)
    use = np.where(impossible, np.inf, gauges / np.where(impossible, 1.0, normal))
    use[~nonzero | only_pulls] = 0.0
    largest = np.fmax.reduce(commands, initial=0.0)
    missing = ~nonzero & (commands > max(_MEASURED_SLACK * largest, noise))
    error = np.hypot.reduce(measured - commanded, axis=1)
    wanted = np.einsum("kij,kj->ki", wrenches.frames[:, 1:], commanded)
    short = np.hypot(*wanted.T) - np.hypot(*across.T) > 0.7 * error  # most of the error
    bits = np.where(short, Mark.LOW_FRICTION.bit, Mark.DEVIATES.bit)
    bits *= nonzero & (error > max(_MAX_DEVIATION * largest, noise))
    return bits | Mark.OUTSIDE.bit * (use > 1 + _MEASURED_SLACK) | Mark.NO_FORCE.bit * missing, use
