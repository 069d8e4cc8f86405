"""Which of a model's bodies are the object, and which the hand."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from graspopt._mujoco import library
from graspopt._mujoco.bodies import dofs_above, find_body, name_of, subtree
from graspopt.errors import GraspWarning, InputError

LABEL = "the model"


def object_bodies(model: Any, name: object) -> list[int]:
    """The named body, all that is welded to it and all beyond those, the topmost first."""
    top = int(model.body_weldid[find_body(model, name, "body", LABEL)])
    if not model.body_dofnum[top]:
        raise InputError(f'body: "{name}" has no joint, so it can\'t fall; give it a <freejoint/>')
    if (freedom := len(dofs_above(model, top))) < 6:
        warnings.warn(
            f'the body "{name}" has only {freedom} of 6 degrees of freedom; its grasp treats it as '
            "free, and gets no help from its joints",
            GraspWarning,
            stacklevel=3,
        )
    return subtree(model, [top])


def hand_bodies(model: Any, roots: object, held: list[int]) -> list[int]:
    """The subtrees of the named bodies, or else every mechanism in the scene that has a motor."""
    if roots is None:
        apart = {0, int(model.body_rootid[held[0]])}
        return subtree(model, _driven_trees(model) - apart or _jointed_trees(model) - apart)
    names = roots if isinstance(roots, Sequence) and not isinstance(roots, str) else [roots]
    found = [find_body(model, name, "hand", LABEL) for name in names]
    if inside := [name for name, body in zip(names, found, strict=True) if body in held]:
        raise InputError(f'hand: "{inside[0]}" is part of the held body; name the hand\'s root')
    bodies = [body for body in subtree(model, found) if body and body not in held]
    if bodies and not hand_joints(model, bodies):
        raise InputError(
            f"hand is {roots!r}, which has no hinge or slide joint; name a body above the "
            "fingers, or pass hand=() for a grasp without joints"
        )
    return bodies


def hand_joints(model: Any, bodies: list[int]) -> dict[int, str]:
    """The names of these bodies' joints, by number. A free joint is the base, and left out."""
    free = model.jnt_type == int(library.mujoco().mjtJoint.mjJNT_FREE)
    found = np.flatnonzero(np.isin(model.jnt_bodyid, bodies) & ~free).tolist()
    return {joint: name_of(model.joint(joint), "joint") for joint in found}


def _jointed_trees(model: Any) -> set[int]:
    joints = list(hand_joints(model, list(range(model.nbody))))
    return set(model.body_rootid[model.jnt_bodyid[joints]].tolist())


def _driven_trees(model: Any) -> set[int]:
    kinds, bodies = library.mujoco().mjtTrn, []
    for kind, target in zip(model.actuator_trntype, model.actuator_trnid[:, 0], strict=True):
        if int(kind) in (kinds.mjTRN_JOINT, kinds.mjTRN_JOINTINPARENT):
            bodies.append(model.jnt_bodyid[target])
        elif int(kind) in (kinds.mjTRN_SITE, kinds.mjTRN_SLIDERCRANK):
            bodies.append(model.site_bodyid[target])
        elif kind == kinds.mjTRN_TENDON:
            bodies += _tendon_bodies(model, target)
    driven = set(model.body_rootid[bodies].tolist()) & _jointed_trees(model)
    return _with_followers(model, driven)


def _with_followers(model: Any, trees: set[int]) -> set[int]:
    """Add the trees that equalities and tendons tie to these, such as a jaw on the world."""
    mujoco, kinds = library.mujoco(), library.mujoco().mjtEq
    groups = [_tendon_bodies(model, tendon) for tendon in range(model.ntendon)]
    for equality in range(model.neq):
        ends = [end for end in (model.eq_obj1id[equality], model.eq_obj2id[equality]) if end >= 0]
        kind = int(model.eq_type[equality])
        if kind == kinds.mjEQ_JOINT:
            groups.append(model.jnt_bodyid[ends].tolist())
        elif kind == kinds.mjEQ_TENDON:
            groups.append([body for end in ends for body in groups[end]])
        elif kind in (kinds.mjEQ_CONNECT, kinds.mjEQ_WELD):
            on_sites = model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE
            groups.append(model.site_bodyid[ends].tolist() if on_sites else ends)
    jointed = _jointed_trees(model)
    ties = [jointed.intersection(model.body_rootid[group].tolist()) for group in groups]
    while more := {tree for tie in ties if tie & trees for tree in tie} - trees:
        trees = trees | more
    return trees


def _tendon_bodies(model: Any, tendon: int) -> list[int]:
    wraps, bodies = library.mujoco().mjtWrap, []
    path = model.tendon_adr[tendon] + np.arange(model.tendon_num[tendon])
    for wrap, owners in (
        (wraps.mjWRAP_JOINT, model.jnt_bodyid),
        (wraps.mjWRAP_SITE, model.site_bodyid),
    ):
        bodies += owners[model.wrap_objid[path[model.wrap_type[path] == wrap]]].tolist()
    return bodies
