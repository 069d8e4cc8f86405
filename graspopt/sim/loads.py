"""The held body's mass and pose, and all that acts on it apart from contacts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt._compile import inlined, kernel
from graspopt._compile.memory import Span, span_of
from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.bodies import dofs_above
from graspopt.grasp.problem.triples import Triple, cross, inner, plus, read, scaled, times, write
from graspopt.shapes import placement

_ZERO = (0.0, 0.0, 0.0)
_NO_GRAVITY = np.zeros(3)


class Loads:
    """Reads masses and gravity anew at every call, as a simulation may change them."""

    def __init__(self, model: Any, bodies: list[int]) -> None:
        mujoco = library.mujoco()
        self._model, self._options, self._bodies = model, model.opt, np.array(bodies, np.intp)
        self._dofs = np.array(dofs_above(model, bodies[0]), np.intp)
        self._is_free = bool(
            model.jnt_type[model.body_jntadr[bodies[0]]] == mujoco.mjtJoint.mjJNT_FREE
        )
        self._weightless = int(mujoco.mjtDisableBit.mjDSBL_GRAVITY)
        self._no_adhesion = np.zeros(model.nv)

    def mass(self) -> float:
        return float(self._model.body_mass[self._bodies].sum())

    def center(self, data: Any) -> Array:
        """(3,) The centre of mass."""
        self.locate(data, placement.rigid(), center := np.empty(3))
        return center

    def locate(self, data: Any, offset: Array, center: Array) -> Array:
        """The read-only world pose (4, 4) of a frame on the topmost body.

        Args:
            center: Its first three numbers get the centre of mass.
        """
        pose, masses = offset.copy(), self._model.body_mass
        _locate(self._bodies, masses, data.xipos, data.xpos, data.xmat, center, pose)
        pose.setflags(False)  # type: ignore[call-arg]  # write=, by position, is far quicker
        return pose

    def wrench(self, data: Any, acceleration: Array | None) -> Array:
        """(6,) Weight and applied forces about the centre of mass, less what accelerates it."""
        model, options, bodies = self._model, self._options, self._bodies
        gravity = _NO_GRAVITY if options.disableflags & self._weightless else options.gravity
        wrench, generalized = np.empty(6), np.empty(len(self._dofs))
        _write_applied(bodies, model.body_mass, data.xipos, data.xfrc_applied, gravity, wrench)
        # Adhesion is passive to MuJoCo, but it counts among the contact forces that it reports.
        adhesion = getattr(data, "qfrc_adhesion", self._no_adhesion)
        given = data.qfrc_applied, data.qfrc_actuator, data.qfrc_passive
        if _write_generalized(self._dofs, *given, adhesion, generalized):
            wrench += self._of_joint_forces(data, generalized)
        if acceleration is not None:
            inertia = model.body_mass, model.body_inertia, data.xipos, data.ximat
            _take_inertial(bodies, *inertia, data.cvel, acceleration.copy(), wrench)
        return wrench

    def _of_joint_forces(self, data: Any, forces: Array) -> Array:
        """(6,) The wrench that does the same work as these forces at the body's own joints."""
        top, center = int(self._bodies[0]), self.center(data)
        if self._is_free:  # a force at the body's origin, and a torque in its own axes
            moment = placement.cross(data.xpos[top] - center, forces[:3])
            return np.concatenate([forces[:3], data.xmat[top].reshape(3, 3) @ forces[3:] + moment])
        jacobian = np.zeros((6, self._model.nv))
        library.mujoco().mj_jac(self._model, data, jacobian[:3], jacobian[3:], center, top)
        return np.asarray(np.linalg.lstsq(jacobian[:, self._dofs].T, forces)[0], float)


@inlined
def _center(bodies: NDArray[np.intp], masses: Array, centers: Array) -> Triple:
    moment, mass = _ZERO, 0.0
    for i in range(len(bodies)):
        moment = plus(moment, masses[bodies[i]], read(span_of(centers) + 3 * bodies[i]))
        mass += masses[bodies[i]]
    return moment[0] / mass, moment[1] / mass, moment[2] / mass


@inlined
def _turned(axes: Span, vector: Triple) -> Triple:
    """By a 3×3 matrix."""
    return inner(read(axes), vector), inner(read(axes + 3), vector), inner(read(axes + 6), vector)


@kernel
def _locate(
    bodies: NDArray[np.intp],
    masses: Array,
    centers: Array,
    positions: Array,
    rotations: Array,
    center: Array,
    pose: Array,
) -> None:
    """Write the centre of mass, and take `pose` from the first body's frame to the world."""
    write(span_of(center), _center(bodies, masses, centers))
    axes = span_of(rotations) + 9 * bodies[0]
    for j in range(4):
        column = _turned(axes, (pose[0, j], pose[1, j], pose[2, j]))
        for x in range(3):
            pose[x, j] = column[x] + positions[bodies[0], x] * pose[3, j]


@kernel
def _write_applied(
    bodies: NDArray[np.intp],
    masses: Array,
    centers: Array,
    applied: Array,
    gravity: Array,
    wrench: Array,
) -> None:
    center, force, torque = _center(bodies, masses, centers), _ZERO, _ZERO
    for i in range(len(bodies)):
        own = span_of(applied) + 6 * bodies[i]
        arm = plus(read(span_of(centers) + 3 * bodies[i]), -1.0, center)
        force = plus(plus(force, 1.0, read(own)), masses[bodies[i]], read(span_of(gravity)))
        torque = plus(plus(torque, 1.0, read(own + 3)), 1.0, cross(arm, read(own)))
    write(span_of(wrench), force)
    write(span_of(wrench) + 3, torque)


@kernel
def _write_generalized(
    dofs: NDArray[np.intp],
    applied: Array,
    actuated: Array,
    passive: Array,
    adhesion: Array,
    forces: Array,
) -> bool:
    """Write the forces at the body's own joints, and tell whether there are any."""
    acts = False
    for i in range(len(dofs)):
        dof = dofs[i]
        forces[i] = applied[dof] + actuated[dof] + (passive[dof] - adhesion[dof])
        acts |= forces[i] != 0
    return acts


@kernel
def _take_inertial(
    bodies: NDArray[np.intp],
    masses: Array,
    inertias: Array,
    centers: Array,
    rotations: Array,
    velocities: Array,
    acceleration: Array,
    wrench: Array,
) -> None:
    """Subtract the wrench about the centre of mass that gives the body this acceleration."""
    center, spin = _center(bodies, masses, centers), read(span_of(velocities) + 6 * bodies[0])
    for i in range(len(bodies)):
        mass, axes = masses[bodies[i]], span_of(rotations) + 9 * bodies[i]
        arm = plus(read(span_of(centers) + 3 * bodies[i]), -1.0, center)
        moments = read(span_of(inertias) + 3 * bodies[i])
        torque = _momentum(mass, moments, axes, arm, read(span_of(acceleration) + 3))
        gyroscopic = cross(spin, _momentum(mass, moments, axes, arm, spin))
        for x in range(3):
            wrench[x] -= mass * acceleration[x]
            wrench[3 + x] -= torque[x] + gyroscopic[x]


@inlined
def _momentum(mass: float, moments: Triple, axes: Span, arm: Triple, spin: Triple) -> Triple:
    """A body's angular momentum about a point from which its own centre is `arm` away."""
    own = plus(plus(times(spin[0], read(axes)), spin[1], read(axes + 3)), spin[2], read(axes + 6))
    return plus(_turned(axes, scaled(moments, own)), mass, cross(arm, cross(spin, arm)))
