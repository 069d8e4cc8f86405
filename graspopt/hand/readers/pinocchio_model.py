"""Reading a `pin.Model` and its geometry."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._solids import capsule
from graspopt._transmission.couplings import NO_LIMIT
from graspopt.errors import GraspWarning, InputError
from graspopt.hand import libraries
from graspopt.hand.description import (
    Coupling,
    Description,
    Geometry,
    Joint,
    Link,
    check_joint_count,
)
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.shapes.placement import rigid

_ONE_AXIS = re.compile(
    r"JointModel((R|RUB|P)[XYZ]|(Revolute(Unbounded)?|Prismatic)Unaligned|Mimic)"
)


def read_model(model: Any, collision_model: Any, visual_model: Any) -> Description:
    """A description that shares nothing with the model."""
    pin = libraries.pinocchio()
    if not isinstance(model, pin.Model):
        raise InputError(f"model is a {type(model).__name__}; expected a pin.Model")
    label = model.name or "the pinocchio model"
    check_joint_count(label, model.njoints - 1)
    data = model.createData()
    pin.computeJointJacobians(model, data, pin.neutral(model))

    # For each of the model's joints, the hand's joint that carries it and its frame in that one.
    anchors: list[tuple[str | None, Array]] = [(None, rigid())]
    joints, couplings = {}, {}
    for i in range(1, model.njoints):
        name, kind = model.names[i], model.joints[i].shortname()
        parent, before = anchors[model.parents[i]]
        placement = before @ model.jointPlacements[i].homogeneous
        if kind == "JointModelFreeFlyer" and i == 1 and list(model.parents).count(0) == 2:
            anchors.append((None, placement))
            continue
        if not _ONE_AXIS.fullmatch(kind):
            raise InputError(
                f'{label}: the joint "{name}" is a {kind}; expected a revolute or prismatic one'
            )
        if name in joints:
            raise InputError(f'{label} has two joints named "{name}"')
        joints[name] = _joint(model, data, i, parent, placement)
        anchors.append((name, rigid()))
    for i, driver in zip(model.mimicking_joints, model.mimicked_joints, strict=True):
        mimic = model.joints[i].extract()
        couplings[model.names[i]] = Coupling({model.names[driver]: mimic.scaling}, mimic.offset)

    links, link_of_frame = _links(model, anchors)
    collision = _solids(collision_model, "collision_model", anchors, links, link_of_frame)
    visual = _solids(visual_model, "visual_model", anchors, links, link_of_frame)
    return Description(label, joints, links, couplings, list(collision), list(visual))


def _joint(model: Any, data: Any, i: int, parent: str | None, placement: Array) -> Joint:
    joint = model.joints[i]
    twist = np.array(data.joints[i].S).ravel()
    lower, upper, effort, least = -math.inf, math.inf, 0.0, None
    if joint.nq == 1:
        lower, upper = model.lowerPositionLimit[joint.idx_q], model.upperPositionLimit[joint.idx_q]
    if joint.nv == 1:
        effort, least = _effort_range(model, joint.idx_v)
    elif joint.extract().scaling < 0:  # a mimic joint's twist is per unit of its driver
        twist = -twist
    slides = not twist[3:].any()
    axis = twist[:3] if slides else twist[3:]
    if not axis.any():
        raise InputError(f'the joint "{model.names[i]}" has no axis, or mimics with a ratio of 0')
    return Joint(
        parent, placement, axis / np.linalg.norm(axis), slides, lower, upper, effort, least
    )


def _effort_range(model: Any, column: int) -> tuple[float, float | None]:
    """The upper limit, and the lower one unless it mirrors the upper or was never set."""
    if not hasattr(model, "lowerEffortLimit"):  # pinocchio 3 has one limit for both directions
        return max(float(model.effortLimit[column]), 0.0), None
    least, most = float(model.lowerEffortLimit[column]), float(model.upperEffortLimit[column])
    if least == -most or least >= most or not abs(least) < NO_LIMIT:
        return max(most, 0.0), None
    return most, least


def warn_of_stale_limits(hand: Description, joints: Iterable[str]) -> None:
    """Warn if a lower limit of these joints may be what a file left there.

    The model does not tell that from one that was set, but for 0: a file's 0 leaves -0.0.
    """
    for name in joints:
        least, most = hand.joints[name].least, hand.joints[name].effort
        if least is not None and math.copysign(1.0, least) < 0:
            warnings.warn(
                f'{hand.label}: the effort of "{name}" is {least + 0.0:g} to {most:g}. Setting '
                "model.effortLimit leaves model.lowerEffortLimit as it was; if that is not meant, "
                "set both, or pass effort=",
                GraspWarning,
                stacklevel=3,
            )
            return


def _links(
    model: Any, anchors: list[tuple[str | None, Array]]
) -> tuple[dict[str, Link], list[str | None]]:
    """The links, and for each frame the link that it is or hangs on.

    A frame of a joint is not a link, as the two may share a name; but a joint that carries no
    frame lends its own name to one.
    """
    pin = libraries.pinocchio()
    of_joints = (pin.FrameType.JOINT, pin.FrameType.FIXED_JOINT)
    links: dict[str, Link] = {}
    link_of_frame: list[str | None] = []
    for i, frame in enumerate(model.frames):
        parent = link_of_frame[frame.parentFrame] if frame.parentFrame < i else None
        if frame.type in of_joints or frame.name in links:
            link_of_frame.append(parent)
            continue
        joint, before = anchors[frame.parentJoint]
        placement = before @ frame.placement.homogeneous
        links[frame.name] = Link(parent, joint, placement, 0.0, np.zeros(3))
        link_of_frame.append(frame.name)

    first = {link.joint: name for name, link in reversed(links.items())}
    for i, (joint, _) in enumerate(anchors):
        if joint not in first:
            name = model.names[i]
            while name in links:
                name += "_link"
            parent = first.get(anchors[model.parents[i]][0])
            links[name], first[joint] = Link(parent, joint, rigid(), 0.0, np.zeros(3)), name
        if joint is not None:
            link, inertia = links[first[joint]], model.inertias[i]
            center = np.linalg.solve(link.placement, np.append(inertia.lever, 1))[:3]
            links[first[joint]] = link._replace(mass=inertia.mass, center_of_mass=center)
    return links, link_of_frame


def _solids(
    geometry_model: Any,
    argument: str,
    anchors: list[tuple[str | None, Array]],
    links: dict[str, Link],
    link_of_frame: list[str | None],
) -> Iterator[Geometry]:
    if geometry_model is None:
        return
    if not isinstance(geometry_model, libraries.pinocchio().GeometryModel):
        kind = type(geometry_model).__name__
        raise InputError(f"{argument} is a {kind}; expected a pin.GeometryModel")
    for solid in geometry_model.geometryObjects:
        if solid.parentJoint >= len(anchors):
            raise InputError(f'{argument}: "{solid.name}" belongs to another model')
        joint, before = anchors[solid.parentJoint]
        link = link_of_frame[solid.parentFrame] if solid.parentFrame < len(link_of_frame) else None
        if link is None or links[link].joint != joint:
            link = next(name for name, each in links.items() if each.joint == joint)
        pose = np.linalg.solve(links[link].placement, before @ solid.placement.homogeneous)
        for shape in _shapes(solid, pose, argument):
            yield Geometry(link, shape, tuple(solid.meshColor.tolist()))


def _shapes(solid: Any, pose: Array, argument: str) -> Iterator[Shape]:
    coal, form = libraries.coal(), solid.geometry
    if isinstance(form, coal.Sphere):
        yield from [Sphere(form.radius, pose=pose)] if form.radius else []
    elif isinstance(form, coal.Box):
        yield from [Box(2 * form.halfSide, pose=pose)] if form.halfSide.all() else []
    elif isinstance(form, coal.Cylinder | coal.Capsule):
        radius, height = form.radius, 2 * form.halfLength
        if radius and height and isinstance(form, coal.Capsule):
            yield from capsule(radius, height, pose)
        elif radius and height:
            yield Cylinder(radius, height, pose=pose)
    elif isinstance(form, coal.BVHModelBase):
        yield _mesh(form.vertices(), map(form.tri_indices, range(form.num_tris)), pose)
    elif isinstance(form, coal.Convex):
        yield _mesh(form.points(), map(form.polygons, range(form.num_polygons)), pose)
    else:
        raise InputError(
            f'{argument}: "{solid.name}" is a {type(form).__name__}; '
            "expected a sphere, box, cylinder, capsule or mesh"
        )


def _mesh(vertices: Array, triangles: Iterator[Any], pose: Array) -> Mesh:
    faces = [(triangle[0], triangle[1], triangle[2]) for triangle in triangles]
    return Mesh(vertices, faces, pose=pose, check=False)
