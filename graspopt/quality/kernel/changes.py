"""How a min_norm record changes as its load does, and as a term g·forces is added to its cost.

The cost is half the squared objective. With each contact's freedom D and the equations E that
bind, the multipliers change by the y for which E D Eᵀ y = load's change − E D g, and the
contacts by −D (g + Eᵀ y). Where E D Eᵀ is singular, as for a pinch, the shortest y is taken.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.memory import Span, release, shared, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem import answer, fields
from graspopt.grasp.problem.fields import MU, TORSION, contact_at
from graspopt.grasp.problem.triples import Triple, cross, inner, plus, read, scaled, times, write
from graspopt.quality.kernel import binding_rows, optimum
from graspopt.quality.kernel.freedom import dot, give, quad_at, write_freedom
from graspopt.quality.kernel.least_norm import solve_least_norm
from graspopt.quality.kernel.optimum import Sizes, part_of, row_of
from graspopt.quality.kernel.pieces import frame_at, natural_origin

_FREEDOM, _SEED, _FRAME, _WEIGHT, _CONTACT_FIELDS = 0, 16, 20, 29, 30  # the weight is 0 at the tip
_LEAST_NEAR, _MOST_NEAR = 1e-6, 1e-4  # of the largest normal force


class _Work(NamedTuple):
    """The first six equations are the balance in natural units, and the rest the rows that bind."""

    sizes: Sizes
    width: int  # of an equation: four variables a contact, and one an input
    contacts: Span
    levers: Span
    chosen: Span  # the row of each equation after the balance
    equations: Span
    vector: Span
    matrix: Span
    scratch: Span


class _Units(NamedTuple):
    origin: Triple
    length: float
    near: float


@inlined
def _near(record: Span, sizes: Sizes) -> float:
    """A slack times its multiplier is about the gap, so below the gap's root it is the smaller."""
    share = math.sqrt(optimum.ratio(record[answer.GAP], record[answer.OBJECTIVE]))
    return min(max(share, _LEAST_NEAR), _MOST_NEAR) * optimum.largest_pressing(record, sizes)


@step
def _choose_rows(packed: Span, record: Span, work: _Work, units: _Units) -> int:
    """Start the equations of the rows that bind, with the spare inputs that don't."""
    sizes, levers, count = work.sizes, work.levers, 0
    n, coupling = sizes.rows, binding_rows.coupling_of(packed, sizes)
    binding_rows.write_levers(packed, sizes, units.length, levers)
    for j in range(n):
        if binding_rows.is_spare(packed, sizes, j):
            continue
        if binding_rows.binds(packed, record, sizes, j, levers[j], units.near):
            equation = work.equations + (6 + count) * work.width
            for i in range(work.width):
                equation[i] = 0.0
            for i in range(n * sizes.coupled):
                if not binding_rows.binds(packed, record, sizes, i, levers[i], units.near):
                    equation[4 * sizes.contacts + i] = coupling[j * n + i] * levers[i] / levers[j]
            work.chosen[count], count = j, count + 1
    return count


@step
def _write_contact(
    packed: Span, record: Span, seeds: Span, work: _Work, units: _Units, index: int, count: int
) -> None:
    """Its freedom, its seed and its columns of the equations."""
    sizes, row, own = work.sizes, contact_at(packed, index), work.contacts + _CONTACT_FIELDS * index
    own[_WEIGHT] = 0.0
    if row[fields.ACTIVE] == 0.0:
        return
    if part_of(record, answer.NORMAL_FORCES, sizes)[index] <= units.near:
        return
    frame, gains, weights = frame_at(row), read(row + MU), optimum.size_weights(row)
    push = optimum.push_at(record, sizes, index, row, frame)
    target, own[_WEIGHT] = optimum.target_at(record, sizes, index)
    speeds = optimum.speeds_of(optimum.motion_at(packed, record, sizes, index), frame)
    aim = inner(target, frame[1]), inner(target, frame[2]), 0.0
    pull = scaled(gains, plus(times(record[answer.OBJECTIVE], speeds), -1.0, aim))
    pull = plus(scaled(weights, scaled(weights, push.tail)), 1.0 / own[_WEIGHT], pull)
    write_freedom(row, push, pull, units.length, units.near, own + _FREEDOM)

    arm = times(1.0 / units.length, plus(read(row + fields.POSITION), -1.0, units.origin))
    nothing, width = (0.0, 0.0, 0.0), work.width
    for part in range(4):
        force = times(row[MU + part - 1] if part else 1.0, frame[part]) if part < 3 else nothing
        spin = times(row[TORSION], frame[0]) if part == 3 else nothing
        torque, column = cross(arm, force), work.equations + (4 * index + part)
        for i in range(3):
            column[i * width] = force[i]
            column[(3 + i) * width] = torque[i] + spin[i] / units.length
        for a in range(count):
            j = int(work.chosen[a])
            slide, turn = optimum.jacobian_at(packed, sizes, index, j)
            column[(6 + a) * width] = (inner(slide, force) + inner(turn, spin)) / work.levers[j]
        own[_SEED + part] = inner(read(seeds + (1 + 3 * index)), force)
        if part < 3:
            write(own + (_FRAME + 3 * part), force)


