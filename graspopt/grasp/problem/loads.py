"""Loads: the external wrench on the object."""

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, number, real_array
from graspopt.errors import InputError

STANDARD_GRAVITY = (0.0, 0.0, -9.81)

PLANE = [0, 1, 5]
"""Where a planar wrench or twist sits in a spatial one."""


def weight(mass: float, gravity: ArrayLike = STANDARD_GRAVITY) -> Array:
    """The load of an object at rest, with its centre of mass at the grasp's center.

    Args:
        mass: In kg.
        gravity: In m/s², in the world frame. Two numbers give the load for a planar grasp.

    Returns:
        The force in N, then a zero torque.

    Raises:
        InputError: If the mass is negative, or a number is not finite.
    """
    kilograms = number(mass, "mass")
    if kilograms < 0:
        raise InputError(f"mass is {kilograms:g}; a mass is 0 or more")
    pull = finite_array(gravity, "gravity")
    if pull.shape not in ((2,), (3,)):
        raise InputError(f"gravity has shape {pull.shape}; expected (3,), or (2,) in the plane")
    return np.concatenate([kilograms * pull, np.zeros(3 if pull.size == 3 else 1)])


def any_gravity(mass: float, acceleration: float = 0.0) -> Array:
    """Loads whose hull holds an object's weight in every direction.

    They are the corners of an icosahedron round the sphere of those weights, and so 26% larger.

    Args:
        mass: In kg, with the centre of mass at the grasp's center.
        acceleration: In m/s², in any direction, on top of gravity's 9.81.

    Returns:
        (12, 6) Forces in N, and no torques.

    Raises:
        InputError: If the mass or the acceleration is negative or not finite.
    """
    if (more := number(acceleration, "acceleration")) < 0:
        raise InputError(f"acceleration is {more:g}; expected its size, 0 or more")
    newtons, golden = weight(mass, (0.0, 0.0, more - STANDARD_GRAVITY[2]))[2], (1 + 5**0.5) / 2
    corners = [np.roll((0, a, b), i) for i in range(3) for a in (1, -1) for b in (golden, -golden)]
    return np.pad(newtons * 3**0.5 / golden**2 * np.array(corners), ((0, 0), (0, 3)))


def spatial_load(load: ArrayLike, planar: bool, name: str = "load") -> Array:
    """One finite load as six numbers, with a planar one set in the plane z = 0."""
    wrench = real_array(load, name)
    if wrench.shape != ((3,) if planar else (6,)):
        expected = (
            "a planar grasp takes (fx, fy, torque), such as weight(mass, gravity=(0, -9.81))"
            if planar
            else "expected (6,): the force, then the torque about the center"
        )
        raise InputError(f"{name} has shape {wrench.shape}; {expected}")
    finite_array(wrench, name)
    return spatial_wrenches(wrench) if planar else wrench


def spatial_wrenches(wrenches: Array) -> Array:
    """(…, 6) A copy of spatial wrenches, or of planar ones set in the plane z = 0."""
    spatial = np.zeros((*wrenches.shape[:-1], 6))
    spatial[..., PLANE if wrenches.shape[-1] == 3 else slice(None)] = wrenches
    return spatial
