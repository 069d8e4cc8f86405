"""What is worth pointing out about each contact and each joint, as bits."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.grasp import Solution
from graspopt.grasp.diagnosis import AT_LIMIT, NEGLIGIBLE, Flags, diagnose, limits_reached
from graspopt.grasp.wrenches import Wrenches, row_norms

Bits: TypeAlias = NDArray[np.int64]

FINE, STRAINED, FAILING = range(3)
"""How bad a mark or a verdict is."""

_MEASURED_SLACK = 1e-3  # a sliding contact's measured force lies on its cone, to about this
_ASTRAY = 0.25  # of the largest commanded force


class Mark(NamedTuple):
    """One state of a contact.

    Attributes:
        word: For a table or a label.
        heading: For a list of the contacts that have it.
        onset: What the contact does when it first has it.
    """

    bit: int
    level: int
    word: str
    heading: str
    onset: str


SLIPS = Mark(1, FAILING, "slips", "Slipping", "slips")
OVERPOWERED = Mark(2, FAILING, "overpowered", "Overpowered at max_force", "is overpowered")
OUTSIDE = Mark(4, FAILING, "outside its cone", "Measured outside the cone", "leaves its cone")
UNFELT = Mark(8, FAILING, "none measured", "No force measured", "measures no force")
LETS_GO = Mark(16, FAILING, "lets go", "Letting go", "lets go")
PUSHES = Mark(32, FAILING, "pushes it out", "Pushing it out with min_force", "pushes it out")
CAPPED = Mark(64, STRAINED, "at max_force", "At max_force", "reaches max_force")
EDGE = Mark(128, STRAINED, "at the edge", "At the edge of slipping", "uses all its friction")
PIVOT = Mark(256, FINE, "pivot", "Acting as a pivot", "acts as a pivot")
FLOOR = Mark(512, FINE, "at min_force", "At min_force", "falls to min_force")
ASTRAY = Mark(
    1024, STRAINED, "off its command", "Measured far from the command", "goes off its command"
)
SHORT = Mark(
    4096,
    STRAINED,
    "short of friction",
    "Less friction measured than commanded",
    "gets less friction than commanded",
)
APART = Mark(2048, STRAINED, "out of touch", "Out of touch", "loses contact")
MARKS = (
    SLIPS,
    OVERPOWERED,
    OUTSIDE,
    UNFELT,
    LETS_GO,
    PUSHES,
    APART,
    SHORT,
    ASTRAY,
    CAPPED,
    EDGE,
    PIVOT,
    FLOOR,
)
"""The gravest first."""

OF_MEASURED = OUTSIDE.bit | UNFELT.bit | SHORT.bit | ASTRAY.bit


def words(bits: int) -> str:
    return ", ".join(mark.word for mark in MARKS if bits & mark.bit)


def of_forces(solution: Solution, wrenches: Wrenches, use: Array) -> Bits:
    """The marks of the contacts of a solution that has forces."""
    capped, floored, _ = limits_reached(solution, wrenches)
    return np.asarray(EDGE.bit * (use >= AT_LIMIT) | CAPPED.bit * capped | FLOOR.bit * floored)


def of_escape(solution: Solution, wrenches: Wrenches) -> tuple[Bits, Flags, bool]:
    """Under an infeasible solution's certificate: the contacts' marks, the joints that give way,
    and whether the object moves at all."""
    failure = diagnose(solution, wrenches)
    capped, pushing, spent = failure.blamed
    bits = SLIPS.bit * failure.slipping | LETS_GO.bit * failure.letting_go
    bits |= PIVOT.bit * failure.pivots | OVERPOWERED.bit * capped | PUSHES.bit * pushing
    return bits, spent, failure.twist is not None


def of_measured(measured: Array, commanded: Array, wrenches: Wrenches) -> tuple[Bits, Array]:
    """The marks and the friction use of measured forces. A force that pulls, or that needs a
    coefficient which is zero, has infinite use."""
    local = np.einsum("kij,kj->ki", wrenches.frames, measured)
    sizes, asked = np.hypot.reduce(local, axis=1), np.hypot.reduce(commanded, axis=1)
    floor = NEGLIGIBLE * np.fmax(sizes, asked).max(initial=0.0)
    felt = sizes > floor
    normal, across, mu = local[:, 0], np.abs(local[:, 1:]), wrenches.gains[:, 1:3]
    barred = ((mu == 0) & (across > _MEASURED_SLACK * sizes[:, None])).any(axis=1) | (normal <= 0)
    gauges = row_norms(across / np.where(mu > 0, mu, np.inf), wrenches.norms)
    use = np.where(barred, np.inf, gauges / np.where(barred, 1.0, normal))
    use[~felt] = 0.0
    largest = np.fmax.reduce(asked, initial=0.0)
    missing = ~felt & (asked > _MEASURED_SLACK * largest)
    error = np.hypot.reduce(measured - commanded, axis=1)
    wanted = np.einsum("kij,kj->ki", wrenches.frames[:, 1:], commanded)
    short = np.hypot(*wanted.T) - np.hypot(*across.T) > 0.7 * error  # most of the error
    astray = (felt & (error > _ASTRAY * largest)) * np.where(short, SHORT.bit, ASTRAY.bit)
    outside = use > 1 + _MEASURED_SLACK
    return OUTSIDE.bit * outside | UNFELT.bit * missing | astray, use
