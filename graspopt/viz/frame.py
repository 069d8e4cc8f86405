"""Everything that a picture shows of one tick, as arrays in the world frame."""

import math
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp import Grasp, Grip, Solution
from graspopt.grasp.explain.diagnosis import Flags, limits_reached
from graspopt.grasp.grasp import caveats_of, problem_of, record_of
from graspopt.grasp.grip.readout import Readout
from graspopt.grasp.problem.loads import spatial_load
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.shapes import Shape
from graspopt.solver import Status
from graspopt.viz import marks
from graspopt.viz.marks import Bits, Mark
from graspopt.viz.solids import NO_SOLIDS, ModelCache, Placed


class Contacts(NamedTuple):
    """A row for each of k contacts. NaN stands for a force that is not known.

    Attributes:
        axes: (k, 3, 3) The rows are the normal and the directions of f₁ and f₂.
        friction: (k, 3) μ₁, μ₂ and torsion.
        derated: The same as a grip counts on them, which `use` then refers to. Otherwise NaN.
        adhesion: The pull against the normal, which `forces` and `measured` include.
        sliding_share: The share of the cone's section that spin leaves for sliding.
        marks: The bits of each `Mark` that applies.
    """

    names: list[str]
    positions: Array
    axes: Array
    friction: Array
    derated: Array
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


class Case(NamedTuple):
    """Which of a grip's cases a frame shows."""

    number: int
    name: str
    readout: Readout


class Frame(NamedTuple):
    """One tick. A planar grasp lies in z = 0, and wrenches and twists are about `center`.

    Attributes:
        escape: (6,) Zero unless the object escapes.
        shortfall: (6,) Zero unless the solution is a best effort.
        held: The object.
        caveats: What must follow the word "holds" for a solution, or "".
    """

    solution: Solution | Grip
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
    caveats: str = ""
    case: Case | None = None

    @property
    def best_effort(self) -> bool:
        return isinstance(self.solution, Solution) and self.solution.best_effort


def read(
    solution: Solution,
    shape: Shape | None,
    measured: bytes | None,
    models: ModelCache | None = None,
) -> Frame:
    """The frame of a solution, from the parts of a `Tick`. Without `models` it has no solids."""
    grasp = solution.grasp
    wrenches, planar, hand = Wrenches(problem_of(grasp)), grasp.planar, grasp.hand
    contacts = _contacts(solution, measured, wrenches)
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
    known = solution.ok or solution.status is Status.INFEASIBLE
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
        constraints_of(grasp, contacts.forces, saturated if known else None),
        models.of_hand(hand) if models else NO_SOLIDS,
        models.of_object(shape or grasp.shape) if models else NO_SOLIDS,
        caveats_of(solution, wrenches),
    )


def _reach(wrenches: Wrenches, torques: Array) -> Array:
    """Each joint's limit in the direction of its torque, or else its effort."""
    count = len(torques)
    ends = np.where(torques < 0, -wrenches.lower[:count], wrenches.upper[:count])
    return np.asarray(np.where((ends > 0) & ~np.isnan(torques), ends, wrenches.effort[:count]))


def bare_contacts(wrenches: Wrenches) -> Contacts:
    """The contacts with no forces, marked only as in or out of touch."""
    count = len(wrenches.arms)
    unknown = np.full((count, 3), math.nan)
    labels = enumerate(zip(*wrenches.problem.labels[:2], strict=True))
    return Contacts(
        names=[str(name or link or f"contact {index}") for index, (name, link) in labels],
        positions=wrenches.center + wrenches.arms,
        axes=wrenches.frames,
        friction=wrenches.gains[:, 1:],
        derated=unknown,
        norms=wrenches.norms.copy(),
        adhesion=wrenches.adhesion,
        forces=unknown,
        spins=unknown[:, 0],
        use=unknown[:, 0],
        sliding_share=np.ones(count),
        measured=unknown,
        measured_use=unknown[:, 0],
        marks=np.where((wrenches.max_force > 0) | (wrenches.adhesion > 0), 0, Mark.INACTIVE.bit),
    )


def sliding_share(spins: Array, most: Array, use: Array, norms: Array) -> Array:
    """The share of each cone's section that is left by a spin out of the `most` that it takes."""
    if not spins.any():
        return np.ones(len(spins))
    spin_use = np.abs(spins) / np.where((most > 0) & (use > 0), most, np.inf)
    return np.asarray((1 - spin_use.clip(max=1.0) ** norms) ** (1 / norms))


def _contacts(solution: Solution, measured: bytes | None, wrenches: Wrenches) -> Contacts:
    contacts = bare_contacts(wrenches)
    if solution.ok:
        spins, use = solution.spins, solution.friction_use
        most = wrenches.gains[:, 3] * solution.normal_forces
        contacts = contacts._replace(
            forces=_spatial(solution.forces),
            spins=spins,
            use=use,
            sliding_share=sliding_share(spins, most, use, wrenches.norms),
            marks=np.where(
                contacts.touching, marks.of_forces(solution, wrenches, use), contacts.marks
            ),
        )
    if measured is None:
        return contacts
    forces = _spatial(np.frombuffer(measured).reshape(-1, 2 if solution.grasp.planar else 3))
    bits, use = marks.of_measured(forces, contacts.forces, wrenches)
    return contacts._replace(measured=forces, measured_use=use, marks=contacts.marks | bits)


def constraints_of(grasp: Grasp, forces: Array, saturated: Flags | None) -> Constraints:
    """`saturated` is for all of a problem's rows, of which they are the last."""
    given = grasp.constraints
    return Constraints(
        [each.name or f"constraint {index}" for index, each in enumerate(given)],
        [float(np.vdot(each.forces, forces[:, : 3 - grasp.planar])) for each in given],
        [each.lower for each in given],
        [each.upper for each in given],
        saturated[-len(given) :] if given and saturated is not None else np.zeros(len(given), bool),
    )


def _spatial(vectors: Array) -> Array:
    return vectors if vectors.shape[1] == 3 else np.pad(vectors, ((0, 0), (0, 1)))
