"""What a closing says when its outcome is not what the caller would expect."""

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt._transmission.couplings import quoted
from graspopt.hand.closing.clearance import Clearance, Touch
from graspopt.hand.closing.overlaps import in_each_other
from graspopt.hand.closing.self_pairs import self_pairs
from graspopt.shapes import Mesh, Shape

_TOO_LARGE = 20  # an object this many fingers across is probably in the wrong unit
_OFF_SURFACE = 0.01  # of a finger's length: a contact further from a link's own mesh is on its hull
_SPLIT = "split its collision mesh into convex parts"


def starts_inside(space: Clearance, x: Array, inside: list[int], shape: Shape) -> str:
    """The error on pieces that reach into the object before the hand has moved."""
    links = list(dict.fromkeys(space.pieces.links[piece] for piece in inside))
    remedy = unit_hint(space, shape) or "open the fingers further, or move the base or the shape"
    poses = space.poses(x)
    if all(
        _only_hull_crosses(space.pieces.shapes[i].at(shape.pose @ poses[i]), shape) for i in inside
    ):
        remedy = (
            "a concave link counts as its convex hull, and only that reaches in: "
            f"{_SPLIT}, or move the shape towards the fingertips"
        )
    return f"the hand starts inside the object, with {quoted(links, 4)}; {remedy}"


def complaints(
    space: Clearance, x: Array, moved: NDArray[np.bool_], touches: list[Touch], shape: Shape
) -> list[str]:
    """The warnings on a closed hand."""
    hint = unit_hint(space, shape)
    if not touches:
        remedy = hint or "place the shape between the fingers, or move the base"
        return [f"no link reaches the shape, so the grasp has no contacts; {remedy}"]
    if hint:
        return [f"the shape dwarfs the hand; {hint}"]
    found = (
        _stopped_short(space, x, moved),
        _off_fixed_jaw(space, x),
        _in_itself(space, x, moved),
        on_hull(space, space.poses(x), touches, shape),
    )
    return list(filter(None, found))


def unit_hint(space: Clearance, shape: Shape) -> str:
    """On a shape that is so large that it must be in millimetres."""
    widths = np.ptp(shape.bounds, axis=0)
    if sorted(widths)[1] <= _TOO_LARGE * space.pieces.size:
        return ""
    remedy = "read it with scale=0.001" if isinstance(shape, Mesh) else "give it in metres"
    return f"the shape is {widths.max():.4g} m across, so it looks to be in millimetres: {remedy}"


def _stopped_short(space: Clearance, x: Array, moved: NDArray[np.bool_]) -> str:
    """On a finger that stops short because a coupled finger touches first."""
    pieces, distances, touching = space.pieces, space.distances(x), space.touching(x)
    drivers = space.drivers & moved
    stopped = np.asarray(drivers[touching].any(axis=0))
    for chain in sorted(space.fingers, key=lambda chain: distances[chain.pieces].min()):
        own = np.array(chain.pieces)
        motors, short = drivers[own].any(axis=0), own[distances[own].argmin()]
        if not motors.any() or not stopped[motors].all() or set(chain.pieces) & set(touching):
            continue
        if _is_rod(space, x, short):
            continue
        motor = motors.argmax()
        first = next(pieces.links[piece] for piece in touching if drivers[piece, motor])
        return (
            f'"{pieces.links[short]}" stops {1000 * distances[short]:.3g} mm short of the '
            f'shape, as "{space.mechanism.drive.joints[motor]}" also moves "{first}", '
            "which touches first; the shape stays where it is, so centre it between them"
        )
    return ""


def _is_rod(space: Clearance, x: Array, piece: int) -> bool:
    """Whether a piece is on the same side of the object as one that touches, as in a linkage."""
    poses = space.poses(x)
    normal = space.probe.gap(piece, poses[piece]).normal
    return any(
        space.probe.gap(other, poses[other]).normal @ normal > 0.1
        for other in space.touching(x)
        if (space.drivers[other] & space.drivers[piece]).any()
    )


def _off_fixed_jaw(space: Clearance, x: Array) -> str:
    pieces, distances, touching = space.pieces, space.distances(x), space.touching(x)
    for chain in space.fingers:
        palm = np.flatnonzero(np.equal(pieces.carriers, chain.palm))
        if (
            chain.fixed_jaw is not None
            and len(space.fingers) == 1
            and not np.isin(palm, touching).any()
        ):
            nearest = palm[distances[palm].argmin()]
            return (
                f'the fixed jaw "{pieces.links[nearest]}" is {1000 * distances[nearest]:.3g} mm '
                "from the shape; the shape stays where it is, so place it against that jaw"
            )
    return ""


def _in_itself(space: Clearance, x: Array, moved: NDArray[np.bool_]) -> str:
    """Links that overlap at the start do not stop each other."""
    pieces, pairs = space.pieces, self_pairs(space.mechanism)
    closing = pairs[(space.drivers @ moved)[pairs].any(axis=1)]
    for a, b, shift in in_each_other(pieces, space.poses(x), closing):
        if (depth := float(np.linalg.norm(shift))) > space.reach:
            return (
                f'"{pieces.links[a]}" is {1000 * depth:.3g} mm inside "{pieces.links[b]}" in the '
                "closed hand; start from a q at which pose.collisions() is empty"
            )
    return ""


def on_hull(space: Clearance, poses: Array, touches: list[Touch], shape: Shape) -> str:
    """On a touch that is far from its link's own mesh, with the pieces at these poses."""
    poses, worst, link = shape.pose @ poses, _OFF_SURFACE * space.size, None
    for touch in touches:
        solid = space.pieces.shapes[touch.piece]
        if isinstance(solid, Mesh):
            distance = abs(float(solid.at(poses[touch.piece]).signed_distance(touch.position)))
            if distance > worst:
                worst, link = distance, touch.link
    if link is None:
        return ""
    return (
        f'"{link}" is concave and counts as its convex hull, which touches the shape '
        f"{1000 * worst:.3g} mm from the link's own surface; {_SPLIT}"
    )


def _only_hull_crosses(solid: Shape, shape: Shape) -> bool:
    """Whether a link's own mesh is clear of the object, by alternating projections."""
    if not isinstance(solid, Mesh) or solid.signed_distance(shape.center_of_mass) <= 0:
        return False
    vertices = solid.vertices @ solid.pose[:3, :3].T + solid.pose[:3, 3]
    nearest = vertices[np.argsort(shape.signed_distance(vertices))[:16]]
    points = np.vstack([nearest, solid.nearest_points(shape.center_of_mass)])
    for _ in range(8):
        if shape.signed_distance(points).min() <= 0:
            return False
        points = solid.nearest_points(shape.nearest_points(points))
    return True
