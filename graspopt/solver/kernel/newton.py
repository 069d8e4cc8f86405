"""One predictor-corrector step on the homogeneous embedding.

The embedding is a cone, so each iterate is rescaled to τ = 1: x, y and z are the answer as they
stand, and grow without bound along a certificate where there is none. A direction is written as
tilt·(the iterate) + a remainder. The remainder's equations have only residuals and λ on their
right, which shrink with the gap, where the usual (c, b, h) would cancel catastrophically.
"""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, larger, smaller, sqrt, total
from graspopt._compile.memory import Span
from graspopt.solver.kernel.backend import replaceable
from graspopt.solver.kernel.dense import is_deferred
from graspopt.solver.kernel.factoring import strip, unscale_variables
from graspopt.solver.kernel.residuals import add_rows
from graspopt.solver.kernel.scaling import aim_corrector, inverse_step, unscale_rows
from graspopt.solver.kernel.vectors import (
    add_scaled,
    dot,
    solve_lower,
    solve_upper,
    subtract_then_dot,
)
from graspopt.solver.kernel.workspace import IDENTITY, Direction, Workspace, block_at

# How hard to center, and how near to the boundary to step, follow how far the predictor fell
# short. The constants gave the fewest iterations in a search over random grasps: second-order
# cones need more centering than Mehrotra's cube gives them.
_LEAST_CENTERING = 1e-4


@inlined
def _set_part(vector: Span, column: Span, length: int, part: Real, one_program: bool) -> Real:
    """Move a vector along a unit column until it has this part there. Returns the excess."""
    excess = total(dot(column, vector, length), one_program) - part
    add_scaled(vector, -excess, column, length)
    return excess


@step
def _begin(work: Workspace, cut: Real, weight: Real, target: Span, out: Direction) -> None:
    """The direction that removes the share `cut` of the residuals, with Δs + Δz = weight·target,
    if there were no equalities. `out.z` keeps what is not along the stored columns of Q."""
    x, z, stripped = out.x, out.z, out.stripped
    primal = work.scaled_rows
    dual = work.equality_basis + work.shape.equalities * work.shape.variables
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        for k in range(block.height):
            row, i = block.row + k, block.variable + k
            z[row] = cut * primal[row] + weight * target[row]
            if block.matrix == IDENTITY:
                x[i] = z[row] - cut * dual[i]
        if block.matrix != IDENTITY:
            strip(work, block, z, stripped)
            for i in range(block.variable, block.variable + block.width):
                x[i] = -stripped[i] - cut * dual[i]
    if work.shape.bordered:
        last = work.shape.variables - 1
        stripped[last] = _set_part(
            z, work.border_basis, work.shape.rows, 0.0 * z[0], work.one_program
        )
        x[last] = -stripped[last] * work.home - cut * dual[last]


@step
def _meet_in_turn(work: Workspace, cut: Real, out: Direction) -> None:
    """Move `out.x` along the rows of Q, last first: exact, though Q is not quite orthogonal."""
    n, m, x = work.shape.variables, work.shape.equalities, out.x
    product = dot(work.equality_basis + max(m - 1, 0) * n, x, n)
    for k in range(m - 1, -1, -1):
        row = work.equality_basis + k * n
        excess = total(product, work.one_program) + cut * work.scaled_equalities[k]
        out.y[k] = share = excess * work.equality_weight[k]
        product = subtract_then_dot(x, share, row, row + (-n if k else 0), n)


@step
def _meet_at_once(work: Workspace, cut: Real, out: Direction) -> None:
    """The same through L, where the rows of Q have not been formed."""
    n, m, y, rows = work.shape.variables, work.shape.equalities, out.y, work.equality_basis
    for k in range(m):
        y[k] = dot(rows + k * n, out.x, n) + cut * work.residual.y[k]
    solve_lower(work.equality_triangle, y, m)
    moves = work.spare
    for k in range(m):
        moves[k] = y[k] = y[k] * work.equality_weight[k]
    solve_upper(work.equality_triangle, moves, m)
    for k in range(m):
        add_scaled(out.x, -moves[k], rows + k * n, n)


@inlined
def _meet_equalities(work: Workspace, cut: Real, out: Direction) -> None:
    if is_deferred(work.backend, out.x):
        _meet_at_once(work, cut, out)
    else:
        _meet_in_turn(work, cut, out)


