"""`HeldBody`."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen, number
from graspopt._mujoco import library
from graspopt._transmission.couplings import Couplings
from graspopt.errors import InputError
from graspopt.grasp import Grasp
from graspopt.grasp.grasp import changed, problem_of
from graspopt.shapes import Shape
from graspopt.shapes.placement import rigid
from graspopt.shapes.shape import placed
from graspopt.sim import selection
from graspopt.sim.contacts import Measurement, Surroundings, Touches
from graspopt.sim.controls import Controls
from graspopt.sim.loads import Loads
from graspopt.sim.simulated import SimulatedDrive
from graspopt.sim.snapshot import WORLD, HandSnapshot, Rig
from graspopt.sim.solids import object_shape
from graspopt.sim.solved import SolvedData


class HeldBody:
    """One object in a running MuJoCo simulation, with the hand that holds it.

    Every method reads the data as `mj_forward`, `mj_step` or `mj_step1` last left it, changes
    nothing, and returns a copy. Geometry, equalities and actuators are read once, here.

    Args:
        model: A `mujoco.MjModel`.
        data: Its `mujoco.MjData`.
        body: The name of the object. Bodies that are welded to it or hang on it are part of it.
        hand: The name of the hand's root body, or several, or () for a grasp without joints. By
            default every mechanism that has an actuator, which includes the arm that bears a hand.
        effort: The largest torque in N·m, or force in N, in place of the actuators' ranges: one
            number for all driven joints, or a dict by joint name. inf is no limit.
        couplings: As for `Hand`: joints that count as tied to others, or as locked.
        environment: False leaves out contacts with all but the hand, such as the table's.

    Raises:
        InputError: If a name is unknown, or a part of the hand can't be represented.
    """

    def __init__(
        self,
        model: Any,
        data: Any,
        body: str,
        *,
        hand: str | Sequence[str] | None = None,
        effort: Mapping[str, float] | ArrayLike | None = None,
        couplings: Couplings | None = None,
        environment: bool = True,
    ) -> None:
        _check_simulation(model, data)
        held = selection.object_bodies(model, body)
        bodies = selection.hand_bodies(model, hand, held)
        self._model, self._data, self._name, self._top = model, data, body, held[0]
        self._drive = SimulatedDrive(model, data, bodies, effort, couplings)
        self._rig = Rig(model, bodies, self._drive)
        if not (environment or bodies):
            raise InputError("environment is False and there is no hand, so nothing could touch")
        self._around = Surroundings(model, held, self._rig.links, bool(environment))
        self._loads, self._shape = Loads(model, data, held), object_shape(model, held)
        self._controls: Controls | None = None
        self._solved = SolvedData(model)
        self._pyramidal = int(library.mujoco().mjtCone.mjCONE_PYRAMIDAL)

    @property
    def joints(self) -> tuple[str, ...]:
        """The names of the hand's driven joints, in the order of `solution.torques`."""
        return self._rig.joints

    @property
    def actuators(self) -> tuple[str, ...]:
        """The names of the hand's actuators, in the order of `solution.commands`."""
        return self._drive.drive.motors.names

    @property
    def dofs(self) -> list[int]:
        """Where each of `joints` stands in `data.qvel` and `data.qfrc_applied`."""
        return list(self._drive.dofs)

    @property
    def mass(self) -> float:
        """Of the whole object, in kg."""
        return self._loads.mass()

    def grasp(
        self, *, friction_scale: float = 1.0, min_force: float = 0.0, max_force: float = math.inf
    ) -> Grasp:
        """The contacts of this instant, about the centre of mass, with the hand and the shape.

        Args:
            friction_scale: A factor on every coefficient of friction. Below 1 it keeps a reserve.
            min_force: The least normal force at each of the hand's contacts, in N. Without a hand
                it holds at every contact, like `max_force`.
        """
        scale, bounds = _checked_options(friction_scale, min_force, max_force)
        data, around = self._current(), self._around
        touches = around.touches(data)
        if self.joints:
            _check_constraints(data, touches)
        friction = scale * touches.friction(data)
        links = [around.links[other] for other in touches.others]
        limits = [(0.0, math.inf) if self.joints and link == WORLD else bounds for link in links]
        least, most = np.array(limits).reshape(-1, 2).T
        adhesion, is_capped = None, bounds[1] < math.inf
        if self._model.flg_adhesion:
            adhesion, apart = touches.adhesion(data)
            least[apart], most[apart] = 0.0, np.minimum(most, adhesion)[apart]
            is_capped = is_capped or bool(apart.any())
        grasp = Grasp.from_arrays(
            touches.positions,
            touches.frames[:, 0],
            friction[:, :2],
            center=self._loads.center(),
            hand=HandSnapshot(self._rig, self._drive, data) if self.joints else None,
            torsion=friction[:, 2] if friction[:, 2].any() else None,
            min_force=least if bounds[0] else None,
            max_force=most if is_capped else None,
            adhesion=adhesion,
            tangent=touches.frames[:, 1],
            norm=1.0 if self._model.opt.cone == self._pyramidal else None,
            link=links if self.joints else None,
            name=[around.names[other] for other in touches.others],
        )
        # Given to the constructor, the shape would be searched to check normals that MuJoCo made.
        return changed(grasp, problem_of(grasp), shape=self._posed_shape())

    def load(self, acceleration: ArrayLike | None = None) -> Array:
        """(6,) The wrench on the object, about its centre of mass, from all but its contacts.

        It is the weight, `xfrc_applied`, and the applied, passive and actuator forces at the
        object's own joints.

        Args:
            acceleration: (6,) For the object to have, in world axes: that of its centre of mass in
                m/s², then the angular one in rad/s². The load then includes its inertia.
        """
        self._current()
        wrench = self._loads.external()
        if acceleration is not None:
            wrench -= self._loads.inertial(finite_array(acceleration, "acceleration", (6,)))
        return wrench

    def measured(self) -> Measurement:
        """The forces that MuJoCo applies at the contacts of `grasp()`, in the same order.

        `mj_forward`, `mj_step` and `mj_step2` compute them. After `mj_step1` they are worked out
        here, on a copy, as `mj_step2` would with the present controls.
        """
        data = self._solved(self._current())
        touches = self._around.touches(data)
        _check_constraints(data, touches)
        return touches.measure(self._model, data, self._loads.center())

    def controls(self, torques: ArrayLike) -> Array:
        """A copy of `data.ctrl` in which the hand's actuators give these torques at `joints`.

        Every control is within its range. A torque that is out of reach gives a warning.

        Raises:
            InputError: If a driven joint has no actuator, or a control does not set a force.
        """
        wanted = finite_array(torques, "torques", (len(self.joints),))
        if not self.joints:
            raise InputError(f'there is no hand with a driven joint to hold "{self._name}"')
        data = self._current()
        if self._controls is None:
            self._controls = Controls(self._drive, data)
        return self._controls(data, wanted)

    def _posed_shape(self) -> Shape | None:
        if self._shape is None:
            return None
        data, top, shape = self._data, self._top, self._shape
        # `Shape.at` would check the rotation, which costs more than MuJoCo's whole step.
        return placed(
            shape, frozen(rigid(data.xmat[top].reshape(3, 3), data.xpos[top]) @ shape.pose)
        )

    def _current(self) -> Any:
        """The data, if it describes the object."""
        data = self._data
        if not any(data.xmat[self._top].tolist()):
            raise InputError("data holds no poses yet; call mujoco.mj_forward(model, data) first")
        if not data.body_awake[self._top]:
            raise InputError(
                f'"{self._name}" is asleep, so MuJoCo finds no contacts for it; '
                'give its body sleep="never"'
            )
        return data

    def __repr__(self) -> str:
        return f'HeldBody("{self._name}", {self.mass:.4g} kg, {len(self.joints)} driven joints)'


