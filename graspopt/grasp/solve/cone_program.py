"""The problem as one `ConeProgram`. It takes every feature, and the compiled methods match it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt import cones, solver
from graspopt._inputs import Array, frozen
from graspopt.grasp.problem import answer, objectives
from graspopt.grasp.problem.friction import facet_normals, friction_cone
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.objectives import CLOSEST, MAX_MARGIN, MIN_NORM, MIN_TOTAL
from graspopt.grasp.problem.target import read_target
from graspopt.grasp.problem.wrenches import Wrenches

_ROUNDING = 2e-15
_MOST_DENSE = 1_000_000  # entries of A


class Stacked(NamedTuple):
    """A grasp's program, and how to read its variables and multipliers."""

    program: solver.ConeProgram
    stretch: Array  # the `used` gauge coordinates are the first variables times this
    spare: NDArray[np.intp]  # the inputs that are the last variables
    sides: list[tuple[NDArray[np.intp], float]]  # the last constraints: which rows, and their sign
    constant: float  # what the cost leaves out


class _Constraints:
    """Ax + s = b, gathered a cone at a time."""

    def __init__(self) -> None:
        self.cones: list[cones.Cone] = []
        self.b: list[float] = []
        self.triplets: list[tuple[NDArray[Any], ...]] = []

    def add(self, cone: cones.Cone, columns: Any, slack: Array, offset: Any = 0.0) -> None:
        """Ask that slack @ x[columns] + offset lie in the cone."""
        row, column = np.nonzero(slack)
        self.triplets.append((-slack[row, column], row + len(self.b), np.take(columns, column)))
        self.b += np.broadcast_to(offset, cone.dim).tolist()
        self.cones.append(cone)

    def program(self, cost: Array, curvature: Array) -> solver.ConeProgram:
        from scipy import sparse

        values, row, column = (np.concatenate(part) for part in zip(*self.triplets, strict=True))
        shape = (len(self.b), len(cost))
        matrices = [sparse.csr_array((values, (row.astype(int), column.astype(int))), shape=shape)]
        matrices += [sparse.diags_array(curvature, format="csr")] if curvature.any() else []
        given: list[Any] = [m.toarray() if math.prod(shape) <= _MOST_DENSE else m for m in matrices]
        return solver.ConeProgram(cost, given[0], self.b, self.cones, *given[1:])


def _add_contact(
    program: _Constraints, wrenches: Wrenches, index: int, own: range, margin: int | None
) -> None:
    """Its cone, less any margin, and its bounds. A cone with flat sides becomes its facets."""
    cone = friction_cone(wrenches.gains[index, 1:], wrenches.norms[index])
    slack = np.eye(cone.dim)
    if isinstance(cone, cones.POrder) and cone.p in (1, math.inf):
        sides = facet_normals(cone.p, cone.dim - 1)
        cone, slack = cones.Nonnegative(len(sides)), np.column_stack([np.ones(len(sides)), sides])
    if margin is None:
        program.add(cone, own, slack)
    else:
        program.add(cone, [*own, margin], np.column_stack([slack, -slack[:, 0]]))
    if wrenches.min_force[index] > 0:
        program.add(cones.Nonnegative(1), own, np.ones((1, 1)), -wrenches.min_force[index])
    if wrenches.max_force[index] < math.inf:
        program.add(cones.Nonnegative(1), own, -np.ones((1, 1)), wrenches.max_force[index])


def _add_rows(
    program: _Constraints, wrenches: Wrenches, inputs: Array, border: int | None
) -> list[tuple[NDArray[np.intp], float]]:
    """Bound u = inputs @ x + offset, and with a border ask for |u| ≤ effort·border too."""
    lower, upper, effort, sides = wrenches.lower, wrenches.upper, wrenches.effort, []
    ranged, nothing = lower < upper, np.zeros_like(effort)
    groups = [
        (cones.Nonnegative, 1.0, ranged & (upper < math.inf), upper, nothing),
        (cones.Nonnegative, -1.0, ranged & (lower > -math.inf), lower, nothing),
        (cones.Zero, 1.0, ~ranged, upper, nothing),
    ]
    for sign in () if border is None else (1.0, -1.0):
        groups.append((cones.Nonnegative, sign, effort < math.inf, nothing, effort))
    for kind, sign, chosen, bound, share in groups:
        if (rows := np.flatnonzero(chosen)).size:
            slack = np.column_stack([-sign * inputs[rows], share[rows]])
            columns = [*range(inputs.shape[1]), border or 0]
            program.add(kind(rows.size), columns, slack, sign * (bound - wrenches.offset)[rows])
            sides.append((rows, sign))
    return sides


def _equations(wrenches: Wrenches, balance: Array, loads: list[Array]) -> Array:
    """The balance of the variables, the load and the direction, less entries that are rounding.

    A solver that takes any units must read a row of rounding errors, such as the torque of a
    pinch at the angles 0 and π about its own axis, as a constraint in very small units.
    """
    extent = np.abs(wrenches.center).max() + np.abs(wrenches.arms).max(initial=0.0)
    columns = np.column_stack([wrenches.on_object[:, wrenches.used], *loads])
    forces, torques = np.abs(columns).reshape(2, 3, -1).max(axis=1)
    noise = _ROUNDING * np.abs(balance) @ np.repeat([forces, torques + extent * forces], 3, axis=0)
    equations: Array = balance @ columns
    equations[np.abs(equations) <= noise] = 0.0
    return equations


