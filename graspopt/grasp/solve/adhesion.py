"""Adhesion, a constant pull against each normal. The methods see only what presses."""

from graspopt._compile import step
from graspopt._compile.lanes import select, total
from graspopt.grasp.problem.fields import ADHESION, NORMAL, OFFSET, POSITION
from graspopt.grasp.problem.triples import cross, inner, plus, read, times, write
from graspopt.grasp.solve import lanes, units
from graspopt.grasp.solve.lanes import Group, slot_at


@step
def add_pull_to_load(group: Group) -> None:
    """Add the pull to WRENCH and to each row's OFFSET, and set PULL_NOISE."""
    across, size = group.one_grasp, 0.0 * group.units[units.LENGTH]
    force = torque = (size, size, size)
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        pull = times(-contact[ADHESION], read(contact + NORMAL))
        force, torque = (
            plus(force, 1.0, pull),
            plus(torque, 1.0, cross(read(contact + POSITION), pull)),
        )
        size += contact[ADHESION]
        for j in range(group.row_count):
            lanes.row_at(group, j)[OFFSET] += total(
                inner(lanes.jacobian_at(group, slot, j)[0], pull), across
            )
    noise = total(size, across) * (units.ROUNDING / 10 + group.units[units.BLUR])
    group.units[units.PULL_NOISE] = noise
    for i, part in enumerate(force + torque):  # where pulls and load cancel, rounding is no load
        net = group.units[units.WRENCH + i] + total(part, across)
        group.units[units.WRENCH + i] = select(abs(net) > noise, net, 0.0)


@step
def add_pull_to_forces(group: Group) -> None:
    """Turn each RESULT from what presses into the contact's whole force."""
    for slot in range(group.slots):
        contact = slot_at(group, slot)
        result = contact + lanes.RESULT
        write(result, plus(read(result), -contact[ADHESION], read(contact + NORMAL)))
