"""The checked arguments of one drawing call. A control loop pays only for making these."""

import math
import reprlib
from typing import Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import NamedTuple

from graspopt._inputs import FLOAT, finite_array, real_array
from graspopt.errors import InputError
from graspopt.grasp import Grip, Solution
from graspopt.grasp.grasp import problem_of
from graspopt.shapes import Shape

_Answer = TypeVar("_Answer", bound=Solution | Grip, covariant=True)


class Tick(NamedTuple, Generic[_Answer]):
    """A solution or a grip, a shape and the measured forces as float64. None can change."""

    solution: _Answer
    shape: Shape | None
    measured: bytes | None


AnyTick: TypeAlias = Tick[Solution | Grip]


def checked(solution: Solution, shape: Shape | None, measured: ArrayLike | None) -> Tick[Solution]:
    if not isinstance(solution, Solution):
        if isinstance(solution, Grip):
            raise InputError(
                "solution is a Grip, which has forces for several loads; viz.save, viz.table and "
                "Viewer.draw show one"
            )
        raise InputError(
            f"solution is {reprlib.repr(solution)}; expected a Solution, such as grasp.solve(load)"
        )
    if shape is not None and not isinstance(shape, Shape):
        raise _not_a_shape(shape)
    return Tick(solution, shape, None if measured is None else _forces(measured, solution))


def checked_grip(grip: Grip, shape: Shape | None, measured: ArrayLike | None) -> Tick[Grip]:
    if not isinstance(grip, Grip):
        raise InputError(
            f"solution is {reprlib.repr(grip)}; expected a Solution, such as grasp.solve(load), "
            "or a Grip"
        )
    if shape is not None and not isinstance(shape, Shape):
        raise _not_a_shape(shape)
    if measured is not None:
        raise InputError("measured is given, but a grip has forces for several loads; leave it out")
    return Tick(grip, shape, None)


def _not_a_shape(shape: object) -> InputError:
    return InputError(
        f"shape is {reprlib.repr(shape)}; expected a Sphere, Box, Cylinder or Mesh of "
        "graspopt.shapes"
    )


def _forces(measured: ArrayLike, solution: Solution) -> bytes:
    form = problem_of(solution.grasp).form
    expected = (form.contacts, 2 if form.planar else 3)
    # The usual case avoids NumPy, whose code leaves the CPU cache while a control loop sleeps.
    if type(measured) is np.ndarray and measured.dtype is FLOAT and measured.shape == expected:
        copy = measured.tobytes()
        if math.isfinite(sum(memoryview(copy).cast("d"))):
            return copy
    forces = real_array(measured, "measured")
    if forces.shape != expected and (forces.size or expected[0]):
        raise InputError(
            f"measured has shape {forces.shape}; expected {expected}, a force for each contact"
        )
    return finite_array(forces, "measured").tobytes()
