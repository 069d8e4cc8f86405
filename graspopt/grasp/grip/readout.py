"""A grip case by case, for tables and pictures. Case 0 has no load, and case i has load i − 1."""

import math
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.explain.diagnosis import AT_LIMIT, Flags
from graspopt.grasp.explain.reliance import HARD
from graspopt.grasp.grip import gaps, results, search, wording
from graspopt.grasp.grip.model import Model
from graspopt.grasp.grip.sinking import sinking
from graspopt.grasp.grip.squeeze import Squeeze
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.answer import friction_use
from graspopt.grasp.problem.friction import row_norms
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL

_BLAMED = 1e-2  # of a certificate's largest weight


class Readout(NamedTuple):
    """For c cases, k contacts and n driven joints. Without a command, what it would set is NaN.

    Attributes:
        loads: (c, 6)
        derated: (k, 3) μ₁, μ₂ and torsion as the grip counts on them.
        coneless: (k,) The contacts of which the tilt leaves no cone.
        wrenches: (c, k, 6) About each contact, with its adhesion.
        use: (c, k) Of the derated cones.
        reach: (c, n) Each joint's limit in the direction of its torque.
        saturated: (c, n) Whether an actuator of the joint is at its limit, or would be past it.
        slipping: (c, k) The cones that stand in the way of a command.
        escapes: (c, 6) A twist that the load drives and no contact resists, or zero.
        failing: (c,) The cases that stand in the way of a command.
        worst: The case that fails most, or else the one that comes nearest to a limit.
        gains: (n,) The servos' stiffness at each joint.
        setpoints: (n,) NaN for a joint without a gain, and for a hand that has no q.
        is_hard: Whether the forces are so much larger than the loads that it should be said.
    """

    loads: Array
    derated: Array
    coneless: Flags
    wrenches: Array
    normal_forces: Array
    use: Array
    torques: Array
    reach: Array
    saturated: Flags
    slipping: Flags
    escapes: Array
    failing: Flags
    worst: int
    gains: Array
    setpoints: Array
    is_hard: bool


def read(model: Model, loads: Array, squeeze: Squeeze) -> Readout:
    table, gains = model.table, model.servos.diagonal()
    cases, count, joints = len(loads) + 1, len(table), len(gains)
    unknown = np.full((cases, count), math.nan)
    blank = Readout(
        np.vstack([np.zeros(6), loads]),
        table[:, fields.MU : fields.TORSION + 1],
        (table[:, fields.MAX_FORCE] == 0) & (model.problem.contacts[:, fields.MAX_FORCE] > 0),
        np.full((cases, count, 6), math.nan),
        unknown,
        unknown,
        np.full((cases, joints), math.nan),
        np.broadcast_to(np.asarray(model.hand.effort, float), (cases, joints)),
        np.zeros((cases, joints), bool),
        np.zeros((cases, count), bool),
        np.zeros((cases, 6)),
        np.zeros(cases, bool),
        0,
        gains,
        np.full(joints, math.nan),
        False,
    )
    if squeeze.status == OPTIMAL:
        return _with_forces(blank, model, squeeze)
    if squeeze.unresisted:
        return _with_escapes(blank, model, squeeze)
    if squeeze.status != INFEASIBLE:
        return blank
    blamed = _with_blame(blank, model, squeeze)
    share = wording.share_held(model, loads) if squeeze.on_limits.any() else None
    return blamed if share is None else _with_binding_limits(blamed, model, share)


def _with_forces(blank: Readout, model: Model, squeeze: Squeeze, near: float = AT_LIMIT) -> Readout:
    loads, count, actuators = blank.loads[1:], len(model.table), model.actuators
    gauges = results.pressing(model, loads, squeeze) / model.slopes[:count]
    normal = gauges[..., 0]
    sliding = row_norms(gauges[..., 1:], np.broadcast_to(model.norms[:count], normal.shape))
    use = friction_use(normal.ravel(), sliding.ravel()).reshape(normal.shape)
    commands = _inputs(model, loads, squeeze)[:, : len(actuators.ranges)]
    torques = commands @ actuators.arms.T + actuators.compensation
    margins = np.abs(commands[..., None] - actuators.ranges)
    at_limit = (margins < (1 - near) * np.abs(actuators.ranges)).any(axis=2)
    reach = blank.reach
    if (ends := getattr(model.hand, "torque_range", None)) is not None:
        signed = np.where(torques < 0, -ends[:, 0], ends[:, 1])
        reach = np.where(signed > 0, signed, reach)
    strain = np.hstack([use, np.abs(torques) / np.where(reach > 0, reach, math.inf)])
    setpoints = blank.setpoints
    if getattr(model.hand, "q", None) is not None:
        setpoints = np.where(blank.gains > 0, results.setpoints(model, squeeze), math.nan)
    return blank._replace(
        wrenches=results.wrenches(model, loads, squeeze),
        normal_forces=normal,
        use=use,
        torques=torques,
        reach=reach,
        saturated=at_limit @ (actuators.arms.T != 0),
        worst=1 + int(strain[1:].max(axis=1, initial=0.0).round(4).argmax()),
        setpoints=setpoints,
        is_hard=bool(
            0 < HARD * np.abs(loads @ model.to_origin.T).max() < np.abs(squeeze.forces).max()
        ),
    )


