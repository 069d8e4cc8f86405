"""MuJoCo's contacts, seen from the held body."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, kernel
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array, frozen
from graspopt._mujoco import contact_table as at
from graspopt._mujoco import library
from graspopt._mujoco.bodies import name_of
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.problem import Labels, table_of
from graspopt.sim.snapshot import WORLD

_IGNORED, _HELD, _UNBOUNDED, _BOUNDED = range(4)  # what a geom is to the grasp
_INDEX, _OTHER, _SIGN = range(3)  # a contact's place in the data, what it touches, and its frame's


class Measurement(NamedTuple):
    """What the simulator applies to the object, in the order of the grasp's k contacts.

    Attributes:
        forces: (k, 3) In N, in the world frame, with the pull of adhesion.
        spins: (k,) The moment about each normal, in N·m.
        normal_forces: (k,) How hard each presses, in N, which leaves its adhesion out.
        wrench: (6,) Their sum about the centre of mass, with the moments of rolling friction.
    """

    forces: Array
    spins: Array
    normal_forces: Array
    wrench: Array


class Surroundings:
    """All that can touch the object: the model's geoms, and then its flexes.

    A contact counts if it can carry force: within the margin, or adhesive and within the gap.
    Contacts are in the order of what they touch.

    Args:
        links: The hand's links by body, or None for a grasp without joints.
        counted: The bodies whose contacts count, or None for all.
    """

    def __init__(
        self, model: Any, held: list[int], links: dict[int, str] | None, counted: list[int] | None
    ) -> None:
        mujoco, flexes = library.mujoco(), range(model.nflex)
        owners = model.geom_bodyid.tolist() + [0] * len(flexes)
        self._model, self._options = model, model.opt
        self._pyramidal = int(mujoco.mjtCone.mjCONE_PYRAMIDAL)
        self._names = [_name(model, geom) for geom in range(model.ngeom)]
        self._names += [
            mujoco.mj_id2name(model, mujoco.mjtObj.mjOBJ_FLEX, i) or f"flex {i}" for i in flexes
        ]
        self._links = [None if links is None else links.get(body, WORLD) for body in owners]
        roles = np.array([_UNBOUNDED if x == WORLD else _BOUNDED for x in self._links], np.intp)
        if counted is not None:
            roles[~np.isin(owners, counted)] = _IGNORED
        roles[np.isin(owners, held)] = _HELD
        self._roles, self._geoms = roles, model.ngeom
        self._last: tuple[list[int], Labels] = [], Labels()
        self._tables: dict[tuple[int, int], at.ContactTable] = {}

    def contacts(
        self, data: Any, scale: float = 1.0, least: float = 0.0, most: float = math.inf
    ) -> tuple[Array, Labels]:
        """A packed grasp without a center, and its labels. `scale` is a factor on friction."""
        packed, found = self._read(data, scale, least, most)
        others = found[_OTHER].tolist()
        if others != self._last[0]:
            names, links = (tuple(x[i] for i in others) for x in (self._names, self._links))
            self._last = others, Labels(names, links)
        return packed, self._last[1]

    def measure(self, data: Any, center: Array) -> Measurement:
        """The forces that the data holds."""
        packed, (indices, _, signs) = self._read(data, 1.0, 0.0, math.inf)
        local, read = np.zeros((len(indices), 6)), library.mujoco().mj_contactForce
        for index, row in zip(indices.tolist(), local, strict=True):
            read(self._model, data, index, row)
        table = table_of(packed, len(indices))
        frames = (data.contact.frame[indices] * signs[:, None]).reshape(-1, 3, 3)
        forces, moments = (local.reshape(-1, 2, 3) @ frames).swapaxes(0, 1)
        torque = moments.sum(axis=0) + _moment_of(table[:, :3] - center, forces)
        wrench = np.concatenate([forces.sum(axis=0), torque])
        pressing = local[:, 0] + table[:, fields.ADHESION]
        return Measurement(*map(frozen, (forces, local[:, 3], pressing, wrench)))

    def _read(
        self, data: Any, scale: float, least: float, most: float
    ) -> tuple[Array, NDArray[np.intp]]:
        key = id(data), data.ncon  # a table keeps its data alive, and so its id taken
        if (table := self._tables.get(key)) is None:
            table = self._tables[key] = at.contact_table(data)
        found = np.empty((3, key[1]), np.intp)
        count = _find_contacts(*table, self._roles, self._geoms, found)
        packed = np.zeros(fields.CONTACTS + fields.FIELDS * count)
        norm = 1.0 if self._options.cone == self._pyramidal else 2.0
        _write_contacts(*table, self._roles, found, scale, least, most, norm, packed)
        return packed, found[:, :count]


@inlined
def _adhesion(numbers: Span, columns: NDArray[np.intp]) -> float:
    return numbers[columns[at.ADHESION]] if columns[at.ADHESION] >= 0 else 0.0


@kernel
def _find_contacts(
    floats: Array,
    integers: NDArray[np.int32],
    columns: NDArray[np.intp],
    roles: NDArray[np.intp],
    geoms: int,
    found: NDArray[np.intp],
) -> int:
    """Write a column of `found` for each contact that counts, and return how many do."""
    count, geom, flex = 0, columns[at.GEOM], columns[at.FLEX]
    for i in range(len(floats)):
        numbers = span_of(floats) + i * floats.shape[1]
        first = integers[i, geom] if integers[i, geom] >= 0 else geoms + integers[i, flex]
        second = (
            integers[i, geom + 1] if integers[i, geom + 1] >= 0 else geoms + integers[i, flex + 1]
        )
        # The frame, and the force in it, are those of the second geom.
        own, other, sign = (second, first, 1) if roles[second] == _HELD else (first, second, -1)
        is_near = numbers[columns[at.DIST]] <= numbers[columns[at.MARGIN]]
        acts = (integers[i, columns[at.EXCLUDE]] == 0) & (
            is_near | (_adhesion(numbers, columns) > 0)
        )
        if acts & (roles[own] == _HELD) & (roles[other] >= _UNBOUNDED):
            place = count
            while place > 0 and found[_OTHER, place - 1] > other:
                for row in range(3):
                    found[row, place] = found[row, place - 1]
                place -= 1
            found[_INDEX, place], found[_OTHER, place], found[_SIGN, place] = i, other, sign
            count += 1
    return count


@kernel
def _write_contacts(
    floats: Array,
    integers: NDArray[np.int32],
    columns: NDArray[np.intp],
    roles: NDArray[np.intp],
    found: NDArray[np.intp],
    scale: float,
    least: float,
    most: float,
    norm: float,
    packed: Array,
) -> None:
    for k in range((len(packed) - fields.CONTACTS) // fields.FIELDS):
        contact, i = fields.contact_at(span_of(packed), k), found[_INDEX, k]
        numbers = span_of(floats) + i * floats.shape[1]
        for x in range(3):
            contact[fields.POSITION + x] = numbers[columns[at.POS] + x]
            contact[fields.NORMAL + x] = found[_SIGN, k] * numbers[columns[at.FRAME] + x]
            contact[fields.TANGENT + x] = found[_SIGN, k] * numbers[columns[at.FRAME] + 3 + x]
            acts = integers[i, columns[at.DIM]] >= max(3, x + 2)  # μ₁ and μ₂, and then torsion
            contact[fields.MU + x] = scale * numbers[columns[at.FRICTION] + x] if acts else 0.0
        lower, upper = (least, most) if roles[found[_OTHER, k]] == _BOUNDED else (0.0, math.inf)
        contact[fields.ADHESION] = pull = _adhesion(numbers, columns)
        if numbers[columns[at.DIST]] > numbers[columns[at.MARGIN]]:  # across a gap it can't push
            lower, upper = 0.0, min(upper, pull)
        contact[fields.MIN_FORCE], contact[fields.MAX_FORCE] = lower, upper
        contact[fields.NORM], contact[fields.ACTIVE] = norm, 1.0


def _moment_of(arms: Array, forces: Array) -> Array:
    """(3,) Σ arm × force."""
    sums = arms.T @ forces
    return np.array([sums[1, 2] - sums[2, 1], sums[2, 0] - sums[0, 2], sums[0, 1] - sums[1, 0]])


def _name(model: Any, geom: int) -> str:
    """A geom's body. The world, and a body without a name, go by the geom's own if it has one."""
    body = model.body(model.geom_bodyid[geom])
    own = str(model.geom(geom).name)
    return own if own and not (body.id and body.name) else name_of(body, "body")
