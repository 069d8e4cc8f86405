"""How far an iterate is from each verdict, measured on the program's own data."""

from typing import NamedTuple

from graspopt._compile import step
from graspopt._compile.lanes import Real, larger, select, sqrt, total
from graspopt._compile.memory import Span, registers
from graspopt.solver.kernel.backend import replaceable
from graspopt.solver.kernel.vectors import add_scaled, copy, dot
from graspopt.solver.kernel.workspace import IDENTITY, SQUARES, Workspace, block_at, segment_at

_FAR = 1e300
_ROUNDING = 1e-5  # of a large x: the share of it that loosens the test on the primal residuals

_SIX = 6


class Measure(NamedTuple):
    """An iterate's standing. The errors are relative, and NaN after a breakdown."""

    primal: Real  # the objective
    dual: Real  # its lower bound
    products: Real  # sᵀz over the cones
    optimal_error: Real
    infeasible_error: Real  # one over the length below which it proves that there is no x
    unbounded_error: Real


@replaceable
def add_rows(work: Workspace, result: Span, factor: Real, x: Span) -> None:
    """result += factor·Gx."""
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        rows, part = result + block.row, x + block.variable
        if block.matrix == IDENTITY:
            add_scaled(rows, -factor, part, block.width)
            continue
        for k in range(block.width):
            column = work.matrix + block.matrix + k * block.height
            add_scaled(rows, factor * part[k], column, block.height)
    if work.shape.bordered:
        border = total(x[work.shape.variables - 1], work.one_program)
        add_scaled(result, factor * border, work.border, work.shape.rows)


@step
def _update_balance_residuals(work: Workspace) -> None:
    """Eᵀy + c and Ex - b, for the six equalities of a rigid body, in one pass."""
    products = registers(work.c)
    n, rows, x, c, dual = work.shape.variables, work.equality, work.point.x, work.c, work.residual.x
    y = products + _SIX
    for k in range(_SIX):
        products[k], y[k] = 0.0, work.point.y[k]
    for i in range(n):
        value, cost = x[i], c[i]
        for k in range(_SIX):
            products[k] += rows[k * n + i] * value
            cost += rows[k * n + i] * y[k]
        dual[i] = cost
    for k in range(_SIX):
        work.residual.y[k] = total(products[k], work.one_program) - work.b[k]


@replaceable
def update_residuals(work: Workspace) -> Real:
    """Eᵀy + Gᵀz + c, Ex - b and Gx + s - h. Returns xᵀPx for any P that is not in the rows."""
    n, rows = work.shape.variables, work.shape.rows
    point, residual = work.point, work.residual
    if work.shape.equalities == _SIX:
        _update_balance_residuals(work)
    else:
        copy(residual.x, work.c, n)
        for k in range(work.shape.equalities):
            row = work.equality + k * n
            residual.y[k] = total(dot(row, point.x, n), work.one_program) - work.b[k]
            add_scaled(residual.x, point.y[k], row, n)
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        z, part = point.z + block.row, residual.x + block.variable
        for k in range(block.width):
            if block.matrix == IDENTITY:
                part[k] -= z[k]
            else:
                part[k] += dot(work.matrix + block.matrix + k * block.height, z, block.height)
    if work.shape.bordered:
        residual.x[n - 1] += total(dot(work.border, point.z, rows), work.one_program) * work.home
    for i in range(rows):
        residual.z[i] = work.s[i] - work.h[i]
    add_rows(work, residual.z, 0.0 * work.home + 1.0, point.x)
    return 0.0 * work.home


@step
def measure(work: Workspace) -> Measure:
    """Update the residuals, and judge them. The data is taken to be scaled to about 1."""
    squares = update_residuals(work)
    one_program, point, residual = work.one_program, work.point, work.residual
    zero = 0.0 * work.home
    # Squared lengths. A "ray" is a residual without its constant term.
    cost, x_size, dual_miss, dual_ray = zero, zero, zero, zero
    for i in range(work.shape.variables):
        x, miss, c = point.x[i], residual.x[i], work.c[i]
        cost += c * x
        x_size += x * x
        dual_miss += miss * miss
        dual_ray += (miss - c) * (miss - c)
    bound, z_size, primal_miss, primal_ray, products = zero, zero, zero, zero, zero
    for index in range(work.shape.segments):
        kind, start, end = segment_at(work, index)
        for i in range(start, end):
            z, miss, h = point.z[i], residual.z[i], work.h[i]
            bound -= h * z
            z_size += z * z
            primal_miss += miss * miss
            primal_ray += (miss + h) * (miss + h)
            if kind == SQUARES:
                squares += z * z
            else:
                products += work.s[i] * z
    cost, bound, squares = (
        total(cost, one_program),
        total(bound, one_program),
        total(squares, one_program),
    )
    primal_miss, primal_ray = total(primal_miss, one_program), total(primal_ray, one_program)
    products = total(products, one_program)
    for k in range(work.shape.equalities):
        miss, b = residual.y[k], work.b[k]
        bound -= b * point.y[k]
        primal_miss += miss * miss
        primal_ray += (miss + b) * (miss + b)

    primal, dual = cost + 0.5 * squares, bound - 0.5 * squares
    primal_miss /= larger(1.0, _ROUNDING**2 * total(x_size, one_program))
    dual_miss = total(dual_miss, one_program) / larger(1.0, total(z_size, one_program))
    gap = larger(products, abs(primal - dual)) / larger(1.0, abs(primal))
    return Measure(
        primal,
        dual,
        products,
        larger(sqrt(primal_miss + dual_miss), gap) + 0.0 * (primal_miss + dual_miss),
        select(bound > 0.0, sqrt(total(dual_ray, one_program) + squares) / bound, _FAR),
        select(cost < 0.0, sqrt(primal_ray + squares) / -cost, _FAR),
    )
