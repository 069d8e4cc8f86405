"""From a fitted hand to one that touches the exact surface and can get there."""

from typing import NamedTuple

import numpy as np

from graspopt._compile import kernel, step
from graspopt._compile.references import reference
from graspopt.planning.kernel.approach import Approach, find_approach
from graspopt.planning.kernel.candidates import Candidates, World
from graspopt.planning.kernel.exact import Solids
from graspopt.planning.kernel.overlaps import Skin
from graspopt.planning.kernel.settling import Cuts, new_cuts, settle
from graspopt.planning.kernel.system import Linkage, System, copy_frame
from graspopt.shapes.kernel.vectors import Vector, along, scaled, three_rows

EDGE = 0.35  # rad: a fingertip whose normal turns more than this as the object shifts is on one


class Finish(NamedTuple):
    """Scratch space, of which each thread needs its own."""

    cuts: Cuts
    approach: Approach


def new_finish(linkage: Linkage, solids: Solids) -> Finish:
    joints, count, pieces = len(linkage.rest), len(linkage.limits), len(solids.carriers)
    shapes = count, (4, 4), count, joints, (2, joints + 1), (joints + 1, 3), pieces
    return Finish(new_cuts(joints + 1), Approach(*(np.zeros(each) for each in shapes)))


@kernel
def finish(
    linkage: Linkage,
    skin: Skin,
    solids: Solids,
    system: System,
    world: World,
    scratch: Finish,
    batch: Candidates,
    index: int,
    ahead: Vector,
) -> tuple[float, Vector]:
    """Settle one candidate in place, and if its fingertips are away from edges, open it.

    Args:
        ahead: From the palm to between the fingers, in the frame of the base.

    Returns:
        The results of `settle` and `find_approach`.
    """
    return _finish(
        reference(linkage),
        reference(skin),
        reference(solids),
        reference(system),
        reference(world),
        reference(scratch),
        reference(batch),
        index,
        ahead,
    )


@step
def _finish(
    linkage: Linkage,
    skin: Skin,
    solids: Solids,
    system: System,
    world: World,
    scratch: Finish,
    batch: Candidates,
    index: int,
    ahead: Vector,
) -> tuple[float, Vector]:
    copy_frame(batch.bases[index], system.frames[0])
    turn = settle(linkage, skin, solids, system, world, scratch.cuts, batch, index)
    copy_frame(system.frames[0], batch.bases[index])
    if not turn < EDGE:
        return turn, (0.0, 0.0, 0.0)
    back, q = scaled(along(three_rows(system.frames[0], 0), ahead), -1.0), batch.postures[index]
    return turn, find_approach(linkage, skin, solids, system, world, scratch.approach, q, back)
