"""From contacts, given as objects or as arrays, and a hand to a `Problem`."""

import functools
import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, real_array
from graspopt._text import printable
from graspopt.errors import InputError
from graspopt.grasp.problem import arguments, fields
from graspopt.grasp.problem.arguments import broadcast, friction_pairs, positive_efforts, vectors
from graspopt.grasp.problem.constraint import Constraint, constraint_rows
from graspopt.grasp.problem.contact import (
    Contact,
    check_contact_count,
    label,
    packed_contacts,
)
from graspopt.grasp.problem.features import find_features
from graspopt.grasp.problem.fields import ACTIVE, MAX_FORCE, MU, NORM, NORMAL, POSITION, TANGENT
from graspopt.grasp.problem.problem import Labels, Problem, form_of, table_of
from graspopt.grasp.problem.protocols import PosedHand
from graspopt.grasp.problem.row_packing import pack_rows
from graspopt.grasp.problem.rows import Rows

ORIGIN = (0.0, 0.0, 0.0)

OPTION_FIELDS = {
    "torsion": fields.TORSION,
    "min_force": fields.MIN_FORCE,
    "max_force": MAX_FORCE,
    "norm": NORM,
    "adhesion": fields.ADHESION,
}
"""`Contact`'s keywords that are one number, and their fields."""


@functools.lru_cache(maxsize=16)
def blank(contacts: int, rows: int) -> Array:
    """A packed grasp with every contact's defaults in place, to be copied."""
    check_contact_count(contacts)
    packed = np.zeros(fields.packed_size(contacts, rows, False))
    table_of(packed, contacts)[:, [MAX_FORCE, NORM, ACTIVE]] = math.inf, 2.0, 1.0
    packed.flags.writeable = False
    return packed


@functools.lru_cache(maxsize=16)
def unnamed(contacts: int) -> Labels:
    return Labels((None,) * contacts, (None,) * contacts)


def problem_from_contacts(contacts: Sequence[Contact], center: Any) -> Problem:
    """The problem of contacts that `flatten` gave, without rows."""
    packed, names, links, size = packed_contacts(contacts)
    planar = (size or real_array(center, "center").size) == 2
    return problem_of_contacts(packed, planar, Labels(names, links), center)


def problem_from_arrays(
    geometry: tuple[ArrayLike, ArrayLike, ArrayLike | None],
    mu: ArrayLike,
    center: Any,
    name: object,
    link: object,
    options: dict[str, Any] | None,
) -> Problem:
    """The problem of `Grasp.from_arrays`, without rows.

    Args:
        geometry: The positions, the normals and any tangents.
        options: Some of the `OPTION_FIELDS`.
    """
    positions, normals, tangent = geometry
    points = real_array(positions, "positions")
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        if points.shape != (0,):
            raise InputError(f"positions has shape {points.shape}; expected (k, 3) or (k, 2)")
        points = points.reshape(0, 3)
        normals = normals if real_array(normals, "normals").size else points
    count, size = points.shape
    packed = blank(count, 0).copy()
    table = table_of(packed, count)
    write_geometry(table, points, normals)
    write_friction(table, mu, size == 2)
    if options is not None:
        write_options(table, **options | {"norm": arguments.spelled_norms(options["norm"])})
    if tangent is not None:
        tangents = vectors(tangent, "tangent", points.shape)
        table[:, TANGENT : TANGENT + size] = arguments.given_tangents(tangents)
    labels = unnamed(count)
    if not (name is link is None):
        labels = Labels(arguments.texts(name, "name", count), arguments.texts(link, "link", count))
    return problem_of_contacts(packed, size == 2, labels, center)


def replaced(problem: Problem, center: Any, mu: Any, **options: ArrayLike | None) -> Problem:
    """A problem's contacts without its rows, and with those values that are not None."""
    form = problem.form
    packed = problem.packed[: fields.rows_start(form.contacts)].copy()
    table = table_of(packed, form.contacts)
    if mu is not None:
        write_friction(table, mu, form.planar)
    write_options(table, **options)
    return problem_of_contacts(packed, form.planar, problem.labels._replace(rows=()), center)