@step
def _finish(work: Workspace, out: Direction) -> Real:
    """out.z += Q out.x, with the stripped parts put back, again last first.

    Returns the direction's product with the residuals: all that the equation for τ needs of it.
    """
    n, m = work.shape.variables, work.shape.equalities
    x, z, stripped = out.x, out.z, out.stripped
    dual, primal, product = work.equality_basis + m * n, work.scaled_rows, 0.0 * work.home
    if work.shape.bordered:
        part = total(x[n - 1], work.one_program) + stripped[n - 1]
        _set_part(z, work.border_basis, work.shape.rows, part, work.one_program)
        product = dual[n - 1] * x[n - 1]
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        if block.matrix == IDENTITY:
            for k in range(block.width):
                row, i = block.row + k, block.variable + k
                z[row] = value = z[row] - x[i]
                product += dual[i] * x[i] - primal[row] * value
            continue
        rows, height = z + block.row, block.height
        column = work.basis + block.matrix + (block.width - 1) * height
        along = dot(column if block.width else primal + block.row, rows, height)
        for i in range(block.variable + block.width - 1, block.variable - 1, -1):
            following = column + -height if i > block.variable else primal + block.row
            along = subtract_then_dot(rows, along - x[i] - stripped[i], column, following, height)
            column = following
            product += dual[i] * x[i]
        product -= along
    return total(product, work.one_program) - dot(work.scaled_equalities, out.y, m)


@replaceable
def find_direction(work: Workspace, cut: Real, weight: Real, out: Direction) -> Real:
    """Solve Newton's system: see `_begin`. Returns the direction's product with the residuals."""
    _begin(work, cut, weight, work.target, out)
    _meet_equalities(work, cut, out)
    return _finish(work, out)


@step
def _move(work: Workspace, length: Real, tilt: Real, cut: Real) -> None:
    """Add length·(direction + tilt·along) to the iterate. `direction.z` has its share already."""
    n, m, rows = work.shape.variables, work.shape.equalities, work.shape.rows
    point, direction = work.point, work.direction
    dx, dy, dz, along = direction.x, direction.y, direction.z, work.along
    add_scaled(dx, tilt, along.x, n)
    add_scaled(dy, tilt, along.y, m)
    unscale_variables(work, dx)
    solve_upper(work.equality_triangle, dy, m)
    unscale_rows(work, dz, dz)
    add_scaled(point.x, length, dx, n)
    add_scaled(point.y, length, dy, m)
    # Δs comes from the rows themselves, so that rounding in the scaling never leaks into them.
    s, z, residual, removed = work.s, point.z, work.residual.z, length * (cut + tilt)
    for i in range(rows):
        z[i] += length * dz[i]
        s[i] -= removed * residual[i]
    add_rows(work, work.s, -length, direction.x)


@step
def take_step(work: Workspace, kappa: Real, products: Real, degree: Real, running: Real) -> Real:
    """Move the iterate, and return the new κ.

    Args:
        products: sᵀz over the cones.
        degree: The number of cones, and 1 for the pair (τ, κ).
        running: 1 in the lanes to move, and 0 in those to leave.
    """
    rows, target, center = work.shape.rows, work.target, work.center
    direction, along = work.direction, work.along
    gap, one = kappa + products, 0.0 * kappa + 1.0

    for i in range(rows):
        target[i] = -center[i]
    inverse_pivot = 1.0 / (gap - find_direction(work, one, 2.0 * one, along))
    tilt = find_direction(work, one, one, direction) * inverse_pivot
    add_scaled(direction.z, tilt, along.z, rows)
    blocked = larger(inverse_step(work, tilt), larger(-tilt, 1.0 + tilt))
    left = 1.0 - 1.0 / larger(blocked, 1.0)

    centering = smaller(left * sqrt(left) + _LEAST_CENTERING, 1.0)
    goal, cut = centering * (gap / degree), 1.0 - centering
    kappa_target = goal - kappa + tilt * kappa * (1.0 + tilt)
    aim_corrector(work, tilt, goal)
    aimed = kappa_target + total(dot(center, target, rows), work.one_program) + cut * gap
    tilt = (aimed + find_direction(work, cut, one, direction)) * inverse_pivot
    add_scaled(direction.z, tilt, along.z, rows)
    blocked = larger(inverse_step(work, tilt), larger(-tilt, tilt - kappa_target / kappa))

    short = 1.0 - 1.0 / larger(blocked, 1.0)
    fraction = larger(1.0 - _LEAST_CENTERING - 0.18 * left - 0.01 * short, 0.9)
    length = running * fraction / (larger(blocked, fraction) + fraction * tilt)  # keeps τ at 1
    _move(work, length, tilt, cut)
    return kappa + length * (kappa_target - 2.0 * tilt * kappa)
