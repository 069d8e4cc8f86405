"""What a caller hands over to be drawn. Making one is all that a control loop pays for."""

import reprlib
from typing import NamedTuple

from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, real_array
from graspopt.errors import InputError
from graspopt.grasp import Solution
from graspopt.shapes import Shape


class Tick(NamedTuple):
    """A solution, the object's shape and the measured forces, none of which can change."""

    solution: Solution
    shape: Shape | None
    measured: Array | None


def checked(solution: Solution, shape: Shape | None, measured: ArrayLike | None) -> Tick:
    if not isinstance(solution, Solution):
        raise InputError(
            f"solution is {reprlib.repr(solution)}; expected a Solution, such as grasp.solve(load)"
        )
    if shape is not None and not isinstance(shape, Shape):
        raise InputError(
            f"shape is {reprlib.repr(shape)}; expected a Sphere, Box, Cylinder or Mesh of "
            "graspopt.shapes"
        )
    return Tick(solution, shape, None if measured is None else _forces(measured, solution))


def _forces(measured: ArrayLike, solution: Solution) -> Array:
    # A tracker builds its grasp on demand, so the forces are the cheaper way to the count.
    if solution.ok:
        expected = solution.forces.shape
    else:
        expected = (solution.grasp._count, 2 if solution.grasp.planar else 3)
    forces = real_array(measured, "measured")
    if forces.shape != expected and (forces.size or expected[0]):
        raise InputError(
            f"measured has shape {forces.shape}; expected {expected}, a force for each contact"
        )
    return finite_array(forces, "measured").reshape(expected).copy()
