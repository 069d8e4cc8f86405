"""Reading an MJCF file through MuJoCo: pinocchio's reader silently drops much of one."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import geoms, library
from graspopt._mujoco.bodies import find_body, frame, name_of, rest_pose, subtree
from graspopt._mujoco.transmission import Transmission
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
from graspopt.hand.readers.mjcf_file import compile_mjcf
from graspopt.shapes.placement import rigid


def read_mjcf(file: Path, content: bytes, root: str | None, effort: object) -> Description:
    """The hand in an MJCF file, with MuJoCo's world frame as its base. `effort` is the caller's."""
    model = compile_mjcf(file, content)
    bodies = _bodies(model, root, file.name)
    check_joint_count(file.name, int(model.body_jntnum[bodies].sum()))
    names = {0: "world"} | {i: name_of(model.body(i), "body") for i in bodies if i}
    links = {"world": Link(None, None, rigid(), 0.0, np.zeros(3))}
    joints: dict[int, Joint] = {}
    for body in filter(None, bodies):
        parent = int(model.body_parentid[body])
        placement = frame(model.body_pos[body], model.body_quat[body])
        if parent not in names:
            parent, placement = 0, rest_pose(model, parent) @ placement
        above = links[names[parent]]
        carrier, placement = _joints(
            model, body, above.joint, above.placement @ placement, joints, file.name
        )
        mass, center = float(model.body_mass[body]), np.array(model.body_ipos[body])
        links[names[body]] = Link(names[parent], carrier, placement, mass, center)
    for site in map(model.site, range(model.nsite)):
        if site.name and site.name not in links and site.bodyid[0] in bodies:
            above = links[name := names[site.bodyid[0]]]
            placement = above.placement @ frame(site.pos, site.quat)
            links[site.name] = Link(name, above.joint, placement, 0.0, np.zeros(3))

    joint_names = {i: name_of(model.joint(i), "joint") for i in joints}
    order = list(joint_names.values())
    given = effort if isinstance(effort, Mapping) else () if effort is None else order
    transmission = Transmission(model, joint_names, set(bodies), file.name)
    gearing = transmission.resolve(model.eq_active0, given)
    efforts = np.where(np.isinf(gearing.efforts), 0.0, gearing.efforts).tolist()
    rated = {
        name: joint._replace(effort=limit)
        for name, joint, limit in zip(order, joints.values(), efforts, strict=True)
    }
    _warn_of_springs(model, joint_names, file.name)
    couplings = _couplings(gearing.positions, order)
    return Description(file.name, rated, links, couplings, *_solids(model, bodies, names))


def _couplings(positions: Array, names: list[str]) -> dict[str, Coupling]:
    return {
        name: Coupling({names[j]: float(row[j]) for j in np.flatnonzero(row[:-1])}, float(row[-1]))
        for i, (name, row) in enumerate(zip(names, positions, strict=True))
        if not row[i]
    }


def _warn_of_springs(model: Any, names: dict[int, str], label: str) -> None:
    stiff = (model.jnt_stiffness != 0) | model.jnt_stiffnesspoly.any(axis=1)
    if sprung := [name for i, name in names.items() if stiff[i]]:
        warnings.warn(
            f'{label}: joint springs, such as that of "{sprung[0]}", are left out of the torques',
            GraspWarning,
            stacklevel=4,
        )


def _bodies(model: Any, root: str | None, label: str) -> list[int]:
    """The hand's bodies, each after its parent."""
    if root is not None:
        return subtree(model, [find_body(model, root, "root", label)])
    free = model.jnt_type == int(library.mujoco().mjtJoint.mjJNT_FREE)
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
    kinds = library.mujoco().mjtJoint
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
        lower, upper = model.jnt_range[i].tolist() if model.jnt_limited[i] else (-np.inf, np.inf)
        joints[i] = Joint(carrier, anchor, axis, slides, lower, upper, 0.0)
        carrier, placement = name, rigid(position=-model.jnt_pos[i])
    return carrier, placement


def _solids(
    model: Any, bodies: list[int], names: dict[int, str]
) -> tuple[list[Geometry], list[Geometry]]:
    """The geoms that can collide, and those that MuJoCo's viewer shows."""
    collision, visual = [], []
    for i in geoms.geoms_of(model, bodies):
        link, color = names[model.geom_bodyid[i]], geoms.color_of(model, i)
        solids = [Geometry(link, shape, color) for shape in geoms.shapes_of(model, i)]
        if geoms.collides(model, i):
            collision += solids
        if geoms.is_shown(model, i):
            visual += solids
    return collision, visual
