"""Everything that a picture shows of one tick, as arrays in the world frame."""

import math
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp import Solution
from graspopt.grasp.explain.diagnosis import Flags, limits_reached
from graspopt.grasp.grasp import problem_of, record_of
from graspopt.grasp.problem.loads import spatial_load
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.solver import Status
from graspopt.viz import marks
from graspopt.viz.marks import Bits, Mark
from graspopt.viz.solids import NO_SOLIDS, ModelCache, Placed
from graspopt.viz.tick import Tick


class Contacts(NamedTuple):
    """A row for each of k contacts. NaN stands for a force that is not known.

    Attributes:
        axes: (k, 3, 3) The rows are the normal and the directions of f₁ and f₂.
        friction: (k, 3) μ₁, μ₂ and torsion.
        adhesion: The pull against the normal, which `forces` and `measured` include.
        sliding_share: The share of the cone's section that spin leaves for sliding.
        marks: The bits of each `Mark` that applies.
    """

    names: list[str]
    positions: Array
    axes: Array
    friction: Array
    norms: Array
    adhesion: Array
    forces: Array
    spins: Array
    use: Array
    sliding_share: Array
    measured: Array
    measured_use: Array
    marks: Bits

    @property
    def touching(self) -> Flags:
        return np.asarray((self.marks & Mark.INACTIVE.bit) == 0)

    @property
    def pulls(self) -> Array:
        """(k, 3) The force of each contact's adhesion."""
        return np.asarray(-self.adhesion[:, None] * self.axes[:, 0])

    def pressing(self, forces: Array) -> Array:
        """(k, 3) What presses of `forces` or `measured`, as (fₙ, f₁, f₂)."""
        return np.asarray(np.einsum("kij,kj->ki", self.axes, forces - self.pulls))


class Joints(NamedTuple):
    """A row for each driven joint. `saturated` marks those at their limit, or yielding."""

    names: tuple[str, ...]
    torques: Array
    effort: Array
    saturated: Flags


class Constraints(NamedTuple):
    """A row for each of the grasp's constraints. `binding` also marks those that can't be met."""

    names: list[str]
    values: list[float]
    lower: list[float]
    upper: list[float]
    binding: Flags


class Frame(NamedTuple):
    """One tick. A planar grasp lies in z = 0, and wrenches and twists are about `center`.

    Attributes:
        escape: (6,) Zero unless the object escapes.
        shortfall: (6,) Zero unless the solution is a best effort.
        held: The object.
    """

    solution: Solution
    planar: bool
    center: Array
    load: Array
    shortfall: Array
    escape: Array
    contacts: Contacts
    joints: Joints
    constraints: Constraints
    hand: Placed
    held: Placed


def read(tick: Tick, models: ModelCache | None = None) -> Frame:
    """The frame of a tick. Without `models` it has no solids."""
    solution, grasp = tick.solution, tick.solution.grasp
    wrenches, planar, hand = Wrenches(problem_of(grasp)), grasp.planar, grasp.hand
    contacts = _contacts(tick, wrenches)
    escape, shortfall = np.zeros(6), np.zeros(6)
    count = wrenches.problem.torque_count
    torques, saturated = np.full(count, math.nan), np.zeros(count, bool)
    if solution.ok:
        torques, saturated = solution.torques, limits_reached(wrenches, record_of(solution))[2]
    if solution.status is Status.INFEASIBLE:
        bits, saturated, moves = marks.of_escape(solution, wrenches)
        contacts = contacts._replace(marks=contacts.marks | bits * contacts.touching)
        if moves and solution.escape is not None:
            escape = spatial_load(solution.escape, planar)
    if solution.ok and solution.best_effort:
        shortfall = spatial_load(solution.shortfall, planar)
    joint_names = () if hand is None else tuple(hand.joints)
    return Frame(
        solution,
        planar,
        wrenches.center.copy(),
        spatial_load(solution.load, planar),
        shortfall,
        escape,
        contacts,
        Joints(joint_names, torques, _reach(wrenches, torques), saturated[:count]),
        _constraints(solution, saturated),
        models.of_hand(hand) if models else NO_SOLIDS,
        models.of_object(tick.shape or grasp.shape) if models else NO_SOLIDS,
    )


def _reach(wrenches: Wrenches, torques: Array) -> Array:
    """Each joint's limit in the direction of its torque, or else its effort."""
    count = len(torques)
    ends = np.where(torques < 0, -wrenches.lower[:count], wrenches.upper[:count])
    return np.asarray(np.where((ends > 0) & ~np.isnan(torques), ends, wrenches.effort[:count]))


def _contacts(tick: Tick, wrenches: Wrenches) -> Contacts:
    solution, grasp = tick.solution, tick.solution.grasp
    count = len(wrenches.arms)
    unknown = np.full((count, 3), math.nan)
    forces = measured = unknown
    spins = use = measured_use = unknown[:, 0]
    sliding_share, bits = np.ones(count), np.zeros(count, np.int64)
    if solution.ok:
        forces, spins, use = _spatial(solution.forces), solution.spins, solution.friction_use
        bits = marks.of_forces(solution, wrenches, use)
        if spins.any():
            most = wrenches.gains[:, 3] * solution.normal_forces
            spin_use = np.abs(spins) / np.where((most > 0) & (use > 0), most, np.inf)
            sliding_share = (1 - spin_use.clip(max=1.0) ** wrenches.norms) ** (1 / wrenches.norms)
    bits = np.where((wrenches.max_force > 0) | (wrenches.adhesion > 0), bits, Mark.INACTIVE.bit)
    if tick.measured is not None:
        measured = _spatial(np.frombuffer(tick.measured).reshape(count, 2 if grasp.planar else 3))
        more, measured_use = marks.of_measured(measured, forces, wrenches)
        bits = bits | more
    labels = enumerate(zip(*wrenches.problem.labels[:2], strict=True))
    return Contacts(
        [str(name or link or f"contact {index}") for index, (name, link) in labels],
        wrenches.center + wrenches.arms,
        wrenches.frames,
        wrenches.gains[:, 1:],
        wrenches.norms.copy(),
        wrenches.adhesion,
        forces,
        spins,
        use,
        sliding_share,
        measured,
        measured_use,
        bits,
    )


def _constraints(solution: Solution, saturated: Flags) -> Constraints:
    """They are the last of a problem's rows."""
    given = solution.grasp.constraints
    known = given and (solution.ok or solution.status is Status.INFEASIBLE)
    return Constraints(
        [each.name or f"constraint {index}" for index, each in enumerate(given)],
        [float(np.vdot(c.forces, solution.forces)) if solution.ok else math.nan for c in given],
        [each.lower for each in given],
        [each.upper for each in given],
        saturated[-len(given) :] if known else np.zeros(len(given), bool),
    )


def _spatial(vectors: Array) -> Array:
    return vectors if vectors.shape[1] == 3 else np.pad(vectors, ((0, 0), (0, 1)))
