"""The kernels that take a grip's springs to its program, case by case, and its answer back."""

import math

import numpy as np

from graspopt._compile import kernel
from graspopt._inputs import Array
from graspopt.grasp.grip import algebra
from graspopt.grasp.grip.algebra import Indices
from graspopt.grasp.grip.program import TOL

_ROUNDING = 1e-11  # of a row's terms


@kernel
def balances(strain: Array, forces: Array, loads: Array, pull: Array) -> bool:
    """Whether the forces of each case balance its load and the pull, to tol of the largest load."""
    worst = size = terms = 0.0
    for case in range(len(forces)):
        load, flat = (
            loads[(case - 1) % (len(loads) - 1) + 1 if case else 0],
            forces[case].ravel(),
        )
        for i in range(6):
            miss = load[i] + pull[i]
            for row in range(len(flat)):
                miss, terms = miss - flat[row] * strain[row, i - 6], max(terms, abs(flat[row]))
            worst, size = abs(miss) if not abs(miss) <= worst else worst, max(size, abs(load[i]))
    return worst <= 2.0 * TOL * size + _ROUNDING * terms


@kernel
def linear_model(
    strain: Array, stiffness: Array, loads: Array
) -> tuple[Array, Array, Indices, Array]:
    """Each load's motion and change of forces, the loads that nothing resists, and the basis."""
    moves, forces = algebra.respond(strain, stiffness)
    motions, changes = _combined(loads, moves), _combined(loads, forces)
    unresisted = _unbalanced(strain, stiffness, loads, motions, changes)
    return motions, changes, unresisted, algebra.squeeze_basis(strain)


@kernel
def _combined(loads: Array, columns: Array) -> Array:
    """loads @ columnsᵀ."""
    result = np.zeros((len(loads), len(columns)))
    for case in range(len(loads)):
        for row in range(len(columns)):
            for i in range(6):
                result[case, row] += loads[case, i] * columns[row, i]
    return result


@kernel
def inputs_of(on_inputs: Array, idle: Array, basis: Array, forces: Array) -> tuple[Array, Array]:
    """The inputs' slopes along the basis, and their values in each case."""
    slopes, values = np.zeros((len(idle), len(basis))), np.empty((len(forces), len(idle)))
    for i in range(len(idle)):
        for case in range(len(forces)):
            values[case, i] = idle[i]
        for row in range(len(on_inputs)):
            share = on_inputs[row, i]
            if share != 0.0:
                for k in range(len(basis)):
                    slopes[i, k] += share * basis[k, row]
                for case in range(len(forces)):
                    values[case, i] += share * forces[case, row]
    return slopes, values


@kernel
def moved(values: Array, slopes: Array, y: Array, unit: float) -> Array:
    """values + slopes @ (unit · y), for as many columns as there are slopes."""
    result = np.empty((len(values), len(slopes)))
    for i in range(len(slopes)):
        change = 0.0
        for k in range(len(y)):
            change += slopes[i, k] * y[k]
        for case in range(len(values)):
            result[case, i] = values[case, i] + unit * change
    return result


@kernel
def _unbalanced(
    strain: Array, stiffness: Array, loads: Array, motions: Array, forces: Array
) -> Indices:
    """The cases in which the object or the hand is out of balance by more than tol of the load."""
    size, failed, count = len(stiffness), np.empty(len(loads), np.int64), 0
    miss = np.empty(size + 6)
    for case in range(len(loads)):
        largest = worst = 0.0
        for i in range(6):
            miss[size + i], largest = -loads[case, i], max(largest, abs(loads[case, i]))
        for i in range(size):
            miss[i] = 0.0
            for j in range(size):
                miss[i] += stiffness[i, j] * motions[case, j]
        for row in range(len(strain)):
            for i in range(size + 6):
                miss[i] += forces[case, row] * strain[row, i]
        for i in range(size + 6):
            worst += miss[i] * miss[i]
        failed[count] = case
        count += not worst <= (TOL * largest) ** 2
    return failed[:count]


@kernel
def rows_of(
    all_slopes: Array, all_values: Array, ranges: Array, unit: float
) -> tuple[Array, Indices]:
    """Py + q ≥ 0 for each finite end of a range, in its worst case, and which end each row is.

    A row is divided by its slope, or by q if that is more.
    """
    count, size = all_slopes.shape
    rows, ends, used = np.empty((2 * count, size + 1)), np.empty(2 * count, np.int64), 0
    for index in range(count):
        slopes, values, lever = all_slopes[index], all_values[:, index], 0.0
        for k in range(size):
            lever += slopes[k] * slopes[k]
        for side in range(2):
            sign, bound, slack, terms = 1 - 2 * side, ranges[index, side], math.inf, 0.0
            for value in values:
                slack, terms = min(slack, sign * (value - bound)), max(terms, abs(value))
            slack = 0.0 if abs(slack) <= _ROUNDING * terms else slack / unit
            if slack < math.inf and (lever > 0.0 or slack < 0.0):
                divisor = max(math.sqrt(lever), abs(slack))
                for k in range(size):
                    rows[used, k] = sign * slopes[k] / divisor
                rows[used, size], ends[used], used = slack / divisor, 2 * index + side, used + 1
    return rows[:used], ends[:used]


@kernel
def cones_of(basis: Array, forces: Array, slopes: Array) -> tuple[Array, Array, float]:
    """X and d in gauge coordinates, and their unit. A contact that carries nothing gets 1 ≥ 0."""
    (count, width), unit = slopes.shape, 0.0
    cones, offsets = np.empty((count, width, len(basis))), np.empty((len(forces), count, width))
    for value in forces.flat:
        unit = max(unit, abs(value))
    unit = unit or 1.0
    for index in range(count):
        largest = 0.0
        for part in range(width):
            inverse, column = 1.0 / slopes[index, part], index * width + part
            for k in range(len(basis)):
                cones[index, part, k] = inverse * basis[k, column]
                largest = max(largest, abs(basis[k, column]))
            for case in range(len(forces)):
                offsets[case, index, part] = inverse / unit * forces[case, column]
                largest = max(largest, abs(forces[case, column]) / unit)
        for case in range(len(forces) if largest <= _ROUNDING else 0):
            offsets[case, index, 0] = 1.0
    return cones, offsets, unit
