"""All that can touch the object: the links' solids, and balls where the grasp has no solid.

MuJoCo's contacts are soft along the normal and viscous across it, so they creep. Here they are made
to stick, and each solid that touches rides on springs of the grip's stiffness: a pad.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt.errors import InputError
from graspopt.grasp import Contact
from graspopt.grasp.problem.contact import label
from graspopt.hand.closing.proximity import pieces_of
from graspopt.hand.file_warnings import warn
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.sim.shaking.skeleton import Skeleton, placed

BRIDGED = 0.03  # of the object's size: the widest gap at a contact that is taken as closed
_POINT = 0.02  # of the object's size: the radius of a ball that stands for a point on a link
_LEAST_LEVER = 0.03  # of the object's size: on less, a pad would turn far enough to flop about


class Solid(NamedTuple):
    """A convex shape in the scene, on one of the skeleton's bodies. A mesh is its hull."""

    carrier: int
    link: str | None
    shape: Shape
    corners: Array | None = None


@dataclass
class Pad:
    """A solid with the grasp's contacts on it, and the solids near it that move along with it."""

    solids: list[Solid]
    contacts: list[Contact] = field(default_factory=list)


def size_of(shape: Shape) -> float:
    """The longest side of its box."""
    return float(np.ptp(shape.bounds, axis=0).max())


def link_solids(skeleton: Skeleton, shape: Shape, reach: float) -> list[Solid]:
    """The hand's collision geometry that is within reach of the object."""
    description = skeleton.mechanism.description
    if not (description.collision or description.visual):
        return []
    try:
        pieces = pieces_of(skeleton.mechanism)
    except InputError as error:
        warn(f"shake has only the contacts of the hand, and none of its links: {error}")
        return []
    poses = skeleton.frames[pieces.carriers] @ pieces.poses
    centers = np.einsum("kij,kj->ki", poses[:, :3, :3], pieces.centers) + poses[:, :3, 3]
    solids = []
    for i in np.flatnonzero(shape.signed_distance(centers) < pieces.radii + reach):
        piece = pieces.shapes[i].at(poses[i])
        corners = pieces.convexes[i].points if isinstance(piece, Mesh) else None
        solids.append(Solid(pieces.carriers[i], pieces.links[i], piece, corners))
    return solids


def mount(
    contacts: Sequence[Contact], carriers: list[int], solids: list[Solid], shape: Shape
) -> tuple[list[Pad], list[Solid]]:
    """The pads of the contacts, and the solids of the bodies that have none."""
    size = size_of(shape)
    on_solids: dict[int, Pad] = {}
    balls, astray = [], set()
    for index, (contact, carrier) in enumerate(zip(contacts, carriers, strict=True)):
        own = [i for i, s in enumerate(solids) if s.carrier == carrier and contact.link is not None]
        gaps = [_distance(solids[i], contact.position) for i in own]
        if own and abs(min(gaps)) <= BRIDGED * size:
            nearest = own[int(np.argmin(gaps))]
            on_solids.setdefault(nearest, Pad([solids[nearest]])).contacts.append(contact)
            continue
        if own:
            warn(
                f"{label(index, contact.name)} is {1000 * abs(min(gaps)):.3g} mm off the surface "
                f'of "{contact.link}", so shake puts a small ball there, in place of the link'
            )
            astray.add(carrier)
        radius = size if contact.link is None else _POINT * size
        balls.append(Pad([Solid(carrier, contact.link, _ball(contact, shape, radius))], [contact]))
    pads, rigid = list(on_solids.values()), []
    for solid in (
        s for i, s in enumerate(solids) if i not in on_solids and s.carrier not in astray
    ):
        if beside := [pad for pad in pads if pad.solids[0].carrier == solid.carrier]:
            min(beside, key=lambda pad: _apart(pad, solid)).solids.append(solid)
        else:
            rigid.append(solid)
    return pads + balls, rigid


def hinges(pad: Pad, size: float) -> list[tuple[Array, Array, float]]:
    """The point and axis of each way in which a pad turns, and its stiffness over a contact's.

    It turns as if it had springs at each contact, and twists as if those of a soft contact stood
    torsion/μ from its middle. About an axis that has hardly any such lever, it is rigid.
    """
    if not pad.contacts:
        return []
    points = np.array([contact.position for contact in pad.contacts])
    arms, least = points - points.mean(axis=0), _LEAST_LEVER * size
    squares = (arms**2).sum() * np.eye(3) - arms.T @ arms
    for contact in filter(lambda each: each.torsion, pad.contacts):
        lever = max(contact.torsion / (np.max(contact.mu) or 1.0), least)
        squares += lever**2 * np.outer(contact.normal, contact.normal)
    values, axes = np.linalg.eigh(squares)
    soft = np.flatnonzero(values > 0.99 * least**2)
    return [(points.mean(axis=0), axes[:, i], float(values[i])) for i in soft]


def add_geom(spec: Any, body: Any, anchor: Array, shape: Shape, corners: Array | None) -> Any:
    """A geom of a primitive, or of the hull of corners in the shape's frame."""
    mujoco = library.mujoco()
    kinds, geom = mujoco.mjtGeom, body.add_geom(**placed(shape.pose, anchor))
    if corners is not None:
        middle = corners.mean(axis=0)  # MuJoCo keeps a mesh in single precision
        mesh = spec.add_mesh(name=f"mesh {len(spec.meshes)}", uservert=(corners - middle).ravel())
        mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL
        geom.type, geom.meshname = kinds.mjGEOM_MESH, mesh.name
        geom.pos += shape.pose[:3, :3] @ middle
    elif isinstance(shape, Sphere):
        geom.type, geom.size = kinds.mjGEOM_SPHERE, [shape.radius, 0, 0]
    elif isinstance(shape, Box):
        geom.type, geom.size = kinds.mjGEOM_BOX, np.divide(shape.size, 2)
    elif isinstance(shape, Cylinder):
        geom.type, geom.size = kinds.mjGEOM_CYLINDER, [shape.radius, shape.height / 2, 0]
    else:
        kind = type(shape).__name__
        raise InputError(f"the grasp's shape is a {kind}; expected a Sphere, Box, Cylinder or Mesh")
    return geom


def _apart(pad: Pad, solid: Solid) -> float:
    """From a pad's contacts to the box around a solid."""
    pose, points = solid.shape.pose, np.array([contact.position for contact in pad.contacts])
    local = (points - pose[:3, 3]) @ pose[:3, :3]
    return float(np.linalg.norm(local - local.clip(*solid.shape.bounds), axis=1).min())


def _distance(solid: Solid, point: Array) -> float:
    """Signed. For a hull it is that to the farthest face's plane, which is exact near a face."""
    if solid.corners is None:
        return float(solid.shape.signed_distance(point))
    from scipy.spatial import ConvexHull

    pose, planes = solid.shape.pose, ConvexHull(solid.corners, qhull_options="QJ").equations
    return float((planes[:, :3] @ ((point - pose[:3, 3]) @ pose[:3, :3]) + planes[:, 3]).max())


def _ball(contact: Contact, shape: Shape, largest: float) -> Sphere:
    """A ball that touches the object at the contact alone, and so is smaller in a hollow."""
    radii = largest / 2.0 ** np.arange(8)
    centers = shape.nearest_points(contact.position) - radii[:, None] * contact.normal
    fits = shape.signed_distance(centers) > 0.999 * radii
    chosen = int(fits.argmax()) if fits.any() else -1
    return Sphere(radii[chosen], pose=centers[chosen])