def _check_simulation(model: Any, data: Any) -> None:
    mujoco = library.mujoco()
    for name, value, kind in ("model", model, mujoco.MjModel), ("data", data, mujoco.MjData):
        if not isinstance(value, kind):
            raise InputError(f"{name} is {reprlib.repr(value)}; expected a mujoco.{kind.__name__}")
    for size in "nbody", "ngeom", "nflex", "nv", "nu", "nout", "neq":
        if getattr(model, size) != getattr(data.model, size):
            raise InputError(
                f"data is of another model, whose {size} is {getattr(data.model, size)} and not "
                f"{getattr(model, size)}; make it with mujoco.MjData(model)"
            )


def _check_constraints(data: Any, touches: Touches) -> None:
    """After `mj_collision` alone there are no forces, and the joints' axes are old or unset."""
    if touches.others and not data.nefc:
        raise InputError(
            "data has contacts but no constraints for them, as after mj_collision alone; "
            "call mujoco.mj_forward(model, data) first"
        )


def _checked_options(
    friction_scale: float, min_force: float, max_force: float
) -> tuple[float, tuple[float, float]]:
    """Checked here, so that a wrong value shows before the first contact does."""
    scale, least = number(friction_scale, "friction_scale"), number(min_force, "min_force")
    most = number(max_force, "max_force", allow_inf=True)
    for name, value in ("friction_scale", scale), ("min_force", least):
        if value < 0:
            raise InputError(f"{name} is {value:g}; expected 0 or more")
    if most < least:
        raise InputError(f"max_force is {most:g}; it can't be below min_force, {least:g}")
    return scale, (least, most)