def _inputs(model: Model, loads: Array, squeeze: Squeeze) -> Array:
    """(c, inputs) With what a contact that is let go adds when a load closes its gap."""
    inputs, let_go = squeeze.inputs[: len(loads) + 1], squeeze.let_go
    if not (let_go and (sunk := sinking(model, let_go, squeeze.forces[0].ravel()))):
        return inputs
    motions, changes = gaps.pushes(model, let_go, loads @ model.to_origin.T, sunk.gaps)
    loaded = inputs[0] + changes @ model.on_inputs
    if model.by_motion is not None:
        loaded += motions[:, :-6] @ model.by_motion.T
    return np.vstack([inputs[0], loaded])


def _with_escapes(blank: Readout, model: Model, squeeze: Squeeze) -> Readout:
    """Some loads meet no resistance: from the contacts, or else from the hand behind them."""
    failing, on_object = np.zeros_like(blank.failing), model.strain[:, -6:]
    failing[list(squeeze.unresisted)] = True
    wrenches = blank.loads @ model.to_origin.T
    free = wrenches - np.linalg.lstsq(on_object.T, wrenches.T, 1e-7)[0].T @ on_object
    moves = failing & (np.abs(free).max(axis=1) > 1e-8 * np.abs(wrenches).max(axis=1))
    loaded = np.abs(model.strain[:, :-6]).max(axis=0, initial=0.0) > 1e-9
    slack = (loaded & (model.stiffness.diagonal() == 0))[: len(blank.gains)]
    return blank._replace(
        escapes=free @ model.to_origin * moves[:, None],
        saturated=np.outer(failing & ~moves & blank.loads.any(axis=1), slack),
        failing=failing,
        worst=squeeze.unresisted[0],
    )


def _with_binding_limits(blamed: Readout, model: Model, share: float) -> Readout:
    """A certificate uses every limit a little. The largest loads that are held show which bind."""
    lighter, near = blamed._replace(loads=share * blamed.loads), 1 - wording.NEAR
    most = _with_forces(lighter, model, search.find_squeeze(model, lighter.loads[1:]), near)
    slipping, caps = most.use >= near, model.table[:, fields.MAX_FORCE]
    limits = np.hstack([(most.normal_forces >= near * caps) & (caps > 0), most.saturated])
    # A limit that the squeeze alone reaches is no load's doing.
    failing = np.asarray(np.hstack([slipping, limits & ~limits[0]]).any(axis=1))
    failing[blamed.worst] = True
    saturated = most.saturated & failing[:, None]
    binds = np.asarray((limits & failing[:, None]).any(axis=1))
    worst = blamed.worst if binds[blamed.worst] or not binds.any() else int(binds.argmax())
    return blamed._replace(slipping=slipping, saturated=saturated, failing=failing, worst=worst)


def _with_blame(blank: Readout, model: Model, squeeze: Squeeze) -> Readout:
    """A certificate names cones under each load, but an actuator only for all loads at once."""
    actuators, weights = model.actuators, squeeze.on_cones[: len(blank.loads), : len(model.table)]
    floor = _BLAMED * max(squeeze.on_cones.max(initial=0.0), squeeze.on_limits.max(initial=0.0))
    past = (squeeze.on_limits[: len(actuators.ranges)] > floor).any(axis=1)
    slipping = np.zeros_like(blank.slipping)
    slipping[: len(weights)] = weights > floor
    failing = np.asarray((slipping if slipping.any() else blank.loads).any(axis=1))
    return blank._replace(
        slipping=slipping,
        saturated=np.outer(failing, (actuators.arms != 0) @ past),
        failing=failing,
        worst=int(weights.sum(axis=1).argmax() if slipping.any() else failing.argmax()),
    )
