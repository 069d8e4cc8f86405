"""One predictor-corrector step on the homogeneous embedding.

The embedding is a cone, so each iterate is rescaled to τ = 1: x, y and z are the answer as they
stand, and grow without bound along a certificate where there is none. A direction is written as
tilt·(the iterate) + a remainder. The remainder's equations have only residuals and λ on their
right, which shrink with the gap, where the usual (c, b, h) would cancel catastrophically.
"""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, larger, smaller, total
from graspopt._compile.memory import Span
from graspopt.solver.kernel.factoring import strip, unscale_variables
from graspopt.solver.kernel.residuals import add_rows
from graspopt.solver.kernel.scaling import aim_corrector, inverse_step, unscale_rows
from graspopt.solver.kernel.vectors import add_scaled, dot, solve_upper
from graspopt.solver.kernel.workspace import IDENTITY, Point, Workspace, block_at


@inlined
def _set_part(vector: Span, column: Span, length: int, part: Real, joined: bool) -> Real:
    """Move a vector along a unit column until it has this part there. Returns the excess."""
    excess = total(dot(column, vector, length), joined) - part
    add_scaled(vector, -excess, column, length)
    return excess


@step
def _split_rows(work: Workspace, out: Point) -> None:
    """out.x -= Qᵀ out.z, leaving in out.z what is not along the stored columns."""
    x, z, stripped = out.x, out.z, work.stripped
    if work.shape.entries:
        strip(work, z, stripped)
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        for k in range(block.width):
            i = block.variable + k
            x[i] += z[block.row + k] if block.matrix == IDENTITY else -stripped[i]
    if work.shape.bordered:
        last = work.shape.variables - 1
        stripped[last] = _set_part(z, work.border_basis, work.shape.rows, 0.0 * z[0], work.joined)
        x[last] -= stripped[last] * work.home


@step
def _join_rows(work: Workspace, out: Point) -> None:
    """out.z += Q out.x, with the stripped parts put back.

    Setting each part in turn, last first, is exact even though Q is not quite orthogonal.
    """
    x, z, stripped = out.x, out.z, work.stripped
    if work.shape.bordered:
        last = work.shape.variables - 1
        part = total(x[last], work.joined) + stripped[last]
        _set_part(z, work.border_basis, work.shape.rows, part, work.joined)
    for index in range(work.shape.blocks):
        block = block_at(work, index)
        for k in range(block.width - 1, -1, -1):
            i = block.variable + k
            if block.matrix == IDENTITY:
                z[block.row + k] -= x[i]
            else:
                column = work.basis + block.matrix + k * block.height
                _set_part(z + block.row, column, block.height, x[i] + stripped[i], False)


@step
def _solve(work: Workspace, cut: Real, out: Point) -> Real:
    """The scaled direction that removes the share `cut` of the residuals, with Δs + Δz = target.

    Returns its product with the residuals, which is all that the equation for τ needs of it.
    """
    n, m, rows = work.shape.variables, work.shape.equalities, work.shape.rows
    x, y, z = out.x, out.y, out.z
    dual, primal, target = work.equality_basis + m * n, work.scaled_rows, work.target
    for i in range(rows):
        z[i] = cut * primal[i] + target[i]
    for i in range(n):
        x[i] = -cut * dual[i]
    _split_rows(work, out)
    for k in range(m - 1, -1, -1):
        row = work.equality_basis + k * n
        excess = total(dot(row, x, n), work.joined) + cut * work.scaled_equalities[k]
        share = excess * work.equality_weight[k]
        y[k] = share
        add_scaled(x, -share, row, n)
    _join_rows(work, out)
    local = total(dot(dual, x, n) - dot(primal, z, rows), work.joined)
    return local - dot(work.scaled_equalities, y, m)


@step
def _move(work: Workspace, length: Real, tilt: Real, cut: Real) -> None:
    """Add length·(direction + tilt·along) to the iterate. `direction.z` has its share already."""
    n, m, rows = work.shape.variables, work.shape.equalities, work.shape.rows
    point, direction = work.point, work.direction
    add_scaled(direction.x, tilt, work.along.x, n)
    add_scaled(direction.y, tilt, work.along.y, m)
    unscale_variables(work, direction.x)
    solve_upper(work.equality_triangle, direction.y, m)
    unscale_rows(work, direction.z, direction.z)
    add_scaled(point.x, length, direction.x, n)
    add_scaled(point.y, length, direction.y, m)
    add_scaled(point.z, length, direction.z, rows)
    # Δs comes from the rows themselves, so that rounding in the scaling never leaks into them.
    add_scaled(work.s, -length * (cut + tilt), work.residual.z, rows)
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
        target[i] = -2.0 * center[i]
    inverse_pivot = 1.0 / (gap - _solve(work, one, along))

    for i in range(rows):
        target[i] = -center[i]
    tilt = _solve(work, one, direction) * inverse_pivot
    add_scaled(direction.z, tilt, along.z, rows)
    blocked = larger(inverse_step(work, tilt), larger(-tilt, 1.0 + tilt))
    left = 1.0 - 1.0 / larger(blocked, 1.0)

    centering = left * left * left
    goal, cut = centering * gap / degree, 1.0 - centering
    kappa_target = goal - kappa + tilt * kappa * (1.0 + tilt)
    aim_corrector(work, tilt, goal)
    aimed = kappa_target + total(dot(center, target, rows), work.joined) + cut * gap
    tilt = (aimed + _solve(work, cut, direction)) * inverse_pivot
    add_scaled(direction.z, tilt, along.z, rows)
    blocked = larger(inverse_step(work, tilt), larger(-tilt, tilt - kappa_target / kappa))

    fraction = smaller(larger(1.0 - left * 0.1, 0.99), 0.999)
    length = running * fraction / larger(blocked, fraction)
    length /= 1.0 + length * tilt
    _move(work, length, tilt, cut)
    return kappa + length * (kappa_target - 2.0 * tilt * kappa)
