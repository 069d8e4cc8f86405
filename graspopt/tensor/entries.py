"""The two ways in to a program over the cone: `nearest` and `minimize`."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array
from graspopt.errors import InputError
from graspopt.solver.status import Status
from graspopt.tensor.driver import Options, run
from graspopt.tensor.forms import binade, checked_form
from graspopt.tensor.programs.metric import Metric
from graspopt.tensor.programs.quadratic import QuadraticProgram, half_squared_distance
from graspopt.tensor.programs.smooth import SmoothProgram
from graspopt.tensor.programs.smooth_function import Smooth, guarded
from graspopt.tensor.result import Result

_WORST_CONDITION = 1e13
_ASYMMETRY = 1e-8
_REACHES = (1e2, 1e5, 1e8, 1e12)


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
        time_limit: The same in seconds. It is looked at between rounds.
    """
    options = Options.checked(method, tol, levels, max_iterations, time_limit)
    target, _ = checked_form(x)
    rows, limits = _linear(A, b, len(target))
    matrix, cost_binade = (None, 0) if Q is None else _symmetric(Q, len(target))
    unit = binade(np.concatenate([target, np.minimum(limits, 0.0)]))
    with np.errstate(over="ignore"):
        target, limits = np.ldexp(target, -unit), np.minimum(np.ldexp(limits, -unit), 1e100)
    metric = Metric(np.ones(len(target))) if matrix is None else Metric.of(matrix, _WORST_CONDITION)
    if metric is not None:
        result = run(QuadraticProgram(target, matrix, metric, (rows, limits)), options)
    else:
        distance = half_squared_distance(target, _semidefinite(matrix, cost_binade))
        result = _in_growing_boxes(
            lambda reach: SmoothProgram(
                distance, (rows, limits), (), target, reach=reach, floor=0.0
            ),
            options,
        )
    return _rescaled(result, unit, 2 * unit + cost_binade)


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
    curved = tuple(guarded(g, f"constraints[{i}]", first) for i, g in enumerate(constraints))
    linear = _linear(A, b, len(first))
    return _in_growing_boxes(
        lambda reach: SmoothProgram(objective, linear, curved, first, reach=reach), options
    )


def _in_growing_boxes(build: Callable[[float], SmoothProgram], options: Options) -> Result:
    """The verdict in the first box that has no bearing on it."""
    for reach in _REACHES:
        program = build(reach)
        result = run(program, options)
        x = result.iterate
        if not program.pressed and np.abs(x / program.scales).max() < program.radius / 2:
            return result
    return replace(
        result,
        status=Status.UNDECIDED,
        bound=program.floor,
        message=f"no minimiser was found within {reach:g} times the size of the start: the "
        "objective may fall without limit",
    )


def _linear(A: ArrayLike | None, b: ArrayLike | None, dim: int) -> tuple[Array, Array]:
    """A and b, checked, with each row scaled to a largest entry of about 1."""
    if A is None and b is None:
        return np.empty((0, dim)), np.empty(0)
    if A is None or b is None:
        given, missing = ("A", "b") if b is None else ("b", "A")
        raise InputError(f"{given} is given but {missing} is not; Ax ≤ b needs both")
    rows = finite_array(np.atleast_2d(finite_array(A, "A")), "A", (None, dim))
    limits = finite_array(np.atleast_1d(finite_array(b, "b")), "b", (len(rows),))
    _, shifts = np.frexp(np.abs(rows).max(axis=1))
    with np.errstate(over="ignore"):
        limits = np.clip(np.ldexp(limits, -shifts), -1e300, 1e300)
    return np.ldexp(rows, -shifts[:, None]), limits


def _symmetric(Q: ArrayLike, dim: int) -> tuple[Array, int]:
    """Q over a power of two, and that power."""
    given = finite_array(Q, "Q", (dim, dim))
    matrix = np.ldexp(given, -binade(given))
    skew = np.abs(matrix - matrix.T)
    if skew.max() > _ASYMMETRY:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise InputError(
            f"Q[{i}, {j}] is {given[i, j]:g} but Q[{j}, {i}] is {given[j, i]:g}; "
            "expected a symmetric matrix, such as (Q + Q.T) / 2"
        )
    return (matrix + matrix.T) / 2, binade(given)


def _semidefinite(matrix: Array | None, cost_binade: int) -> Array | None:
    """The matrix, unless it has an eigenvalue that is negative by more than rounding."""
    if matrix is not None:
        values = np.linalg.eigvalsh(matrix)
        if values[0] < -1e-13 * abs(values[-1]):
            raise InputError(
                f"Q has the eigenvalue {math.ldexp(values[0], cost_binade):g}; "
                "expected a positive semidefinite matrix, with none below 0"
            )
    return matrix


def _rescaled(result: Result, unit: int, cost_unit: int) -> Result:
    with np.errstate(over="ignore"):
        objective, bound = np.ldexp([result.objective, result.bound], cost_unit).tolist()
        x = None if result._x is None else np.ldexp(result._x, unit)
        iterate = np.ldexp(result.iterate, unit)
    return replace(result, objective=objective, bound=bound, iterate=iterate, _x=x)
