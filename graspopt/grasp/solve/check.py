"""Turning the solver's claim into forces or an escape twist, and checking it on the grasp itself.

Balance, friction, limits and certificates are worked out again from the contacts, not from the
program's rows. Forces are in units of FORCE, and torques of FORCE·LENGTH, until they are written.
"""

import math
from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, anywhere, larger, peak, select, smaller, sqrt, total
from graspopt._compile.memory import Span
from graspopt.grasp.problem.fields import (
    ACTIVE,
    CLOSEST,
    CLOSEST_WEIGHT,
    FEASIBLE,
    GAP,
    ITERATIONS,
    MAX_FORCE,
    MAX_LOAD,
    MAX_MARGIN,
    MIN_EFFORT,
    MIN_FORCE,
    MIN_MAX,
    MIN_NORM,
    MIN_TOTAL,
    MU,
    NORM,
    NORMAL,
    OBJECTIVE,
    POSITION,
    REACH,
    ROUNDING,
    STATUS,
    TANGENT,
    TORSION,
    TWIST,
)
from graspopt.grasp.problem.triples import Triple, cross, inner, largest, plus, read, times, write
from graspopt.grasp.solve.blocks.building import force_unit, joint_gain
from graspopt.grasp.solve.blocks.layout import Layout
from graspopt.grasp.solve.lanes import (
    BIAS,
    BINORMAL,
    BLUR,
    CENTER,
    DEMAND,
    EFFORT,
    FORCE,
    JOINT_FIELDS,
    LANE_FIELDS,
    LENGTH,
    MULTIPLIER,
    PUSH,
    PUSH_SIZE,
    RESULT,
    SHARE,
    SIZE,
    TORQUE,
    WRENCH,
    Scene,
)
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNBOUNDED, UNDECIDED, Outcome

HORIZON = 1e10
"""A certificate must rule out all normal forces up to this many times the unit of force."""


class Answer(NamedTuple):
    """A method's best point, in the variables of `layout`."""

    x: Span
    y: Span
    border: Real


class _Sums(NamedTuple):
    """What the contacts' forces come to."""

    force: Triple
    torque: Triple
    pressing: Real  # Σ fₙ
    reach: Real  # max fₙ
    squares: Real  # Σ s²
    largest_square: Real
    margin: Real


@inlined
def _norm(a: Real, b: Real, c: Real, is_sum: Mask, is_round: Mask) -> Real:
    """The 1-norm, the 2-norm, or else the inf-norm."""
    flat = select(is_sum, abs(a) + abs(b) + abs(c), largest((a, b, c)))
    return select(is_round, sqrt(a * a + b * b + c * c), flat)


@step
def _read_forces(layout: Layout, scene: Scene, variables: Span, gain: Real, ray: Mask) -> _Sums:
    """Write gain·x as each contact's RESULT, moved exactly inside its bounds and its cone."""
    one_grasp, unit, zero = layout.one_grasp, force_unit(scene), 0.0 * gain
    force, torque = (zero, zero, zero), (zero, zero, zero)
    pressing, reach, squares, largest_square, shortage = zero, zero, zero, zero, zero - math.inf
    for slot in range(layout.slots):
        contact, x = scene.contacts + slot * LANE_FIELDS, variables + slot * layout.width
        size = gain * contact[SIZE] * contact[ACTIVE]
        mu, other_mu, torsion = contact[MU], contact[MU + 1], contact[TORSION]
        least = select(ray, 0.0, contact[MIN_FORCE])
        most = select(ray & (contact[MAX_FORCE] < math.inf), 0.0, contact[MAX_FORCE])
        newtons = smaller(most, larger(least, unit * size * x[0]))
        normal = newtons / unit
        first = select(mu > 0.0, size * x[1], 0.0)
        second = select(other_mu > 0.0, size * x[2], 0.0)
        third = select(torsion > 0.0, size * x[layout.width - 1], 0.0)
        gauge = _norm(first, second, third, contact[NORM] == 1.0, contact[NORM] == 2.0)
        keep = select(gauge > normal, normal / gauge, 1.0)
        first, second, third = keep * mu * first, keep * other_mu * second, keep * third
        gauge = smaller(normal, gauge)

        axis = read(contact + NORMAL)
        push = plus(times(normal, axis), first, read(contact + TANGENT))
        push = plus(push, second, read(contact + BINORMAL))
        write(contact + RESULT, times(unit, push))
        contact[RESULT + 3], contact[RESULT + 4] = unit * torsion * third, newtons
        contact[RESULT + 5] = smaller(newtons, unit * gauge)
        force = plus(force, zero + 1.0, push)
        torque = plus(torque, zero + 1.0, cross(read(contact + POSITION), push))
        torque = plus(torque, torsion * third / scene.units[LENGTH], axis)
        third *= larger(mu, other_mu)
        square = normal * normal + first * first + second * second + third * third
        pressing, squares = pressing + normal, squares + square
        reach, largest_square = larger(reach, normal), larger(largest_square, square)
        shortage = larger(shortage, select(contact[ACTIVE] > 0.0, gauge - normal, shortage))
    return _Sums(
        (total(force[0], one_grasp), total(force[1], one_grasp), total(force[2], one_grasp)),
        (total(torque[0], one_grasp), total(torque[1], one_grasp), total(torque[2], one_grasp)),
        total(pressing, one_grasp),
        peak(reach, one_grasp),
        total(squares, one_grasp),
        peak(largest_square, one_grasp),
        zero - peak(shortage, one_grasp),
    )


