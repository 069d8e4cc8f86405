"""The cone's two defining functions: a form's least value on the sphere, and on the cube."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, frozen, tolerance
from graspopt.tensor.descent import Descent
from graspopt.tensor.faces import on_faces, unit_weight
from graspopt.tensor.forms import binade, checked_form, sphere
from graspopt.tensor.proof import Enclosure, doubtful_point, enclose_minimum


@dataclass(frozen=True, eq=False)
class Minimum:
    """The global minimum of a form over a surface. The true one lies from `lower` to `value`.

    Attributes:
        value: The form's value at `vector`, as floating point evaluates it.
        vector: A minimiser on the surface; its entry of largest size is positive.
        lower: The form is proven to be at least this all over the surface, rounding included.
    """

    value: float
    vector: Array
    lower: float


def min_eigenvalue(x: ArrayLike, *, tol: float = 1e-10) -> Minimum:
    """The smallest Z-eigenvalue, min x(y) over ‖y‖ = 1, with its unit eigenvector.

    Args:
        tol: The `value − lower` that is enough where the minimum is taken at very many points,
            relative to the form's largest size on the sphere. The work is capped, so the most
            degenerate forms get a wider gap, and never a wrong bound.
    """
    form, order = checked_form(x)
    descent = Descent(on_faces(sphere(order)))
    found = enclose_minimum(np.ldexp(form, -binade(form)), descent, tolerance(tol))
    return _unscaled(form, found._replace(point=found.point / np.linalg.norm(found.point)))


def cube_minimum(x: ArrayLike, *, tol: float = 1e-10) -> Minimum:
    """The defining function φ_D: min x(y) over the surface of the cube, max |yᵢ| = 1.

    Args:
        tol: As in `min_eigenvalue`, relative to the form's largest size on the cube.
    """
    form, order = checked_form(x)
    descent = Descent(unit_weight(order), creased=True)
    return _unscaled(form, enclose_minimum(np.ldexp(form, -binade(form)), descent, tolerance(tol)))


def _unscaled(form: Array, found: Enclosure) -> Minimum:
    """In the caller's units, and with a bound of 0 for a form that can be proven nonnegative."""
    with np.errstate(over="ignore"):
        value, lower = np.ldexp([found.value, found.lower], binade(form))
    lower = np.nextafter(lower, -np.inf)
    if lower < 0 <= value and doubtful_point(form) is None:
        lower = 0.0
    return Minimum(float(value), frozen(found.point + 0.0), float(lower))
