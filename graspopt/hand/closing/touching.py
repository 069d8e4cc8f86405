"""The contacts of a pose that came from elsewhere, whose links may stop short or reach in."""

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.couplings import quoted
from graspopt.errors import InputError
from graspopt.hand.closing import messages
from graspopt.hand.closing.clearance import Clearance, Touch
from graspopt.hand.closing.overlaps import in_shape
from graspopt.hand.closing.selection import UnclearFingersError, fingers_at_object
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Shape

# Overlaps, as shares of the longest finger. For a finger of 15 cm they are 3.75 and 15 mm.
_SOFT = 0.025  # a soft pad, or a skin that differs from the collision model, explains this much
_TOO_DEEP = 0.1


def find_touches(
    mechanism: Mechanism, x: Array, base: Array, shape: Shape, tolerance: float | None
) -> tuple[list[Touch], list[str]]:
    """The touches, as at the end of a closing, and the warnings on them.

    A piece that reaches in is drawn back until it only touches.

    Raises:
        InputError: If a link is too deep in the shape for its contact to be known.
    """
    space = Clearance(mechanism, shape, base)
    try:
        space.close_with(fingers_at_object(space, x))
    except UnclearFingersError:  # nothing closes here, so the choice only sets the scale
        space.close_with([chain for chain in space.anatomy.chains if not chain.is_limb])
    if tolerance is not None:
        space.reach = tolerance
    poses, depths = space.poses(x), {}
    for piece, shift in in_shape(space.pieces, poses.copy(), shape, exact=False):
        depths[piece] = depth = float(np.linalg.norm(shift))
        if not space.only_touches(piece, poses[piece], depth):
            poses[piece, :3, 3] += shift * (1 + min(space.stop, space.reach) / 2 / depth)

    if deep := _deeper(space, depths, _TOO_DEEP):
        raise InputError(
            f"{deep}, too deep to tell where it would touch; "
            + (
                messages.unit_hint(space, shape)
                or "check the base, the angles and the shape's pose"
            )
        )
    touches = space.touches_at(poses)
    if not touches:
        return [], [_nothing_touches(space, x, shape)]
    if deep := _deeper(space, depths, _SOFT):
        deep += "; its contact is taken where it would touch if it were drawn back"
    return touches, list(filter(None, [deep, messages.on_hull(space, poses, touches, shape)]))


def _deeper(space: Clearance, depths: dict[int, float], share: float) -> str:
    """On the links that reach in by more than a share of a finger, and than the tolerance."""
    limit = max(share * space.size, space.reach)
    deep = sorted((i for i in depths if depths[i] > limit), key=lambda i: -depths[i])
    if not deep:
        return ""
    first, *others = dict.fromkeys(space.pieces.links[piece] for piece in deep)
    more = f" (and {quoted(others, 4)} over {1000 * limit:.2g} mm)" if others else ""
    return f'"{first}" is {1000 * depths[deep[0]]:.3g} mm inside the shape{more}'


def _nothing_touches(space: Clearance, x: Array, shape: Shape) -> str:
    distances = space.distances(x)
    return (
        f"no link is within {1000 * space.reach:.2g} mm of the shape, so there are no contacts; "
        f'the nearest is "{space.pieces.links[distances.argmin()]}", at '
        f"{1000 * distances.min():.3g} mm; "
        + (messages.unit_hint(space, shape) or "raise tolerance=, or use close_on from this pose")
    )
