"""`min_norm` from the last tick's multipliers, by semismooth Newton on the dual.

For a twist y and joint rates ν, the best forces are the projections f = Π(-Gᵀy - Jν), which lie
in their cones and bounds exactly. What is left is to balance the load and to hold each saturated
joint at its limit: six equations, and one more for each such joint. There is no line search. A
start that is too far off simply fails, and the interior-point method takes over.
"""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.memory import Span, release, shared, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem.fields import (
    ACTIVE,
    CONTACTS,
    FIELDS,
    GAP,
    HEAD,
    ITERATIONS,
    MAX_FORCE,
    MIN_FORCE,
    MU,
    NORM,
    NORMAL,
    OBJECTIVE,
    ROUNDING,
    STATUS,
    TORSION,
    TWIST,
)
from graspopt.grasp.problem.triples import (
    Triple,
    cross,
    inner,
    largest,
    plus,
    read,
    times,
    unit,
    write,
)
from graspopt.grasp.solve.warm_start.projection import Quad, mix, product, project, quad_at
from graspopt.solver.kernel.method import OPTIMAL

_SHARPER = 1e-2  # than tol, since one more step costs little and gains many digits
_FLAT = 1e-12  # of its natural size: a pivot under this belongs to a motion that nothing resists
_HARDEST = 1e5  # loads: past this, rounding in the forces could pass for balance


class _Dual(NamedTuple):
    """The first six *equations* are the balance, about the contacts' mean; the rest are joints."""

    contacts: int
    joints: int
    table: Span
    hand: Span  # efforts, bias torques, Jacobians
    normals: Span  # (k, 4)
    rows: Span  # (k, 6 + n, 4) what each part of a force adds to each equation
    multipliers: Span
    sums: Span  # the net wrench, then the joint torques
    chosen: Span  # the equations that are being solved
    hessian: Span
    update: Span


@inlined
def _spin_arm(contact: Span) -> float:
    """The moment of a unit of scaled spin."""
    return float(contact[TORSION] / contact[MU]) if contact[TORSION] > 0.0 else 0.0


@inlined
def _put(span: Span, a: Quad) -> None:
    span[0], span[1], span[2], span[3] = a


@step
def _write_rows(dual: _Dual, origin: Triple, planar: bool) -> float:
    """Returns the contacts' spread, or -1 if one of their cones is not circular."""
    joints, spread = dual.joints, 0.0
    for index in range(dual.contacts):
        contact, rows = dual.table + index * FIELDS, dual.rows + index * (6 + joints) * 4
        if contact[ACTIVE] == 0.0:
            continue
        is_round = contact[NORM] == 2.0 and (planar or contact[MU] == contact[MU + 1])
        if not is_round or (contact[TORSION] > 0.0 and contact[MU] == 0.0):
            return -1.0
        normal, (x, y, z) = unit(read(contact + NORMAL)), plus(read(contact), -1.0, origin)
        spin = times(_spin_arm(contact), normal)
        spread = max(spread, largest((x, y, z)), contact[TORSION])
        _put(dual.normals + 4 * index, (normal[0], normal[1], normal[2], 0.0))
        _put(rows, (1.0, 0.0, 0.0, 0.0))
        _put(rows + 4, (0.0, 1.0, 0.0, 0.0))
        _put(rows + 8, (0.0, 0.0, 1.0, 0.0))
        _put(rows + 12, (0.0, -z, y, spin[0]))
        _put(rows + 16, (z, 0.0, -x, spin[1]))
        _put(rows + 20, (-y, x, 0.0, spin[2]))
        for j in range(joints):
            at = dual.hand + (joints * (2 + 6 * index) + j)
            turn = inner((at[3 * joints], at[4 * joints], at[5 * joints]), spin)
            _put(rows + 4 * (6 + j), (at[0], at[joints], at[2 * joints], turn))
    return spread


@inlined
def _velocity(dual: _Dual, rows: Span, count: int) -> Quad:
    velocity = (0.0, 0.0, 0.0, 0.0)
    for i in range(count):
        equation = int(dual.chosen[i])
        velocity = mix(1.0, velocity, -dual.multipliers[equation], quad_at(rows + 4 * equation))
    return velocity


