"""Stacking a grasp's cones into one `ConeProgram`, for people and for the general solver."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt import cones
from graspopt._inputs import Array
from graspopt.grasp.problem.contact import Contact
from graspopt.grasp.problem.fields import (
    CLOSEST,
    CLOSEST_WEIGHT,
    MAX_MARGIN,
    MIN_EFFORT,
    MIN_MAX,
    MIN_NORM,
    MIN_TOTAL,
)
from graspopt.grasp.problem.wrenches import Wrenches, facet_normals
from graspopt.solver import ConeProgram

_ROUNDING = 2e-15
_MOST_DENSE = 1_000_000  # entries of A


class Stacked(NamedTuple):
    """A grasp's program, with the way back from its variables and multipliers."""

    program: ConeProgram
    stretch: Array  # the `used` gauge coordinates are the first variables times this
    limited: Array  # (n,) 1 for each joint with a limit; the last rows are theirs, in groups


class _Rows:
    """Ax + s = b, gathered a cone at a time."""

    def __init__(self) -> None:
        self.cones: list[cones.Cone] = []
        self.b: list[float] = []
        self.triplets: list[tuple[NDArray[Any], ...]] = []

    def add(
        self, cone: cones.Cone, columns: list[int], slack: Array, offset: Array | float
    ) -> None:
        """Ask that slack @ x[columns] + offset lie in the cone."""
        row, column = np.nonzero(slack)
        self.triplets.append((-slack[row, column], row + len(self.b), np.take(columns, column)))
        self.b += np.broadcast_to(offset, cone.dim).tolist()
        self.cones.append(cone)

    def at_least_zero(self, columns: list[int], slack: Array, offset: Array | float = 0.0) -> None:
        if len(slack):
            self.add(cones.Nonnegative(len(slack)), columns, slack, offset)


def _friction(contact: Contact) -> tuple[cones.Cone, Array]:
    """A cone, and the map into it from the contact's own. Flat-sided cones become their facets."""
    cone = contact.cone
    if not isinstance(cone, cones.POrder) or cone.p not in (1, math.inf):
        return cone, np.eye(cone.dim)
    sides = facet_normals(cone.p, cone.dim - 1)
    return cones.Nonnegative(len(sides)), np.column_stack([np.ones(len(sides)), sides])


def _add_contact(
    rows: _Rows, contact: Contact, own: list[int], sizes: Array, objective: int, last: int
) -> None:
    cone, slack = _friction(contact)
    if objective == MAX_MARGIN:
        rows.add(cone, [*own, last], np.column_stack([slack, -slack[:, 0]]), 0.0)
    else:
        rows.add(cone, own, slack, 0.0)
    if contact.min_force > 0:
        rows.at_least_zero(own[:1], np.ones((1, 1)), -contact.min_force)
    if contact.max_force < math.inf:
        rows.at_least_zero(own[:1], -np.ones((1, 1)), contact.max_force)
    if objective == MIN_MAX:
        rows.add(cones.SecondOrder(len(own) + 1), [last, *own], np.diag([1.0, *sizes]), 0.0)


def _add_joints(rows: _Rows, wrenches: Wrenches, stretch: Array, objective: int) -> Array:
    """Returns 1 for each joint that has a limit."""
    limited, count = np.isfinite(wrenches.effort), len(stretch)
    effort, bias = wrenches.effort[limited], wrenches.bias[limited]
    torques = wrenches.on_joints[limited][:, wrenches.used] * stretch
    for sign in (1.0, -1.0):
        rows.at_least_zero(list(range(count)), -sign * torques, effort - sign * bias)
    for sign in (1.0, -1.0) if objective == MIN_EFFORT else ():
        slack = np.column_stack([-sign * torques, effort])
        rows.at_least_zero(list(range(count + 1)), slack, -sign * bias)
    return limited.astype(float)


def _equations(wrenches: Wrenches, balance: Array, load: Array) -> tuple[Array, Array]:
    """The balance's matrix and load, without entries that are only rounding.

    A solver that takes any units must read a row of rounding errors, such as the torque of a
    pinch at the angles 0 and π about its own axis, as a constraint in very small units.
    """
    extent = np.abs(wrenches.center).max() + np.abs(wrenches.arms).max(initial=0.0)
    columns = np.column_stack([wrenches.on_object, load])
    forces, torques = np.abs(columns).reshape(2, 3, -1).max(axis=1)
    noise = _ROUNDING * np.abs(balance) @ np.repeat([forces, torques + extent * forces], 3, axis=0)
    equations = balance @ columns
    equations[np.abs(equations) <= noise] = 0.0
    return equations[:, :-1], equations[:, -1]


def stack(
    contacts: tuple[Contact, ...], wrenches: Wrenches, balance: Array, load: Array, objective: int
) -> Stacked:
    """See `Grasp.program`.

    Args:
        balance: Maps a spatial wrench to the equations of balance that the program is to have.
    """
    slopes = np.where(wrenches.norms == 2, wrenches.gains[:, 1:3].max(axis=1, initial=0.0), 1.0)
    stretch = np.ones_like(wrenches.gains)
    stretch[:, 1:] /= np.where(slopes > 0, slopes, 1.0)[:, None]
    sizes = (wrenches.weights * stretch).ravel()[wrenches.used]
    stretch = stretch.ravel()[wrenches.used]
    count, equations = len(stretch), len(balance)
    extra = {MIN_NORM: 0, MIN_TOTAL: 0, CLOSEST: equations}.get(objective, 1)
    everything = list(range(count))
    starts = np.cumsum([0, *np.count_nonzero(wrenches.gains, axis=1)])

    rows = _Rows()
    net, right = _equations(wrenches, balance, load)
    net = net[:, wrenches.used] * stretch
    if objective == CLOSEST:
        net = np.hstack([net, -np.eye(equations)])
    rows.add(cones.Zero(equations), list(range(net.shape[1])), -net, -right)
    for index, contact in enumerate(contacts):
        own = slice(starts[index], starts[index + 1])
        goal = objective if wrenches.active[index] else MIN_TOTAL  # out of touch, it has no margin
        _add_contact(rows, contact, everything[own], sizes[own], goal, count)
    if extra == 1:
        rows.at_least_zero([count], np.ones((1, 1)))
    limited = _add_joints(rows, wrenches, stretch, objective)

    cost, curvature = np.zeros(count + extra), None
    if objective == MIN_TOTAL:
        cost[starts[:-1]] = 1.0
    elif objective == MIN_NORM:
        curvature = sizes**2
    elif objective == CLOSEST:
        curvature = np.concatenate([CLOSEST_WEIGHT * sizes**2, np.ones(extra)])
    else:
        cost[count] = -1.0 if objective == MAX_MARGIN else 1.0
    return Stacked(_program(rows, cost, curvature), stretch, limited)


def _program(rows: _Rows, cost: Array, curvature: Array | None) -> ConeProgram:
    from scipy import sparse

    values, row, column = (np.concatenate(part) for part in zip(*rows.triplets, strict=True))
    shape = (len(rows.b), len(cost))
    matrix = sparse.csr_array((values, (row.astype(int), column.astype(int))), shape=shape)
    if shape[0] * shape[1] <= _MOST_DENSE:
        dense = None if curvature is None else np.diag(curvature)
        return ConeProgram(cost, matrix.toarray(), rows.b, rows.cones, dense)
    quadratic = None if curvature is None else sparse.diags_array(curvature, format="csr")
    return ConeProgram(cost, matrix, rows.b, rows.cones, quadratic)