def write_geometry(table: Array, positions: Array, normals: ArrayLike) -> None:
    size, directions = positions.shape[1], real_array(normals, "normals")
    if directions.shape != positions.shape:
        directions = vectors(directions, "normals", positions.shape)
    table[:, POSITION : POSITION + size] = positions
    table[:, NORMAL : NORMAL + size] = directions


def write_friction(table: Array, mu: ArrayLike, planar: bool) -> None:
    slopes, shape = real_array(mu, "mu"), (len(table),)
    if slopes.shape in ((), shape):
        table.T[MU : MU + 2] = slopes
    else:
        table[:, MU : MU + 2] = friction_pairs(slopes, shape, planar)


def write_options(table: Array, **options: ArrayLike | None) -> None:
    """Write those of `OPTION_FIELDS` that are given."""
    for name, option in options.items():
        if option is not None:
            values, shape = real_array(option, name), (len(table),)
            fits = values.shape in ((), shape)
            table[:, OPTION_FIELDS[name]] = values if fits else broadcast(values, name, shape)


def lay_flat(table: Array) -> None:
    """Make spatial contacts in z = 0 planar: friction along the one tangent that the plane has."""
    table[..., TANGENT] = -table[..., NORMAL + 1]
    table[..., TANGENT + 1] = table[..., NORMAL]
    table[..., MU + 1] = 0.0
    table[..., NORM] = np.where(table[..., NORM] >= 1, 2.0, table[..., NORM])


def problem_of_contacts(
    packed: Array, planar: bool, labels: Labels, center: Any = ORIGIN
) -> Problem:
    """The problem of a packed grasp's contacts alone, or an error on the first invalid one.

    Any center but `ORIGIN` itself is checked, and replaces the packed one.
    """
    if center is not ORIGIN:
        packed[: fields.CONTACTS] = arguments.center_of(center, planar)
    count = len(labels.names)
    if planar:
        lay_flat(table_of(packed, count))
    features = find_features(packed, count, packed.size, planar, False)
    if features < 0:
        index = -1 - features
        raise InputError(fault(table_of(packed, count)[index], planar, index, labels.names[index]))
    return Problem(form_of(count, 0, 0, planar, features), packed, labels)


def with_rows(
    problem: Problem, hand: PosedHand | None, constraints: tuple[Constraint, ...]
) -> Problem:
    """A problem's contacts, with the rows of a hand and then those of some constraints."""
    short_cut = None if constraints else getattr(hand, "__with_rows__", None)
    if short_cut is not None and (found := short_cut(problem)) is not None:
        return cast(Problem, found)
    groups = [] if hand is None else [hand_rows(hand, problem)]
    joints = len(groups[0].lower) if groups else 0
    if constraints:
        groups.append(constraint_rows(constraints, problem.form.contacts, problem.form.planar))
    return pack_rows(problem, groups, joints)


def with_hand_rows(problem: Problem, rows: Rows, linked: Any) -> Problem:
    """The problem with other rows for its hand, which are on the contacts `linked`."""
    rows = _on_all_contacts(rows, linked, problem.form.contacts)
    return pack_rows(problem, [rows, *problem.labels.rows[1:]], problem.form.joints)


def depends_on_touch(hand: object) -> bool:
    """Whether a hand's rows change with which contacts touch, as a finger that none loads sags."""
    return hasattr(hand, "rows") and hand.rows([], np.zeros((0, 3))).servo_limited is not None