@step
def _form_system(work: _Work, m: int) -> None:
    """Write E D Eᵀ, and take E D g from the vector."""
    for i in range(m * m):
        work.matrix[i] = 0.0
    for index in range(work.sizes.contacts):
        own, columns = work.contacts + _CONTACT_FIELDS * index, work.equations + 4 * index
        if own[_WEIGHT] == 0.0:
            continue
        share = 1.0 / own[_WEIGHT]
        for a in range(m):
            moved = give(own + _FREEDOM, quad_at(columns + a * work.width))
            work.vector[a] -= share * dot(moved, quad_at(own + _SEED))
            for b in range(a + 1):
                work.matrix[a * m + b] += share * dot(moved, quad_at(columns + b * work.width))


@step
def _write_pushes(packed: Span, work: _Work, m: int, change: Span) -> None:
    for index in range(work.sizes.contacts):
        own, columns = work.contacts + _CONTACT_FIELDS * index, work.equations + 4 * index
        if own[_WEIGHT] == 0.0:
            continue
        for a in range(m):
            for part in range(4):
                own[_SEED + part] += work.vector[a] * columns[a * work.width + part]
        moved, share = give(own + _FREEDOM, quad_at(own + _SEED)), -1.0 / own[_WEIGHT]
        force = plus(times(moved[0], read(own + _FRAME)), moved[1], read(own + _FRAME + 3))
        force = plus(force, moved[2], read(own + _FRAME + 6))
        write(change + (answer.HEAD + 3 * index), times(share, force))
        spin = moved[3] * contact_at(packed, index)[TORSION]
        part_of(change, answer.SPINS, work.sizes)[index] = share * spin
        part_of(change, answer.NORMAL_FORCES, work.sizes)[index] = share * moved[0]


@step
def _write_grasp(packed: Span, record: Span, seeds: Span, work: _Work, change: Span) -> None:
    k, n = work.sizes.contacts, work.sizes.rows
    origin, length, _ = natural_origin(packed, k)
    units, shift = _Units(origin, length, _near(record, work.sizes)), plus(read(packed), -1, origin)
    count = _choose_rows(packed, record, work, units)
    for index in range(k):
        _write_contact(packed, record, seeds, work, units, index, count)
    for i in range(n * work.sizes.coupled):
        binding_rows.take_up(work.equations + 6 * work.width, count, work.width, 4 * k + i)
    force, torque = read(change + answer.LOAD), read(change + answer.LOAD + 3)
    write(work.vector, force)
    write(work.vector + 3, times(1.0 / length, plus(torque, 1.0, cross(shift, force))))
    for a in range(count):
        work.vector[6 + a] = 0.0
    _form_system(work, 6 + count)
    solve_least_norm(work.matrix, work.vector, 6 + count, work.scratch)
    _write_pushes(packed, work, 6 + count, change)
    for a in range(count):
        j = int(work.chosen[a])
        part_of(change, answer.RATES, work.sizes)[j] = work.vector[6 + a] / work.levers[j]
    turn = times(1.0 / length, read(work.vector + 3))
    write(change + answer.TWIST, plus(read(work.vector), 1.0, cross(turn, shift)))
    write(change + answer.TWIST + 3, turn)


@kernel
def write_changes(
    packed: Array, records: Array, seeds: Array, k: int, n: int, changes: Array
) -> None:
    """Fill in the forces, spins, normal forces and multipliers of B records of changes.

    Args:
        records: Read-only. Those that are not optimal are skipped. Like the packed grasps and the
            `seeds` of `slopes.py`, which hold g, they have B rows or one for all.
        changes: Zeros, but for the change in each load.
    """
    sizes, most, width = optimum.sizes_of(k, n, packed.shape[1], records.shape[1]), 6 + n, 4 * k + n
    memory = np.zeros(_CONTACT_FIELDS * k + 2 * n + most * (width + 2 * most + 2))
    levers = span_of(memory) + _CONTACT_FIELDS * k
    equations = levers + 2 * n
    vector = equations + most * width
    matrix, scratch = vector + most, vector + most * (1 + most)
    work = shared(
        _Work(sizes, width, span_of(memory), levers, levers + n, equations, vector, matrix, scratch)
    )
    for number in range(len(changes)):
        grasp, record = row_of(packed, number), row_of(records, number)
        if record[answer.STATUS] == 0.0:
            _write_grasp(grasp, record, row_of(seeds, number), work, row_of(changes, number))
    release(memory)
