"""The squeeze program, its methods, and the check of their answers.

    minimise ‖y‖   with   Xᵢy + dₗᵢ in contact i's cone in every case l,   Py + q ≥ 0

The cones are in gauge coordinates, and all is scaled so that d is about 1.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from graspopt import cones, solver
from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt.grasp.grip.active_set import solve_active
from graspopt.grasp.grip.lanes import solve_round
from graspopt.grasp.problem.friction import dual_order, facet_normals, p_norm, row_norms
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNDECIDED

TOL = 1e-8
_HORIZON = 1e7  # a certificate must rule out every squeeze up to this many times the loads


class Program(NamedTuple):
    cones: Array  # (k, width, r) X
    offsets: Array  # (cases, k, width) d
    norms: Array  # (k,)
    rows: Array  # (R, r + 1) P and q


class Answer(NamedTuple):
    """A checked optimum, or the weights with which a checked certificate blames each limit."""

    status: int
    y: Array
    multipliers: Array  # for the cones (cases, k, width), and then the rows
    shortage: float = math.inf  # if infeasible: the least push that some blamed limit lacks


@kernel
def _judge(
    matrices: Array, offsets: Array, norms: Array, rows: Array, y: Array, multipliers: Array
) -> tuple[float, float, float, float]:
    """From the program itself: y's worst violation, and of the multipliers moved into their cones,
    dᵀz + qᵀλ, the length of Xᵀz + Pᵀλ, and their sum."""
    (cases, count, width), size = offsets.shape, len(y)
    worst = cost = total = 0.0
    pull, point, summed = np.zeros(size), np.zeros(4), np.zeros(4)
    for index in range(count):
        for part in range(width):
            point[part] = summed[part] = 0.0
            for k in range(size):
                point[part] += matrices[index, part, k] * y[k]
        for case in range(cases):
            d, z = offsets[case, index], multipliers[(case * count + index) * width :]
            tail = point[1] + d[1], point[2] + d[2], point[3] + d[3] if width == 4 else 0.0
            excess = p_norm(tail, norms[index]) - point[0] - d[0]
            worst = excess if not excess <= worst else worst
            tail = z[1], z[2], z[3] if width == 4 else 0.0
            z[0] = max(z[0], p_norm(tail, dual_order(norms[index])))
            for part in range(width):
                cost, summed[part] = cost + d[part] * z[part], summed[part] + z[part]
        total += summed[0]
        for part in range(width):
            for k in range(size):
                pull[k] += summed[part] * matrices[index, part, k]
    for index in range(len(rows)):
        row, weight = rows[index], max(multipliers[cases * count * width + index], 0.0)
        value = row[size]
        for k in range(size):
            value, pull[k] = value + row[k] * y[k], pull[k] + weight * row[k]
        worst, cost, total = max(worst, -value), cost + weight * row[size], total + weight
    square = 0.0
    for value in pull:
        square += value * value
    return worst, cost, math.sqrt(square), total


@kernel
def _verdict(
    claim: int,
    matrices: Array,
    offsets: Array,
    norms: Array,
    rows: Array,
    y: Array,
    multipliers: Array,
) -> tuple[int, float]:
    """The status that the program confirms, and the shortage."""
    worst, cost, pull, total = _judge(matrices, offsets, norms, rows, y, multipliers)
    square = 0.0
    for value in y:
        square += value * value
    gap = 0.5 * square + cost + 0.5 * pull * pull
    if (
        claim == OPTIMAL
        and worst <= TOL * max(math.sqrt(square), 1.0)
        and gap <= TOL * max(square, 1.0)
    ):
        return OPTIMAL, math.inf
    if claim == INFEASIBLE and -cost > max(_HORIZON * pull, TOL * total):
        return INFEASIBLE, -cost / total
    return UNDECIDED, math.inf


def _checked(program: Program, claim: int, y: Array, multipliers: Array) -> Answer:
    status, shortage = _verdict(claim, *program, y, multipliers)
    return Answer(status, y, multipliers, shortage)


def solve(program: Program, is_round: bool) -> Answer:
    """First without the rows, which seldom bind, so that a proof which needs none blames none."""
    if not program.cones.shape[2]:
        return _without_unknowns(program)
    counts = dict.fromkeys((0, len(program.rows)))
    for method, count in itertools.product((solve_active, solve_round) * is_round, counts):
        found = method(program.cones, program.offsets, program.rows, count, TOL / 10)
        if (answer := _checked(program, *found)).status != UNDECIDED:
            return answer
    for tol, count in itertools.product((TOL / 10, TOL / 1e3), counts):
        claim, y, multipliers = _solve_general(program._replace(rows=program.rows[:count]), tol)
        answer = _checked(program, claim, y, np.pad(multipliers, (0, len(program.rows) - count)))
        if answer.status != UNDECIDED:
            break
    return answer


def _without_unknowns(program: Program) -> Answer:
    """No motor can squeeze, so the forces are what they are."""
    tails, orders = (
        program.offsets[..., 1:],
        np.broadcast_to(program.norms, program.offsets.shape[:2]),
    )
    excess = (row_norms(tails, orders) - program.offsets[..., 0]).clip(0.0)
    short = (-program.rows[:, 0]).clip(0.0)
    worst = max(excess.max(initial=0.0), short.max(initial=0.0))
    return Answer(
        OPTIMAL if worst <= TOL else INFEASIBLE,
        np.zeros(0),
        np.append(excess[..., None] * np.eye(program.offsets.shape[2])[0], short),
        worst,
    )


def _solve_general(program: Program, tol: float) -> tuple[int, Array, Array]:
    """Like `solve_round`. A cone with flat sides becomes its facets."""
    (cases, count, width), size = program.offsets.shape, program.cones.shape[2]
    kinds: list[cones.Cone] = []
    maps = []
    for order in program.norms.tolist():
        if order in (1, math.inf):
            sides = facet_normals(order, width - 1)
            maps.append(np.column_stack([np.ones(len(sides)), sides]))
            kinds.append(cones.Nonnegative(len(sides)))
        else:
            maps.append(np.eye(width))
            kinds.append(cones.SecondOrder(width) if order == 2 else cones.POrder(width, order))
    matrix = [into @ own for into, own in zip(maps, program.cones, strict=True)] * cases
    offsets = [into @ own for case in program.offsets for into, own in zip(maps, case, strict=True)]
    kinds = kinds * cases + [cones.Nonnegative(len(program.rows))] * bool(len(program.rows))
    left, right = (
        np.vstack([*matrix, program.rows[:, :size]]),
        np.concatenate([*offsets, program.rows[:, size]]),
    )
    left[np.abs(left) < 1e-14], right[np.abs(right) < 1e-14] = 0.0, 0.0
    result = solver.solve(
        solver.ConeProgram(np.zeros(size), -left, right, kinds, np.eye(size)), tol=tol
    )
    *parts, last = np.split(np.nan_to_num(result.z), np.cumsum([len(each) for each in offsets]))
    multipliers = np.concatenate([*(z @ maps[i % count] for i, z in enumerate(parts)), last])
    return list(solver.Status).index(result.status), np.nan_to_num(result.x), multipliers