def hand_rows(hand: PosedHand, problem: Problem) -> Rows:
    """The rows of a hand on a problem's contacts. A contact without a link adds to none."""
    links, table = problem.labels.links, problem.contacts
    points, count = table[:, POSITION : POSITION + 3], len(links)
    has_rows, active = hasattr(hand, "rows"), table[:, ACTIVE].tolist()
    if has_rows and not all(active) and depends_on_touch(hand):
        links = [link if touches else None for link, touches in zip(links, active, strict=True)]
    linked: Any = range(count)
    if None in links:
        linked = [index for index in linked if links[index] is not None]
        links, points = [links[index] for index in linked], points[linked]
    if has_rows:
        return _on_all_contacts(cast(Any, hand).rows(list(links), points.copy()), linked, count)
    joints, names = tuple(hand.joints), [str(link) for link in links]
    found = hand.jacobians(names, points.copy()) if names else np.zeros((0, 6, len(joints)))
    bias = finite_array(hand.bias, "the hand's bias", (len(joints),))
    rows = joint_rows(found, bias, positive_efforts(hand.effort, bias.shape), joints)
    return _on_all_contacts(rows, linked, count)


def _on_all_contacts(rows: Rows, linked: Any, count: int) -> Rows:
    shape = (len(linked), 6, len(rows.offset))
    given = finite_array(rows.jacobians, "the hand's Jacobians", shape)
    if len(linked) == count and given is rows.jacobians:
        return rows
    jacobians = np.zeros((count, *shape[1:]))
    jacobians[linked] = given
    return Rows(jacobians, *rows[1:])


def joint_rows(jacobians: Array, bias: Array, effort: Array, joints: tuple[str, ...]) -> Rows:
    """The rows |Jᵀf + bias| ≤ effort, of joints that each have a motor of their own."""
    return Rows(jacobians, np.array(bias), -effort, +effort, +effort, _joint_names(joints))


@functools.lru_cache(maxsize=16)
def _joint_names(joints: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f'joint "{printable(name)}"' for name in joints)


def problem_of_first_release(state: dict[str, Any]) -> Problem:
    """From a `Grasp` that 0.1.0 pickled: 16 fields a contact, then efforts, bias and Jacobians."""
    count, joints, old = state["_count"], state["_joints"], np.array(state["_packed"])
    center, table, hand = np.split(old, [3, 3 + 16 * count])
    packed, table = blank(count, 0).copy(), table.reshape(count, 16)
    packed[:3], table_of(packed, count)[:, :16] = center, table
    problem = problem_of_contacts(
        packed, state["_planar"], Labels(tuple(state["_names"]), tuple(state["_links"]))
    )
    if not joints:
        return problem
    effort, bias, jacobians = np.split(hand, [joints, 2 * joints])
    rows = joint_rows(
        jacobians.reshape(count, 6, joints), bias, effort, tuple(state["_hand"].joints)
    )
    return pack_rows(problem, [rows], joints)


def read_contacts(problem: Problem) -> tuple[Contact, ...]:
    rows = zip(problem.contacts, problem.labels.links, problem.labels.names, strict=True)
    return tuple(read_contact(row, problem.form.planar, link, name) for row, link, name in rows)


def read_contact(row: Array, planar: bool, link: str | None, name: str | None) -> Contact:
    size = 2 if planar else 3
    if not row[ACTIVE]:  # out of touch: it can't press or pull
        row = row.copy()
        row[fields.MIN_FORCE] = row[MAX_FORCE] = row[fields.ADHESION] = 0.0
    tangent = row[TANGENT : TANGENT + 3]
    return Contact(
        row[POSITION : POSITION + size],
        row[NORMAL : NORMAL + size],
        row[MU] if planar or np.unique(row[MU : MU + 2]).size == 1 else row[MU : MU + 2],
        tangent=None if planar or not tangent.any() else tangent,
        link=link,
        name=name,
        **{key: row[field] for key, field in OPTION_FIELDS.items()},
    )


def fault(row: Array, planar: bool, index: int, name: str | None = None) -> str:
    """What is wrong with a contact that `find_features` refused."""
    row = np.where(np.arange(len(row)) == ACTIVE, 1.0, row)
    if np.isnan(row[TANGENT : TANGENT + 3]).all():
        return f"{label(index, name)}: tangent is zero or NaN; expected a direction"
    try:
        read_contact(row, planar, None, None)
    except InputError as error:
        return f"{label(index, name)}: {str(error).removeprefix('contact: ')}"
    return f"{label(index, name)}: tangent is too near the normal; it must lean across it"
