"""Fitting a hand to an object: its contacts come to the surface, and to where they oppose."""

from graspopt._compile import kernel, step
from graspopt._compile.references import reference
from graspopt._inputs import Array
from graspopt.planning.kernel.balance import balance, strain
from graspopt.planning.kernel.candidates import (
    BLOCKED,
    CLEARANCE,
    CROWDED,
    GAP,
    IMBALANCE,
    MISS,
    NEAR,
    OBSTACLE_CLEARANCE,
    OVERLAP,
    STRAIN,
    Candidates,
    World,
)
from graspopt.planning.kernel.contacts import Contacts, draw_to_surface
from graspopt.planning.kernel.overlaps import Skin, push_apart, push_out
from graspopt.planning.kernel.system import (
    Linkage,
    System,
    copy_frame,
    copy_vector,
    fill,
    hold_joints,
    keep_from_limits,
    set_posture,
    take_step,
)
from graspopt.shapes.kernel.vectors import (
    row,
    set_row,
)

_STEPS = 18
_BALANCE, _POSTURE = 0.3, 0.003  # weights at the first step, where a fingertip's gap has 1
_HOPELESS = 0.05  # an error that is not mended if it is still there halfway
_LIMIT_SHARE = 0.05
_NO_SHIFT = (0.0, 0.0, 0.0)


@kernel
def fit(
    linkage: Linkage,
    skin: Skin,
    system: System,
    world: World,
    contacts: Contacts,
    batch: Candidates,
    centering: float,
) -> None:
    """Improve each candidate in place, and fill in its contacts and errors.

    Args:
        centering: The weight of the wish that the contacts be about the centre of mass.
    """
    hand = reference(linkage), reference(skin), reference(system)
    _fit_each(*hand, reference(world), reference(contacts), reference(batch), centering)


@step
def _fit_each(
    linkage: Linkage,
    skin: Skin,
    system: System,
    world: World,
    contacts: Contacts,
    batch: Candidates,
    centering: float,
) -> None:
    fill(contacts.margins[1], OBSTACLE_CLEARANCE * linkage.size)
    for b in range(len(batch.bases)):
        for i in range(len(contacts.roles)):
            role = contacts.roles[i] = contacts.shares[i] = batch.roles[b, i]
            contacts.margins[0, i] = (GAP if role > 0 else CLEARANCE) * linkage.size
            set_row(contacts.normals, i, _NO_SHIFT)
        copy_vector(batch.postures[b], contacts.started)
        copy_frame(batch.bases[b], system.frames[0])
        _descend(
            linkage, skin, system, world, contacts, batch.postures[b], batch.errors[b], centering
        )
        copy_frame(system.frames[0], batch.bases[b])
        batch.errors[b, STRAIN] = strain(linkage, system, contacts)
        for i in range(len(contacts.roles)):
            if contacts.roles[i] < 1 and contacts.gaps[i] > NEAR * linkage.size:
                batch.roles[b, i] = 0.0
            set_row(batch.points[b], i, row(contacts.points, i))
            set_row(batch.normals[b], i, row(contacts.normals, i))


@step
def _descend(
    linkage: Linkage,
    skin: Skin,
    system: System,
    world: World,
    contacts: Contacts,
    q: Array,
    errors: Array,
    centering: float,
) -> None:
    """The steps shrink, and the wishes give way to the demands, as it goes."""
    size, margins = linkage.size, contacts.margins
    for count in range(_STEPS + 1):
        early = 1 - count / _STEPS
        set_posture(linkage, system, q)
        errors[MISS] = draw_to_surface(linkage, skin, system, world.solid, contacts) / size
        errors[IMBALANCE] = balance(
            linkage, system, contacts, world.center, _BALANCE * (0.1 + early), centering * early
        )
        errors[OVERLAP] = push_out(linkage, skin, system, world.solid, margins[0], _NO_SHIFT, 2.0)
        errors[BLOCKED] = 0.0
        if world.has_obstacles:
            grid = world.obstacles
            errors[BLOCKED] = push_out(linkage, skin, system, grid, margins[1], _NO_SHIFT, 4.0)
        errors[CROWDED] = push_apart(linkage, skin, system, contacts.normals)
        for k in range(OVERLAP, IMBALANCE):
            errors[k] /= size
        if count == _STEPS or (
            early < 0.6 and max(errors[MISS], errors[OVERLAP], errors[BLOCKED]) > _HOPELESS
        ):
            return
        hold_joints(linkage, system, q, contacts.started, _POSTURE * (0.05 + early))
        keep_from_limits(linkage, system, q, _LIMIT_SHARE)
        damping = 0.02 + 0.1 * (1 - early) ** 2
        take_step(linkage, system, q, (damping, damping, damping), (0.01 + 0.1 * early) * size)
