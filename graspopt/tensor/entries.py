"""The two ways in to a program over the cone: `nearest` and `minimize`."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array
from graspopt.errors import InputError
from graspopt.tensor.driver import Options, run
from graspopt.tensor.forms import binade, checked_form
from graspopt.tensor.programs.cost import Cost
from graspopt.tensor.programs.quadratic import QuadraticProgram
from graspopt.tensor.programs.smooth import SmoothProgram
from graspopt.tensor.programs.smooth_function import Smooth, guarded, normalised
from graspopt.tensor.result import Result, rescaled

_MOST_RESTARTS = 8


def nearest(
    x: ArrayLike,
    Q: ArrayLike | None = None,
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    *,
    method: str = "auto",
    tol: float = 1e-8,
    levels: int = 9,
    max_iterations: int = 500,
    time_limit: float | None = None,
) -> Result:
    """The nonnegative form z with Az ≤ b that minimises ½(z − x)ᵀQ(z − x).

    Args:
        x: The coefficients of the form to come near.
        Q: Symmetric and positive semidefinite; the identity by default.
        A: Of shape (p, dim), or one row. An equality is two opposite rows.
        b: Of shape (p,), or one number.
        method: "auto" or "exchange"; or the paper's "basic", "algorithm1", "algorithm2",
            "algorithm3", "algorithm4" or "analytic_center".
        tol: The relative gap between objective and bound that counts as optimal.
        levels: The finest grid of "basic", "algorithm1" and "algorithm2": 3·4^levels + 1 points.
        max_iterations: The most rounds before the best form so far is returned, as undecided.
        time_limit: The same in seconds. It is looked at between rounds, those of the search
            for a first feasible form included.
    """
    options = Options.checked(method, tol, levels, max_iterations, time_limit)
    target, _ = checked_form(x)
    rows, limits = _linear(A, b, len(target))
    cost = Cost.of(_dense(Q), len(target))
    unit = binade(np.concatenate([target, np.minimum(limits, 0.0)]))
    result = run(
        QuadraticProgram(np.ldexp(target, -unit), cost, (rows, _in_units(limits, unit))), options
    )
    return rescaled(result, unit, 2 * unit + cost.binade)


def minimize(
    f: Smooth,
    start: ArrayLike,
    *,
    constraints: Iterable[Smooth] = (),
    A: ArrayLike | None = None,
    b: ArrayLike | None = None,
    method: str = "auto",
    tol: float = 1e-8,
    levels: int = 9,
    max_iterations: int = 500,
    time_limit: float | None = None,
) -> Result:
    """The nonnegative form that minimises a smooth convex f, with g(x) ≤ 0 and Ax ≤ b.

    Args:
        f: The objective.
        start: A form at which f and every g are finite. It need not be feasible. It gives the
            order, and the size of the answer to within some powers of ten.
        constraints: The smooth convex functions g.

    The other arguments are those of `nearest`, but for "algorithm4".
    """
    options = Options.checked(method, tol, levels, max_iterations, time_limit)
    first = checked_form(start, "start")[0].copy()
    if not isinstance(constraints, Iterable):
        raise InputError(f"constraints is {constraints!r}; expected a list of tensor.Smooth")
    objective = guarded(f, "f", first)
    curved = [guarded(g, f"constraints[{i}]", first) for i, g in enumerate(constraints)]
    linear = _linear(A, b, len(first))
    for _ in range(_MOST_RESTARTS):
        result = _from_start(first, objective, curved, linear, options)
        # Rounding is judged against the start, so one far larger than the answer blunts the answer.
        if not (result.ok and 0 < np.abs(result.iterate).max() < (np.abs(first).max() or 1) / 100):
            break
        first = result.iterate
    return result


def _from_start(
    start: Array,
    objective: Smooth,
    curved: list[Smooth],
    linear: tuple[Array, Array],
    options: Options,
) -> Result:
    """The general program, solved in units in which the start and every gradient are about 1."""
    rows, limits = linear
    unit = binade(start if start.any() else np.minimum(limits, 0.0))
    scaled, cost_unit = normalised(objective, start, unit)
    bounds = tuple(normalised(each, start, unit)[0] for each in curved)
    program = SmoothProgram(scaled, (rows, _in_units(limits, unit)), bounds, np.ldexp(start, -unit))
    return rescaled(run(program, options), unit, cost_unit)


def _in_units(limits: Array, unit: int) -> Array:
    with np.errstate(over="ignore"):
        return np.clip(np.ldexp(limits, -unit), -1e100, 1e100)


def _dense(matrix: ArrayLike | None) -> ArrayLike | None:
    toarray = getattr(matrix, "toarray", None)  # of a scipy.sparse matrix
    return matrix if toarray is None else toarray()


def _linear(A: ArrayLike | None, b: ArrayLike | None, dim: int) -> tuple[Array, Array]:
    """A and b, checked, with each row scaled to a largest entry of about 1."""
    if A is None and b is None:
        return np.empty((0, dim)), np.empty(0)
    if A is None or b is None:
        given, missing = ("A", "b") if b is None else ("b", "A")
        raise InputError(f"{given} is given but {missing} is not; Ax ≤ b needs both")
    matrix = finite_array(_dense(A), "A")
    rows = np.empty((0, dim)) if matrix.shape == (0,) else np.atleast_2d(matrix)
    rows = finite_array(rows, "A", (None, dim))
    limits = finite_array(np.atleast_1d(finite_array(b, "b")), "b", (len(rows),))
    _, shifts = np.frexp(np.abs(rows).max(axis=1))
    with np.errstate(over="ignore"):
        limits = np.clip(np.ldexp(limits, -shifts), -1e300, 1e300)
    return np.ldexp(rows, -shifts[:, None]), limits
