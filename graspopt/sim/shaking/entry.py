"""`shake`."""

import reprlib

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import finite_array, number, positive
from graspopt.errors import InputError
from graspopt.grasp import Grasp
from graspopt.grasp.problem.contact import label
from graspopt.hand import HandPose
from graspopt.hand.file_warnings import warn
from graspopt.shapes import Shape
from graspopt.sim.shaking.command import Commanding, command_of
from graspopt.sim.shaking.pads import BRIDGED, size_of
from graspopt.sim.shaking.scene import SceneBuilder
from graspopt.sim.shaking.trials import End, Trials
from graspopt.sim.shaking.verdict import Shake

_SLIP = 0.05  # of the object's size


def shake(
    grasp: Grasp,
    grip: Commanding,
    *,
    loads: ArrayLike | None = None,
    friction: float = 1.0,
    offset: ArrayLike = (0.0, 0.0, 0.0),
    max_slip: float | None = None,
) -> Shake:
    """Try a grip's command in MuJoCo: squeeze, and then put each load on and take it off again.

    Args:
        grasp: With a hand from `Hand`, a shape, and its true friction.
        grip: From `grasp.grip`, or from another grasp of the same hand, such as a derated one.
        loads: (L, 6) To try in place of the grip's own, about the grasp's center.
        friction: A factor on every μ and torsion.
        offset: (3,) How far the object is from where the grasp has it, in m, in the world frame.
        max_slip: How far out of place the object may end, in m. By default a twentieth of the
            longest side of its box.

    Returns:
        The verdict, whether or not the object is held: test its `held`.

    Raises:
        NoSolutionError: If the grip is not `ok`.
        InputError: If the grasp has no shape, no such hand, adhesion or a contact that is off the
            shape, or if the grip is for another hand.
        ImportError: Without MuJoCo.
    """
    pose, shape = _checked_grasp(grasp)
    command = command_of(grip, pose, loads)
    if (factor := number(friction, "friction")) < 0:
        raise InputError(f"friction is {factor:g}; expected a factor of 0 or more")
    shift, size = finite_array(offset, "offset", (3,)), size_of(shape)
    if (distance := float(np.linalg.norm(shift))) > size / 4:
        raise InputError(
            f"offset is {distance:.3g} m long; the limit is {size / 4:.3g} m, a quarter of the size"
        )
    limit = _SLIP * size if max_slip is None else positive(max_slip, "max_slip")
    scene = SceneBuilder(grasp, pose, shape, command, factor).build(shift)
    runs = Trials(scene)
    trials, limits = [runs.squeeze()], np.array([limit + distance, limit])
    if trials[0].end is End.RESTS and trials[0].slip <= limits[0]:
        trials += map(runs.load, command.loads)
    return Shake(scene, command.loads, trials, limits)


def _checked_grasp(grasp: object) -> tuple[HandPose, Shape]:
    if not isinstance(grasp, Grasp):
        raise InputError(f"grasp is {reprlib.repr(grasp)}; expected a Grasp")
    pose, shape = grasp.hand, grasp.shape
    if not isinstance(pose, HandPose):
        raise InputError(
            f"the grasp's hand is {reprlib.repr(pose)}; shake needs one from Hand.pose or "
            "Hand.close_on. A grasp from HeldBody keeps no model to build a scene from: read the "
            "hand with Hand.from_mjcf, or send the command to your own simulation"
        )
    if not isinstance(shape, Shape):
        raise InputError("shake needs the object; give the grasp a shape= from graspopt.shapes")
    if not grasp.contacts:
        raise InputError("the grasp has no contacts, so there is nothing to shake")
    gaps = np.abs(shape.signed_distance([contact.position for contact in grasp.contacts]))
    inexact = []
    for i, (contact, gap) in enumerate(zip(grasp.contacts, gaps, strict=True)):
        name = label(i, contact.name)
        if gap > BRIDGED * size_of(shape):
            raise InputError(f"{name} is {1000 * gap:.3g} mm off the surface of the grasp's shape")
        if contact.adhesion:
            raise InputError(f"{name} has adhesion, which shake does not simulate")
        if contact.norm != 2 or np.ptp(contact.mu):
            inexact.append(name)
    if inexact:
        warn(f"the friction cone of {inexact[0]} is not round; shake uses that of its lesser μ")
    return pose, shape
