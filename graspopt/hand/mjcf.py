"""Reading an MJCF file through MuJoCo: pinocchio's reader silently drops much of one."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from graspopt._inputs import Array, suggestion
from graspopt.errors import InputError
from graspopt.hand import libraries, markup
from graspopt.hand.description import (
    Description,
    Geometry,
    Joint,
    Link,
    capsule,
    check_joint_count,
)
from graspopt.hand.transmission import Transmission, name_of
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.shapes.placement import rigid

_SHOWN_GROUPS = 3  # MuJoCo's viewer shows groups 0 to 2


def read_mjcf(file: Path, content: bytes, root: str | None) -> Description:
    """The hand in an MJCF file, with MuJoCo's world frame as its base."""
    model = _compiled(file, content)
    bodies = _bodies(model, root, file.name)
    check_joint_count(file.name, int(model.body_jntnum[bodies].sum()))
    names = {0: "world"} | {i: name_of(model.body(i), "body") for i in bodies if i}
    links = {"world": Link(None, None, rigid(), 0.0, np.zeros(3))}
    joints: dict[int, Joint] = {}
    for body in filter(None, bodies):
        parent = int(model.body_parentid[body])
        placement = _frame(model.body_pos[body], model.body_quat[body])
        if parent not in names:
            parent, placement = 0, _rest_pose(model, parent) @ placement
        above = links[names[parent]]
        carrier, placement = _joints(
            model, body, above.joint, above.placement @ placement, joints, file.name
        )
        mass, center = float(model.body_mass[body]), np.array(model.body_ipos[body])
        links[names[body]] = Link(names[parent], carrier, placement, mass, center)
    for site in map(model.site, range(model.nsite)):
        if site.name and site.name not in links and site.bodyid[0] in bodies:
            above = links[name := names[site.bodyid[0]]]
            placement = above.placement @ _frame(site.pos, site.quat)
            links[site.name] = Link(name, above.joint, placement, 0.0, np.zeros(3))

    joint_names = {i: name_of(model.joint(i), "joint") for i in joints}
    couplings, efforts = Transmission(model, joint_names, set(bodies), file.name).resolve()
    rated = {name: joints[i]._replace(effort=efforts[name]) for i, name in joint_names.items()}
    return Description(file.name, rated, links, couplings, *_solids(model, bodies, names))


def _compiled(file: Path, content: bytes) -> Any:
    mujoco = libraries.mujoco()
    top = markup.parse(content, file.name)
    if top.tag != "mujoco":
        way_out = "read it with Hand.from_urdf" if top.tag == "robot" else "expected <mujoco>"
        raise top.error(f"is not the root of an MJCF file; {way_out}")
    try:
        # MuJoCo knows a file by its suffix, so the content goes under a name that it reads.
        name = str(file) if file.suffix == ".xml" else f"{file}.xml"
        spec = mujoco.MjSpec.from_file(name, include={name: content})
        spec.compiler.fusestatic = False  # it would merge fingertips into their parents
        return spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        raise InputError(f"{file.name}: {' '.join(str(error).split())}") from None


def _bodies(model: Any, root: str | None, label: str) -> list[int]:
    """The hand's bodies, each after its parent."""
    if root is not None:
        known = [model.body(i).name for i in range(model.nbody)]
        if not root or root not in known:
            raise InputError(
                f"root: no body {root!r} in {label}; {suggestion(root, filter(None, known))}"
            )
        bodies = [known.index(root)]
        for body in range(bodies[0] + 1, model.nbody):
            if model.body_parentid[body] in bodies:
                bodies.append(body)
        return bodies
    free = model.jnt_type == int(libraries.mujoco().mjtJoint.mjJNT_FREE)
    articulated = set(model.body_rootid[model.jnt_bodyid[~free]].tolist())
    loose = {*model.jnt_bodyid[free].tolist(), *np.flatnonzero(model.body_mocapid >= 0).tolist()}
    return [i for i in range(model.nbody) if model.body_rootid[i] not in loose - articulated]


