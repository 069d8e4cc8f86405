"""The tendons and actuators that act on a hand's joints, and which of them are refused."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.bodies import dofs_above, name_of
from graspopt._mujoco.equalities import is_fixed
from graspopt.errors import InputError


def ranges_of(limited: Any, ranges: Array) -> Array:
    """(k, 2) MuJoCo's ranges, with infinite ends where they are switched off."""
    return np.where(limited.astype(bool)[:, None], ranges, [-np.inf, np.inf])


def joint_units(model: Any, names: dict[int, str], label: str) -> Array:
    """(m,) A large move of each joint: 1 rad, or a slide's range. A ball joint is refused."""
    kinds, joints = library.mujoco().mjtJoint, list(names)
    for joint, name in names.items():
        if model.jnt_type[joint] == kinds.mjJNT_BALL:
            raise _refusal(label, f'the ball joint "{name}"', "use hinges")
    widths = np.ptp(ranges_of(model.jnt_limited, model.jnt_range)[joints], axis=1)
    lengths = np.minimum(np.where(widths > 0, widths, np.inf), 2 * model.stat.meansize)
    return np.where(model.jnt_type[joints] == int(kinds.mjJNT_SLIDE), lengths, 1.0)


def hand_tendons(model: Any, paths: Array, dofs: Any, label: str) -> list[int]:
    """The tendons that the joints move. `paths` (ntendon, nv) has the derivatives of all."""
    tendons = [int(tendon) for tendon in np.flatnonzero(paths[:, dofs].any(axis=1))]
    for tendon in tendons:
        if hasattr(model, "tendon_capnum") and model.tendon_capnum[tendon]:
            what = f'the tendon "{name_of(model.tendon(tendon), "tendon")}"'
            raise _refusal(label, what, "capstan friction makes its tension depend on its history")
    return tendons


def hand_actuators(model: Any, moments: Array, dofs: Any, label: str) -> list[int]:
    """The actuators that act on the joints. `moments` (nout, nv) has the moment arms of all."""
    kinds, found = library.mujoco().mjtTrn, []
    for actuator in range(model.nactuator):
        kind, target = int(model.actuator_trntype[actuator]), int(model.actuator_trnid[actuator, 0])
        arms = moments[model.actuator_outadr[actuator] :][: model.actuator_outnum[actuator]]
        what = f'the actuator "{name_of(model.actuator(actuator), "actuator")}"'
        if kind == kinds.mjTRN_BODY and np.isin(dofs_above(model, target), dofs).any():
            why = "its pull moves with the contacts; use a geom's adhesion, or a Contact's"
            raise _refusal(label, what, why)
        if not arms[:, dofs].any():
            continue
        if len(arms) > 1:
            raise _refusal(label, what, "it gives a torque about three axes")
        is_outside = np.count_nonzero(arms) > np.count_nonzero(arms[:, dofs])
        if kind == kinds.mjTRN_TENDON and is_fixed(model, target) and is_outside:
            raise _refusal(label, what, "its tendon runs over joints outside the hand")
        found.append(actuator)
    return found


def _refusal(label: str, what: str, why: str) -> InputError:
    return InputError(f"{label}: {what} can't be represented: {why}")
