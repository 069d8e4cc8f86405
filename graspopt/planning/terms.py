"""What a plan's grip may count on. A search eases these terms only after long failure."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.grip.servos import actuators_of, checked_gains
from graspopt.hand import Hand
from graspopt.hand.closing.clearance import Touch
from graspopt.planning.hand_model import HandModel
from graspopt.shapes import Shape

STIFFNESS = 1e4  # of a contact in N/m, as `Grasp.grip` has it
LET_GO_TRIALS = 12  # of a grip that has more contacts than fingers
_FINGERTIP = 0.06  # the stiffness that assumed gains give the longest finger, over a contact's
_JAW = 1.0  # and that they give a sliding one
_PAD = 0.05  # of the longest finger: the radius of the patch in which a jaw is assumed to touch
_PARALLEL = 5e-3  # rad
_SPREAD = 0.03  # of the object's longest side


class Terms(NamedTuple):
    """The share of the friction that a grip counts on, and the radius of the soft pads, if any."""

    friction: float
    pad: float = 0.0


# The first squeezes so hard that the object may also be a little out of place.
AMPLE, FULL, LESSER = Terms(0.4), Terms(0.65), Terms(0.8)


def last_easing(count: int) -> int:
    """The round from which a search for so many plans takes the lesser reserve too."""
    return 15 + 2 * count


def terms_of_round(index: int, count: int, pad: float) -> list[Terms]:
    """Those to try, the strictest first. `pad` is 0 unless soft pads may be assumed."""
    reserves = [AMPLE, FULL, LESSER][: 2 + (index >= last_easing(count))]
    pads = [0.0, pad][: 1 + bool(pad and index >= 4 + count)]
    return [reserve._replace(pad=each) for reserve in reserves for each in pads]


def assumed_pad(model: HandModel, options: dict[str, Any]) -> float:
    """Two point contacts can't keep an object from turning, where two real pads do."""
    if len(model.tips) > 2 or "torsion" in options:
        return 0.0
    return float(f"{_PAD * model.size:.1g}")


def is_seated(touches: list[Touch], shape: Shape, options: dict[str, Any]) -> bool:
    """Whether two jaws can be trusted to keep the object from turning between them.

    Hard ones that touch only with a short stretch of their edges let it creep round.
    """
    torsion = options.get("torsion")
    if all(torsion.values()) if isinstance(torsion, Mapping) else torsion:
        return True
    points, normals = (np.array([each[k] for each in touches]) for k in (1, 2))
    axis = np.linalg.eigh(normals.T @ normals)[1][:, -1]
    spread = np.linalg.norm(np.cross(points - points.mean(axis=0), axis)) / len(points) ** 0.5
    on_faces = np.linalg.norm(np.cross(normals, axis), axis=1).max() < _PARALLEL
    return bool(on_faces or spread >= _SPREAD * np.ptp(shape.bounds, axis=0).max())


def assumed_gains(hand: Hand, model: HandModel, given: Any) -> Array | None:
    """(n,) For servos that neither the caller nor the model describes; else None.

    Jaws that one motor drives need none, as they hold under a constant force.
    """
    actuators = actuators_of(hand.pose(model.linkage.limits.mean(axis=1)))
    gains = checked_gains(given, actuators, hand.joints)
    if given is not None or gains.any() or model.moving.sum() == 1:
        return None
    return STIFFNESS * np.where(hand.prismatic, _JAW, float(f"{_FINGERTIP * model.size**2:.1g}"))