@step
def _respond(dual: _Dual, count: int, record: Span, slopes: Span) -> tuple[float, float]:
    """Write the forces for the multipliers, and add them to `sums`. Returns Σ s² and Σ fₙ."""
    contacts, equations, squares, pressing = dual.contacts, 6 + dual.joints, 0.0, 0.0
    for index in range(contacts):
        contact, rows = dual.table + index * FIELDS, dual.rows + index * equations * 4
        force, normal_force, gauge = (0.0, 0.0, 0.0, 0.0), 0.0, 0.0
        if contact[ACTIVE] != 0.0:
            normal, mu = quad_at(dual.normals + 4 * index), contact[MU]
            velocity = _velocity(dual, rows, count)
            found = project(velocity, normal, mu, contact[MIN_FORCE], contact[MAX_FORCE])
            normal_force = found.normal_force + 0.0  # never -0
            force = mix(normal_force, normal, found.friction, found.tangent)
            gauge = min(normal_force, found.friction / mu) if mu > 0.0 else 0.0
            _put(slopes + 8 * index, found.tangent)
            _put(slopes + (8 * index + 4), (found.shrink, found.nn, found.nt, found.tt))
            for equation in range(equations):
                dual.sums[equation] += product(quad_at(rows + 4 * equation), force)
        write(record + (HEAD + 3 * index), (force[0], force[1], force[2]))
        results = record + (HEAD + 3 * contacts + index)
        results[0] = force[3] * _spin_arm(contact) if force[3] != 0.0 else 0.0
        results[contacts], results[2 * contacts] = normal_force, gauge
        squares += product(force, force)
        pressing += normal_force
    return squares, pressing


@step
def _choose_equations(dual: _Dual) -> int:
    """The balance, and the joints that are saturated or overloaded. Writes each one's miss."""
    count = 6
    for i in range(6):
        dual.chosen[i], dual.update[i] = i, dual.sums[i]
    for j in range(dual.joints):
        rate, torque, effort = dual.multipliers[6 + j], dual.sums[6 + j], dual.hand[j]
        if rate != 0.0 or abs(torque) > effort:
            dual.chosen[count] = 6 + j
            dual.update[count] = torque - math.copysign(effort, rate if rate != 0.0 else torque)
            count += 1
    return count


@step
def _add_curvature(dual: _Dual, count: int, slopes: Span) -> None:
    hessian = dual.hessian
    for i in range(count * count):
        hessian[i] = 0.0
    for index in range(dual.contacts):
        if dual.table[index * FIELDS + ACTIVE] == 0.0:
            continue
        rows, normal = dual.rows + index * (6 + dual.joints) * 4, quad_at(dual.normals + 4 * index)
        tangent, (shrink, nn, nt, tt) = (
            quad_at(slopes + 8 * index),
            quad_at(slopes + (8 * index + 4)),
        )
        for i in range(count):
            row = quad_at(rows + 4 * int(dual.chosen[i]))
            along, across = product(row, normal), product(row, tangent)
            bent = mix(nn * along + nt * across, normal, nt * along + tt * across, tangent)
            bent = mix(1.0, bent, shrink, row)
            for j in range(i + 1):
                hessian[i * count + j] += product(bent, quad_at(rows + 4 * int(dual.chosen[j])))


@step
def _newton_step(dual: _Dual, count: int, floors: Span, length: float) -> None:
    """Solve by LDLᵀ, leaving flat directions alone, and move the multipliers."""
    hessian, update = dual.hessian, dual.update
    for k in range(count):
        natural = 1.0 if k < 3 else length * length if k < 6 else 0.0
        floors[k] = _FLAT * max(hessian[k * count + k], natural)
    for k in range(count):
        pivot = hessian[k * count + k]
        inverse = 1.0 / pivot if pivot > floors[k] else 0.0
        for i in range(k + 1, count):
            share = hessian[i * count + k] * inverse
            for j in range(k + 1, i + 1):
                hessian[i * count + j] -= share * hessian[j * count + k]
            hessian[k * count + i] = share
            update[i] -= share * update[k]
        update[k] *= inverse
    for k in range(count - 1, -1, -1):
        for i in range(k + 1, count):
            update[k] -= hessian[k * count + i] * update[i]
        equation = int(dual.chosen[k])
        old = dual.multipliers[equation]
        new, side = old + update[k], old if old != 0.0 else dual.sums[equation]
        dual.multipliers[equation] = 0.0 if k >= 6 and new * side < 0.0 else new  # it lets go


@inlined
def _mean_position(table: Span, contacts: int) -> tuple[Triple, float]:
    """The mean of the active contacts, and their largest min_force."""
    mean, count, least = (0.0, 0.0, 0.0), 0.0, 0.0
    for index in range(contacts):
        contact = table + index * FIELDS
        if contact[ACTIVE] != 0.0:
            mean, count = plus(mean, 1.0, read(contact)), count + 1.0
            least = max(least, contact[MIN_FORCE])
    return times(1.0 / max(count, 1.0), mean), least


