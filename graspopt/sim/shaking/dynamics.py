"""The masses and the damping of a scene.

A grip is about rest, so only forces, stiffness and geometry are true in a scene, and time has no
meaning. Inertia and damping are fitted to the stiffness, so that all comes to rest in a few tens of
steps and nothing overshoots, whatever the gains and the size of the loads.
"""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt.sim.shaking.command import Command
from graspopt.sim.shaking.drive import SceneDrive
from graspopt.sim.shaking.skeleton import Skeleton, set_mass

_STEP = 0.01
_LAG = 2 * _STEP  # of every spring with its armature, and of every constraint
_OBJECT_LAG = 5 * _STEP
_HARD = [0.9999, 0.9999, 0.001, 0.5, 2]
_FRICTION_HARDNESS = 1e5  # so that a contact that sticks creeps far slower than counts as rest
# A contact's stiffness, at most, over the grip's and over the stiffest servo's. MuJoCo lifts a
# contact that slides, so a harder one would hop.
_OVER_PAD, _OVER_SERVO = 10, 100


class Dynamics:
    """Fits a hand that touches an object of this size at the points (k, 3).

    Attributes:
        deflection: About how far the largest load moves the object, in m.
        contact_stiffness: Of MuJoCo's contact on a pad, in N/m.
        pad_stiffness: (3,) Of a pad's springs, along the normal and across it. With the contact's
            in series, they give the grip's.
    """

    def __init__(
        self, skeleton: Skeleton, drive: SceneDrive, command: Command, points: Array, size: float
    ) -> None:
        self._middle = middle = points.mean(axis=0)
        self._spread = spread = max(float(np.sqrt(points.var(axis=0).sum())), size / 10)
        forces, torques = command.loads[:, :3], command.loads[:, 3:]
        turning = np.linalg.norm(torques - np.cross(middle, forces), axis=1) / spread
        load = float((np.linalg.norm(forces, axis=1) + turning).max())
        distances = np.linalg.norm(skeleton.anchors[1:] - middle, axis=1)
        levers = np.where(skeleton.slides, 1.0, distances.clip(spread))
        servos = drive.servo_stiffness / levers**2
        softest = float(servos[servos > 0].min(initial=command.stiffness))
        squeeze = float(np.abs(drive.torques / levers).max())
        self.deflection = max(load, squeeze / 50) / softest
        # In N/m: what is softer than this settles slowly, and what is free drifts at a safe speed.
        reference = max(20 * load / size, 4 * squeeze / size, softest / 50)
        self._mass = reference * _OBJECT_LAG**2
        self._tolerance = 1e-9 * self._mass * min(max(load, squeeze) / self._mass, 1.0) ** 2
        self.contact_stiffness = min(
            _OVER_PAD * command.stiffness, _OVER_SERVO * (servos.max() or np.inf)
        )
        self.pad_stiffness = np.full(3, min(command.stiffness, self.contact_stiffness / 2))
        self.pad_stiffness[0] /= 1 - self.pad_stiffness[0] / self.contact_stiffness
        skeleton.weigh(self._mass / 10)
        geometric = np.abs(drive.torques) * ~skeleton.slides
        for i, stiffness in enumerate(drive.stiffness + geometric + reference * levers**2 / 2):
            damp(skeleton.spec.joint(f"joint {i}"), stiffness)
        mujoco, option = library.mujoco(), skeleton.spec.option
        option.timestep, option.cone = _STEP, mujoco.mjtCone.mjCONE_ELLIPTIC
        option.impratio = _FRICTION_HARDNESS
        option.ccd_tolerance = 1e-8 * size
        # Implicit damping is hidden from the constraint solver, and makes hard contacts bounce.
        flags = mujoco.mjtDisableBit
        option.disableflags = int(flags.mjDSBL_EULERDAMP) | int(flags.mjDSBL_AUTORESET)

    def add_object(self, world: Any) -> Any:
        """A free body without weight, which is part of the loads."""
        body = world.add_body(name="object", gravcomp=1.0)
        set_mass(body, self._mass, self._spread**2, self._middle)
        body.add_freejoint(name="object")
        return body

    def add_light_body(self, parent: Any) -> Any:
        """A body at its parent's origin, with no weight and hardly any mass."""
        body = parent.add_body(gravcomp=1.0)
        set_mass(body, 1e-4 * self._mass, 0.0, np.zeros(3))
        return body

    def complete(self, model: Any) -> None:
        """Make every constraint hard, and damp the object."""
        for name in "geom_sol{}", "eq_sol{}", "jnt_sol{}", "tendon_sol{}_lim":
            getattr(model, name.format("ref"))[:] = _LAG, 1.0
            getattr(model, name.format("imp"))[:] = _HARD
        model.opt.tolerance = self._tolerance / model.stat.meaninertia
        inertia = self._mass * np.repeat([1.0, self._spread**2], 3)
        model.dof_damping[model.joint("object").dofadr[0] :][:6] = inertia / _OBJECT_LAG


def soften(model: Any, geom: int, stiffness: float) -> None:
    """Give a geom's contacts with the object this stiffness along their normals, in N/m."""
    mobility = model.body_invweight0[[model.geom_bodyid[geom], model.body("object").id], 0].sum()
    model.geom_solimp[geom, :2] = np.clip(1 - 1 / (stiffness * mobility * _LAG**2), 0.1, _HARD[0])


def damp(joint: Any, stiffness: float) -> None:
    """Give a joint the armature and the critical damping for a spring of this stiffness."""
    joint.armature, joint.damping[0] = stiffness * _LAG**2, 2 * stiffness * _LAG
