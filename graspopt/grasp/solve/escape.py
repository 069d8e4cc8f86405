"""The check of a certificate that a load can't be held."""

import math

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, select, smaller, total
from graspopt._compile.memory import Span
from graspopt.grasp.problem import features, fields, objectives
from graspopt.grasp.problem.fields import LOWER, MU, UPPER
from graspopt.grasp.problem.friction import dual_order, p_norm
from graspopt.grasp.problem.triples import cross, largest, plus, read, times
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.lanes import RATE, Group, row_at
from graspopt.solver.kernel.vectors import dot

HORIZON = 1e10
"""A certificate must rule out all normal forces up to this many times the unit of force."""


@inlined
def _row_work(group: Group, claimed: Mask) -> tuple[Real, Real]:
    """The most work that the inputs take up at the rows' rates, and the size of those rates."""
    unit, n = units.force_unit(group), group.kept_rows
    work = size = 0.0 * unit
    for j in range(n):  # no input can give way against an infinite bound
        row = row_at(group, j)
        unbounded = abs(select(row[RATE] > 0.0, row[UPPER], row[LOWER])) == math.inf
        row[RATE] = select(claimed & unbounded, 0.0, row[RATE])
    for j in range(n):
        row = row_at(group, j)
        speed = row[RATE]
        for i in range(lanes.coupled_rows(group)):
            speed -= group.coupling[i * n + j] * row_at(group, i)[RATE]
        most = speed * (select(speed > 0.0, row[UPPER], row[LOWER]) - row[fields.OFFSET]) / unit
        work += smaller(most, abs(speed) * row[lanes.LEVER] * HORIZON)
        size += abs(row[RATE]) * row[lanes.LEVER]
    return work, size


@step
def proves_infeasible(group: Group, twist: Span, claimed: Mask) -> Mask:
    """Whether, along the twist, the load does more work than any allowed forces can take up.

    The rows' rates let the fingers give way too, each input against its bound.
    """
    numbers, unit, linear, angular = (
        group.units,
        units.force_unit(group),
        read(twist),
        read(twist + 3),
    )
    taken, size = _row_work(group, claimed)
    work_done = dot(twist, numbers + units.WRENCH, 6) / unit - taken
    size += largest(linear) + largest(angular)
    if group.features & features.ADHESIVE:
        work_done -= size * numbers[units.PULL_NOISE] / unit
    noise, least = size * (units.ROUNDING / 10 + numbers[units.BLUR]), 0.0 * size
    for slot in range(group.slots):
        contact = lanes.slot_at(group, slot)
        slide = plus(linear, 1.0, cross(angular, read(contact + fields.POSITION)))
        turn = times(1.0 / numbers[units.LENGTH], angular)
        for j in range(group.kept_rows):
            along, about = lanes.jacobian_at(group, slot, j)
            rate = row_at(group, j)[RATE]
            slide, turn = plus(slide, rate, along), plus(turn, rate, about)
        apart, first, second, third = lanes.powers(contact, slide, turn)
        power = apart - p_norm((first, second, third), dual_order(contact[fields.NORM]))
        doubt = noise * (1.0 + contact[MU] + contact[MU + 1])
        resisted = smaller(power + doubt, 0.0) * smaller(contact[fields.MAX_FORCE] / unit, HORIZON)
        least += select(power > 0.0, power * contact[fields.MIN_FORCE] / unit, resisted)
    if group.objective >= objectives.MAX_LOAD:
        work_done += smaller(dot(twist, numbers + units.PUSH, 6) + noise, 0.0) * HORIZON
    return claimed & (work_done + total(least, group.one_grasp) > units.ROUNDING * size)