@step
def _read_torques(
    layout: Layout, scene: Scene, ray: Mask, reach: Real, tol: float
) -> tuple[Real, Mask]:
    """Write each joint's TORQUE. Returns the largest share of an effort, and if all fit."""
    joints, use = layout.joints, 0.0 * scene.units[LENGTH]
    within = use == 0.0
    for j in range(joints):
        joint, torque, terms = scene.joints + j * JOINT_FIELDS, 0.0 * use, 0.0 * use
        lever = 0.0 * use
        for slot in range(layout.slots):
            contact, at = (
                scene.contacts + slot * LANE_FIELDS,
                scene.jacobians + 6 * joints * slot + j,
            )
            linear = (at[0], at[joints], at[2 * joints])
            angular = (at[3 * joints], at[4 * joints], at[5 * joints])
            spin = contact[RESULT + 3] * inner(angular, read(contact + NORMAL))
            torque += inner(linear, read(contact + RESULT)) + spin
            terms += largest(linear) * contact[RESULT + 4] + abs(spin)
            lever += largest(linear) + largest(angular) * contact[TORSION]
        torque, terms = total(torque, layout.one_grasp), total(terms, layout.one_grasp)
        effort = joint[EFFORT]
        noise = tol * total(lever, layout.one_grasp) * reach
        idle = (abs(torque) <= noise) | (effort == math.inf)
        torque += joint[BIAS]
        fits = abs(torque) <= effort * (1.0 + tol) + ROUNDING * terms
        within &= (ray & idle) | (~ray & fits)
        joint[TORQUE] = larger(-effort, smaller(effort, torque))
        use = larger(use, abs(joint[TORQUE]) / effort)
    return use, within


@step
def _proves_infeasible(layout: Layout, scene: Scene, y: Span) -> Mask:
    """Whether, along the twist y, the load does more work than any allowed forces can take up.

    The joints' multipliers let the fingers give way too, each joint against its full effort.
    """
    joints, units = layout.joints, scene.units
    unit, linear, angular = force_unit(scene), read(y), read(y + 3)
    work_done = (
        inner(linear, read(units + WRENCH)) + inner(angular, read(units + WRENCH + 3))
    ) / unit
    size = largest(linear) + largest(angular)
    for j in range(layout.limits):
        joint = scene.joints + j * JOINT_FIELDS
        gain = joint_gain(joint)
        rate = y[6 + j] * gain
        most = smaller(abs(rate) * joint[EFFORT] / unit, abs(y[6 + j]) * HORIZON)
        work_done += select(gain > 0.0, rate * joint[BIAS] / unit - most, 0.0)
        size += abs(y[6 + j])
    noise, least = size * (ROUNDING / 10 + units[BLUR]), 0.0 * size
    for slot in range(layout.slots):
        contact = scene.contacts + slot * LANE_FIELDS
        slide = plus(linear, 0.0 * size + 1.0, cross(angular, read(contact + POSITION)))
        turn = times(1.0 / units[LENGTH], angular)
        for j in range(layout.limits):
            at = scene.jacobians + (6 * joints * slot + j)
            rate = y[6 + j] * joint_gain(scene.joints + j * JOINT_FIELDS)
            slide = plus(slide, rate, (at[0], at[joints], at[2 * joints]))
            turn = plus(turn, rate, (at[3 * joints], at[4 * joints], at[5 * joints]))
        normal = read(contact + NORMAL)
        friction = _norm(  # the dual norm
            contact[MU] * inner(slide, read(contact + TANGENT)),
            contact[MU + 1] * inner(slide, read(contact + BINORMAL)),
            contact[TORSION] * inner(turn, normal),
            contact[NORM] == math.inf,
            contact[NORM] == 2.0,
        )
        power = inner(slide, normal) - friction  # the least, per unit of normal force
        doubt = noise * (1.0 + contact[MU] + contact[MU + 1])
        resisted = smaller(power + doubt, 0.0) * smaller(contact[MAX_FORCE] / unit, HORIZON)
        least += select(power > 0.0, power * contact[MIN_FORCE] / unit, resisted)
    if layout.objective >= MAX_LOAD:
        help_given = inner(linear, read(units + PUSH)) + inner(angular, read(units + PUSH + 3))
        work_done += smaller(help_given + noise, 0.0) * HORIZON
    return work_done + total(least, layout.one_grasp) > ROUNDING * size


