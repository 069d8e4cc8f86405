"""`HeldBody`."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, number
from graspopt._mujoco import library
from graspopt._transmission.couplings import Couplings
from graspopt.errors import InputError
from graspopt.grasp import Grasp
from graspopt.grasp.grasp import grasp_of
from graspopt.grasp.problem import packing
from graspopt.shapes.placement import rigid
from graspopt.shapes.shape import placed
from graspopt.sim import selection
from graspopt.sim.contacts import Measurement, Surroundings
from graspopt.sim.controls import Controls
from graspopt.sim.loads import Loads
from graspopt.sim.simulated import SimulatedDrive
from graspopt.sim.snapshot import HandSnapshot, Rig
from graspopt.sim.solids import object_shape
from graspopt.sim.solved import SolvedData


class HeldBody:
    """One object in a running MuJoCo simulation, with the hand that holds it.

    Every method reads the data as `mj_forward`, `mj_step`, `mj_step1` or `mj_fwdPosition` last left
    it, changes nothing, and returns a copy. Geometry, equalities and actuators are read once, here.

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
        links, counted = self._rig.links if self.joints else None, None if environment else bodies
        self._around = Surroundings(model, held, links, counted)
        self._loads, self._shape = Loads(model, held), object_shape(model, held)
        self._offset = rigid() if self._shape is None else np.array(self._shape.pose)
        self._controls: Controls | None = None
        self._solved = SolvedData(model, data)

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
        options = _checked_options(friction_scale, min_force, max_force)
        data = self._current()
        packed, labels = self._around.contacts(data, *options)
        pose = self._loads.locate(data, self._offset, packed)
        problem, hand = packing.problem_of_contacts(packed, False, labels), None
        if self._rig.joints:
            _check_constraints(data, len(labels.names))
            hand = HandSnapshot(self._rig, self._drive, data)
            problem = packing.with_rows(problem, hand, ())
        # `Shape.at` would check the rotation, which costs more than MuJoCo's whole step.
        shape = None if self._shape is None else placed(self._shape, pose)
        return grasp_of(problem, hand, shape)

    def load(self, acceleration: ArrayLike | None = None) -> Array:
        """(6,) The wrench on the object, about its centre of mass, from all but its contacts.

        It is the weight, `xfrc_applied`, and the applied, passive and actuator forces at the
        object's own joints.

        Args:
            acceleration: (6,) For the object to have, in world axes: that of its centre of mass in
                m/s², then the angular one in rad/s². The load then includes its inertia.
        """
        data = self._current()
        if acceleration is None:
            return self._loads.wrench(data, None)
        return self._loads.wrench(data, finite_array(acceleration, "acceleration", (6,)))

    def measured(self) -> Measurement:
        """The forces that MuJoCo applies at the contacts of `grasp()`, in the same order.

        After `mj_step` or `mj_step2` they are those of that step. Until the step is taken, they
        are those that it would find with the present controls, worked out on a copy if need be.
        """
        _check_constraints(data := self._current(), len(self._around.contacts(data)[1].names))
        center = self._loads.center(data)
        return self._around.measure(self._solved.with_forces(), center)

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

    def _current(self) -> Any:
        """The data if it describes the object, or a copy of it if its velocity stage is old."""
        data = self._data
        is_sound = self._solved.is_known_sound()
        if not is_sound and not data.xmat[self._top].any():
            raise InputError("data holds no poses yet; call mujoco.mj_forward(model, data) first")
        if not data.body_awake.item(self._top):
            raise InputError(
                f'"{self._name}" is asleep, so MuJoCo finds no contacts for it; '
                'give its body sleep="never"'
            )
        return data if is_sound else self._solved.with_bias()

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


def _check_constraints(data: Any, contacts: int) -> None:
    """After `mj_collision` alone there are no forces, and the joints' axes are old or unset."""
    if contacts and not data.nefc:
        raise InputError(
            "data has contacts but no constraints for them, as after mj_collision alone; "
            "call mujoco.mj_forward(model, data) first"
        )


def _checked_options(
    friction_scale: float, min_force: float, max_force: float
) -> tuple[float, float, float]:
    """Checked here, so that a wrong value shows before the first contact does."""
    scale, least = number(friction_scale, "friction_scale"), number(min_force, "min_force")
    most = number(max_force, "max_force", allow_inf=True)
    for name, value in ("friction_scale", scale), ("min_force", least):
        if value < 0:
            raise InputError(f"{name} is {value:g}; expected 0 or more")
    if most < least:
        raise InputError(f"max_force is {most:g}; it can't be below min_force, {least:g}")
    return scale, least, most
