"""Reading an MJCF file through MuJoCo: pinocchio's reader silently drops much of one."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import geoms, library
from graspopt._mujoco.bodies import find_body, frame, name_of, rest_pose, subtree
from graspopt._mujoco.mechanics import ModelMechanics
from graspopt.errors import GraspWarning, InputError
from graspopt.hand import libraries
from graspopt.hand.description import (
    ContactRules,
    Description,
    Geometry,
    Joint,
    Link,
    check_joint_count,
)
from graspopt.hand.readers.mjcf_file import compile_mjcf
from graspopt.shapes.placement import rigid


def read_mjcf(file: Path, content: bytes, root: str | None) -> Description:
    """The hand in an MJCF file, with MuJoCo's world frame as its base."""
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
    mechanics = ModelMechanics(model, joint_names, model.eq_active0, file.name)
    table = mechanics.table
    rated = {
        joint_names[i]: joint._replace(effort=most, least=least) if np.isfinite(most) else joint
        for (i, joint), (least, most) in zip(joints.items(), table.efforts.tolist(), strict=True)
    }
    _warn_of_omissions(model, joint_names, bodies, file.name)
    solids = _solids(model, bodies, names)
    ignored = (sorted((names[a], names[b])) for a, b in geoms.ignored_pairs(model, bodies))
    rules = ContactRules(frozenset((first, second) for first, second in ignored))
    return Description(
        file.name, rated, links, table.couplings, *solids, mechanics.simplest(), table.units, rules
    )


def _warn_of_omissions(model: Any, joints: dict[int, str], bodies: list[int], label: str) -> None:
    """Of what depends on a simulation's contacts or history."""
    notes = [
        f'the spring of "{name}" counts as if it had never yielded'
        for joint, name in joints.items()
        if hasattr(model, "jnt_springyield") and model.jnt_springyield[joint]
    ]
    on_bodies = model.actuator_trntype == int(library.mujoco().mjtTrn.mjTRN_BODY)
    notes += [
        f'the adhesion actuator "{name_of(model.actuator(i), "actuator")}" is left out; '
        "give its pull to the contacts, as adhesion="
        for i in np.flatnonzero(on_bodies & np.isin(model.actuator_trnid[:, 0], bodies))
    ]
    if notes:
        warnings.warn(f"{label}: {notes[0]}", GraspWarning, stacklevel=4)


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