def stack(wrenches: Wrenches, balance: Array, record: Array, objective: int) -> Stacked:
    """The program for a record's load: see `Grasp.program`.

    Args:
        balance: Maps a spatial wrench to the equations of balance that the program is to have.
    """
    slopes = np.where(wrenches.norms == 2, wrenches.gains[:, 1:3].max(axis=1, initial=0.0), 1.0)
    stretch = np.ones_like(wrenches.gains)
    stretch[:, 1:] /= np.where(slopes > 0, slopes, 1.0)[:, None]
    sizes, stretch = (
        (wrenches.weights * stretch).ravel()[wrenches.used],
        stretch.ravel()[wrenches.used],
    )
    count, coupling = len(stretch), wrenches.problem.coupling
    extra = {MIN_NORM: 0, MIN_TOTAL: 0, CLOSEST: len(balance)}.get(objective, 1)
    spare = np.flatnonzero(coupling.diagonal())
    starts = np.cumsum([0, *np.count_nonzero(wrenches.gains, axis=1)])

    program, scaled = _Constraints(), objective >= objectives.MAX_LOAD
    loads = [record[:6] + wrenches.pull] + [record[answer.DIRECTION : answer.TWIST]] * scaled
    equations = _equations(wrenches, balance, loads)
    more = -np.eye(extra) if objective == CLOSEST else equations[:, count + 1 :]
    matrix = np.hstack([equations[:, :count] * stretch, more])
    program.add(cones.Zero(len(balance)), range(matrix.shape[1]), -matrix, -equations[:, count])
    for index, active in enumerate(wrenches.active):
        own = range(starts[index], starts[index + 1])
        _add_contact(
            program, wrenches, index, own, count if active and objective == MAX_MARGIN else None
        )
        if active and objective == objectives.MIN_MAX:
            program.add(cones.SecondOrder(len(own) + 1), [count, *own], np.diag([1.0, *sizes[own]]))
    if objective >= objectives.MIN_MAX:
        program.add(cones.Nonnegative(1), [count], np.ones((1, 1)))
    on_rows = wrenches.on_rows[:, wrenches.used] * stretch
    inputs = np.hstack([on_rows, np.zeros((len(on_rows), extra)), coupling[:, spare]])
    sides = _add_rows(
        program, wrenches, inputs, count if objective == objectives.MIN_EFFORT else None
    )

    (cost, curvature), constant = np.zeros((2, inputs.shape[1])), 0.0
    if objective == MIN_TOTAL:
        cost[starts[:-1]] = 1.0
    elif objective in (MIN_NORM, CLOSEST):
        target, weights = read_target(wrenches.problem.form, record)
        weights = weights * (
            objectives.CLOSEST_WEIGHT / weights.max(initial=0.0) if extra and count else 1.0
        )
        local = np.pad(np.einsum("kij,kj->ki", wrenches.frames, target), ((0, 0), (0, 1)))
        each = np.repeat(weights, 4)[wrenches.used]
        curvature[:count], cost[:count] = (
            each * sizes**2,
            -each * sizes * local.ravel()[wrenches.used],
        )
        constant = 0.5 * float(weights @ (target**2).sum(axis=1))
        curvature[count : count + extra] = 1.0
    else:
        cost[count] = -1.0 if objective in (MAX_MARGIN, objectives.MAX_LOAD) else 1.0
    return Stacked(program.program(cost, curvature), stretch, spare, sides, constant)


def _natural_balance(wrenches: Wrenches, objective: int) -> Array:
    """Maps a wrench to its force and its torque about the contacts' mean, over their spread."""
    mean, length = np.zeros(3), wrenches.length
    if objective != CLOSEST and len(wrenches.arms):
        mean = wrenches.arms.mean(axis=0)
        spread = np.linalg.norm(wrenches.arms - mean, axis=1).max()
        spread = max(spread, wrenches.gains[:, 3].max())
        length = spread if spread > 1e-12 * length else length
    balance = np.eye(6)
    balance[3:, :3] = np.cross(mean, np.eye(3))
    balance[3:] /= length
    return balance[PLANE] if wrenches.problem.form.planar else balance


def solve(wrenches: Wrenches, record: Array, objective: int, tol: float, method: str) -> Array:
    """The general solver's claim on a record's load, for the check.

    It is laid out as a record, with the gauge coordinates (k, 4) from HEAD on, the program's cost
    as the OBJECTIVE, its border as the REACH, and how far each spare input is from its idle value.
    """
    balance, form = _natural_balance(wrenches, objective), wrenches.problem.form
    program, stretch, spare, sides, constant = stack(wrenches, balance, record, objective)
    result = solver.solve(program, method=method, tol=tol)
    x, z, claim = np.nan_to_num(result.x), np.nan_to_num(result.z), np.zeros(form.record_size)
    code = answer.STATUSES.index(result.status)
    claim[answer.STATUS : answer.FEASIBLE] = (
        code,
        result.objective + constant,
        result.gap,
        result.iterations,
    )
    claim[answer.REACH] = x[len(stretch)] if objective >= objectives.MIN_MAX else 0.0
    claim[answer.HEAD + np.flatnonzero(wrenches.used)] = x[: len(stretch)] * stretch
    idle = np.clip(0.0, wrenches.lower, wrenches.upper)[spare] * result.ok
    claim[form.inputs][spare] = x[len(x) - len(spare) :] - idle
    claim[answer.TWIST : answer.STATUS] = z[: len(balance)] @ balance
    for rows, sign in reversed(sides):
        z, own = np.split(z, [len(z) - len(rows)])
        claim[form.rates][rows] += sign * own
    return frozen(claim)