def _joints(
    model: Any,
    body: int,
    carrier: str | None,
    placement: Array,
    joints: dict[int, Joint],
    label: str,
) -> tuple[str | None, Array]:
    """Add a body's joints to `joints`; return the last, and the body's frame in that joint's."""
    kinds = libraries.mujoco().mjtJoint
    for i in range(model.body_jntadr[body], model.body_jntadr[body] + model.body_jntnum[body]):
        name, kind = name_of(model.joint(i), "joint"), int(model.jnt_type[i])
        if kind == kinds.mjJNT_FREE:
            continue
        if kind == kinds.mjJNT_BALL:
            raise InputError(f'{label}: the ball joint "{name}" can\'t be represented; use hinges')
        axis, slides = np.array(model.jnt_axis[i]), bool(kind == kinds.mjJNT_SLIDE)
        # The body stands as it is written at the joint's `ref`, and not at zero.
        back = -model.qpos0[model.jnt_qposadr[i]] * axis
        to_zero = rigid(position=back) if slides else rigid(libraries.pinocchio().exp3(back))
        anchor = placement @ rigid(position=model.jnt_pos[i]) @ to_zero
        lower, upper = (
            model.jnt_range[i].tolist() if model.jnt_limited[i] else (-math.inf, math.inf)
        )
        joints[i] = Joint(carrier, anchor, axis, slides, lower, upper, 0.0)
        carrier, placement = name, rigid(position=-model.jnt_pos[i])
    return carrier, placement


def _solids(
    model: Any, bodies: list[int], names: dict[int, str]
) -> tuple[list[Geometry], list[Geometry]]:
    """The geoms that can collide, and those that MuJoCo's viewer shows."""
    collision, visual = [], []
    paired = {*model.pair_geom1.tolist(), *model.pair_geom2.tolist()}
    for i in np.flatnonzero(np.isin(model.geom_bodyid, bodies)).tolist():
        material = model.geom_matid[i]
        red, green, blue, alpha = (
            model.mat_rgba[material] if material >= 0 else model.geom_rgba[i]
        ).tolist()
        link = names[model.geom_bodyid[i]]
        solids = [Geometry(link, shape, (red, green, blue, alpha)) for shape in _shapes(model, i)]
        if model.geom_contype[i] or model.geom_conaffinity[i] or i in paired:
            collision += solids
        if model.geom_group[i] < _SHOWN_GROUPS and alpha > 0:
            visual += solids
    return collision, visual


def _shapes(model: Any, geom: int) -> Iterator[Shape]:
    """Planes and height fields are scenery, and give none."""
    kinds, kind = libraries.mujoco().mjtGeom, int(model.geom_type[geom])
    size, pose = model.geom_size[geom], _frame(model.geom_pos[geom], model.geom_quat[geom])
    if kind == kinds.mjGEOM_SPHERE:
        yield Sphere(size[0], pose=pose)
    elif kind == kinds.mjGEOM_BOX:
        yield Box(2 * size, pose=pose)
    elif kind == kinds.mjGEOM_CYLINDER:
        yield Cylinder(size[0], 2 * size[1], pose=pose)
    elif kind == kinds.mjGEOM_CAPSULE:
        yield from capsule(size[0], 2 * size[1], pose)
    elif kind == kinds.mjGEOM_ELLIPSOID:
        import trimesh

        ball = trimesh.creation.icosphere(subdivisions=4)
        yield Mesh(ball.vertices * size, ball.faces, pose=pose, check=False)
    elif kind in (kinds.mjGEOM_MESH, kinds.mjGEOM_SDF):
        mesh = model.mesh(model.geom_dataid[geom])
        vertices = model.mesh_vert[mesh.vertadr[0] :][: mesh.vertnum[0]]
        faces = model.mesh_face[mesh.faceadr[0] :][: mesh.facenum[0]]
        yield Mesh(vertices, faces, pose=pose, check=False)


def _rest_pose(model: Any, body: int) -> Array:
    pose = rigid()
    while body:
        pose = _frame(model.body_pos[body], model.body_quat[body]) @ pose
        body = model.body_parentid[body]
    return pose


def _frame(position: Array, quaternion: Array) -> Array:
    rotation = np.empty(9)
    libraries.mujoco().mju_quat2Mat(rotation, quaternion)
    return rigid(rotation.reshape(3, 3), position)