@step
def _proves_stalled(layout: Layout, scene: Scene) -> Mask:
    """Whether a joint that no contact loads is already past its effort under the hand's weight."""
    stalled = scene.units[LENGTH] < 0.0
    for j in range(layout.limits):
        joint = scene.joints + j * JOINT_FIELDS
        stalled |= (joint_gain(joint) == 0.0) & (abs(joint[BIAS]) > joint[EFFORT])
    return stalled


@step
def _write_multipliers(layout: Layout, scene: Scene, y: Span, gain: Real) -> None:
    """gain·y as a twist about the center, and as rates of the joints."""
    angular = times(gain / scene.units[LENGTH], read(y + 3))
    moved = cross(angular, read(scene.units + CENTER))
    write(scene.head + TWIST, plus(moved, gain, read(y)))
    write(scene.head + TWIST + 3, angular)
    for j in range(layout.joints):
        joint = scene.joints + j * JOINT_FIELDS
        joint[MULTIPLIER] = gain * y[6 + j] * joint_gain(joint) if j < layout.limits else 0.0 * gain


@step
def _value(
    layout: Layout, scene: Scene, sums: _Sums, miss: Real, use: Real, border: Real, dual: Real
) -> tuple[Real, Real, Real, Real]:
    """The objective from the forces, its bound, its unit, and its slope in the program's cost."""
    objective, unit, one = layout.objective, force_unit(scene), 0.0 * use + 1.0
    if objective == MIN_NORM:
        value = sqrt(sums.squares)
        return value, sqrt(2.0 * larger(dual, 0.0)), unit, select(value > 0.0, 1.0 / value, 0.0)
    if objective == MIN_TOTAL:
        return sums.pressing, dual, unit, one
    if objective == MIN_MAX:
        return sqrt(sums.largest_square), dual, unit, one
    if objective == MIN_EFFORT:
        share = scene.units[SHARE]
        return use / share, dual, share, share / unit
    if objective == MAX_MARGIN:
        return sums.margin, -dual, unit, -one
    if objective >= MAX_LOAD:
        sign, size = -1.0 if objective == MAX_LOAD else 1.0, scene.units[PUSH_SIZE]
        return border, sign * dual, unit / size, sign / size
    return 0.5 * (miss + CLOSEST_WEIGHT * sums.squares), dual, unit, one


@step
def check(layout: Layout, scene: Scene, answer: Answer, outcome: Outcome, tol: float) -> None:
    """Write the results into the scene, with the STATUS that the grasp itself bears out."""
    units, head, unit = scene.units, scene.head, force_unit(scene)
    ray = (outcome.claim == UNBOUNDED) & (head[FEASIBLE] > 0.0)
    border = answer.border
    gain = select(ray, 1.0 / border, select(units[FORCE] > 0.0, 1.0, 0.0))
    sums = _read_forces(layout, scene, answer.x, gain, ray)
    use, within = _read_torques(layout, scene, ray, unit * sums.reach, tol)

    loaded = select(ray, 0.0, 1.0 / unit)
    force = plus(sums.force, loaded, read(units + WRENCH))
    torque = plus(sums.torque, loaded, read(units + WRENCH + 3))
    border = larger(gain * border, 0.0)
    if layout.objective >= MAX_LOAD:
        force = plus(force, border, read(units + PUSH))
        torque = plus(torque, border, read(units + PUSH + 3))
    miss = inner(force, force) + inner(torque, torque)
    # A unit that turns out to be far too large must not loosen the tests.
    scale = larger(units[DEMAND] / unit, smaller(sums.reach, 1.0))
    scale = select(units[FORCE] > 0.0, scale, 1.0)
    balanced = sqrt(miss) <= tol * scale + ROUNDING * sums.pressing
    if layout.objective == CLOSEST:
        balanced = miss >= 0.0
    value, bound, value_unit, slope = _value(layout, scene, sums, miss, use, border, outcome.dual)
    floor = scale if layout.objective >= MAX_MARGIN else 0.0 * scale + 1.0
    gap = abs(value - bound) / larger(floor, abs(value))
    holds = balanced & within
    least = (outcome.error <= tol) & (gap <= tol)
    if layout.objective == MIN_NORM:  # no forces at all need no bound, which may be out of reach
        least |= units[FORCE] == 0.0
    status = select((outcome.claim == OPTIMAL) & holds & least, OPTIMAL, UNDECIDED)
    status = select(ray & holds & (value > 0.5), UNBOUNDED, status)
    refused = outcome.claim == INFEASIBLE
    if anywhere(refused):
        escapes = _proves_infeasible(layout, scene, answer.y)
        stalled = _proves_stalled(layout, scene)
        status = select(refused & (escapes | stalled), INFEASIBLE, status)
        slope = select(refused, select(escapes, 1.0, 0.0), slope)  # a stall needs no twist
    _write_multipliers(layout, scene, answer.y, slope)
    head[STATUS], head[OBJECTIVE] = status, value * value_unit
    head[GAP] = select(units[FORCE] > 0.0, abs(value - bound) * value_unit, 0.0)
    head[ITERATIONS] += outcome.iterations
    head[REACH] = select(outcome.claim == OPTIMAL, sums.reach * unit, head[REACH])