@inlined
def _misses(dual: _Dual, count: int, length: float) -> tuple[float, float, float]:
    """The imbalance, the largest miss of a saturated joint over its effort, and the duality gap."""
    force, torque = read(dual.sums), times(1.0 / length, read(dual.sums + 3))
    overload, gap = 0.0, 0.0
    for i in range(count):
        equation = int(dual.chosen[i])
        gap += dual.multipliers[equation] * dual.update[i]
        if i >= 6:
            overload = max(overload, abs(dual.update[i]) / dual.hand[equation - 6])
    return math.sqrt(inner(force, force) + inner(torque, torque)), overload, abs(gap)


@inlined
def _resume(dual: _Dual, record: Span, size: float, offset: Triple) -> None:
    """A record keeps the slopes of `size`, √Σ s², which are the multipliers of ½Σ s² over that."""
    torques, turn = record + (HEAD + 6 * dual.contacts), times(size, read(record + TWIST + 3))
    write(dual.multipliers, plus(cross(turn, offset), size, read(record + TWIST)))
    write(dual.multipliers + 3, turn)
    for j in range(dual.joints):
        pressed = abs(torques[j]) >= (1.0 - 1e-6) * dual.hand[j]
        dual.multipliers[6 + j] = size * torques[dual.joints + j] if pressed else 0.0
        dual.sums[6 + j] = 0.0


@inlined
def _conclude(dual: _Dual, record: Span, size: float, gap: float, offset: Triple) -> None:
    inverse = 1.0 / size if size > 0.0 else 0.0
    torques, turn = record + (HEAD + 6 * dual.contacts), times(inverse, read(dual.multipliers + 3))
    write(record + TWIST, plus(cross(offset, turn), inverse, read(dual.multipliers)))
    write(record + TWIST + 3, turn)
    for j in range(dual.joints):
        torques[j] = min(max(dual.sums[6 + j], -dual.hand[j]), dual.hand[j])
        torques[dual.joints + j] = inverse * dual.multipliers[6 + j]
    record[OBJECTIVE], record[GAP] = size, gap * inverse


@kernel
def warm_solve(packed: Array, last: Array, record: Array, sizes: Array) -> int:
    """Fill in a record whose load is set, from the last optimal one, which may be all zeros.

    Args:
        sizes: The contacts, the joints, 1 if planar, the most steps, and the tolerance.

    Returns:
        0 if it is optimal, or else the steps taken plus 1.
    """
    contacts, joints, tol = int(sizes[0]), int(sizes[1]), _SHARPER * sizes[4]
    equations, out, before = 6 + joints, span_of(record), span_of(last)
    memory = np.empty(contacts * (12 + 4 * equations) + equations * (5 + equations))
    slopes, table = span_of(memory), span_of(packed) + CONTACTS
    normals, rows = slopes + 8 * contacts, slopes + 12 * contacts
    floors = rows + 4 * contacts * equations
    multipliers, sums, hand = floors + equations, floors + 2 * equations, table + FIELDS * contacts
    chosen, update, hessian = sums + equations, sums + 2 * equations, sums + 3 * equations
    dual = shared(
        _Dual(
            contacts, joints, table, hand, normals, rows, multipliers, sums, chosen, hessian, update
        )
    )
    origin, least = _mean_position(table, contacts)
    length = _write_rows(dual, origin, sizes[2] != 0.0)
    if not length > 0.0:
        return 1
    offset = plus(origin, -1.0, read(span_of(packed)))
    force, torque = read(out), plus(read(out + 3), -1.0, cross(offset, read(out)))
    demand = max(largest(force), largest(torque) / length, least)

    _resume(dual, before, before[OBJECTIVE] if demand > 0.0 else 0.0, offset)
    count, steps = _choose_equations(dual), 0
    while True:
        write(sums, force)
        write(sums + 3, torque)
        for j in range(joints):
            sums[6 + j] = hand[joints + j]
        squares, pressing = _respond(dual, count, out, slopes)
        count = _choose_equations(dual)
        miss, overload, gap = _misses(dual, count, length)
        in_range = demand == 0.0 or 1e-200 < squares < 1e200
        balanced = miss <= tol * demand + ROUNDING * pressing and pressing <= _HARDEST * demand
        if balanced and overload <= tol and gap <= tol * squares and in_range:
            break
        if steps >= sizes[3] or not miss < math.inf:
            return steps + 1
        _add_curvature(dual, count, slopes)
        _newton_step(dual, count, floors, length)
        steps += 1
    _conclude(dual, out, math.sqrt(squares), gap, offset)
    out[STATUS], out[ITERATIONS] = OPTIMAL, steps
    release(memory)
    return 0
