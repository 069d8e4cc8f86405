"""Normal equations, held in registers, for the six equalities of a rigid body.

Each pass over the variables serves all six rows at once, where Gram-Schmidt needs a pass a row.
The price is a squared condition number, which now and then stalls the method short of its
tolerance; the caller then solves again by Gram-Schmidt. The factors L and D are the same as
there, but Q = L⁻¹ER⁻¹ is never formed.
"""

from graspopt._compile import step
from graspopt._compile.lanes import Real, select, total
from graspopt._compile.memory import registers
from graspopt.solver.kernel.workspace import Direction, Workspace

SIX = 6


@step
def update_equality_residuals(work: Workspace) -> None:
    """Eᵀy + c and Ex - b."""
    products = registers(work.c)
    n, rows, x, c, dual = work.shape.variables, work.equality, work.point.x, work.c, work.residual.x
    y = products + SIX
    for k in range(SIX):
        products[k], y[k] = 0.0, work.point.y[k]
    for i in range(n):
        value, cost = x[i], c[i]
        for k in range(SIX):
            products[k] += rows[k * n + i] * value
            cost += rows[k * n + i] * y[k]
        dual[i] = cost
    for k in range(SIX):
        work.residual.y[k] = total(products[k], work.one_program) - work.b[k]


@step
def factor_equalities(work: Workspace) -> None:
    """ER⁻¹(ER⁻¹)ᵀ = LDLᵀ, and L⁻¹ times the equalities' residual."""
    gram = registers(work.c)
    n, rows, one_program, lower = (
        work.shape.variables,
        work.equality_basis,
        work.one_program,
        work.equality_triangle,
    )
    for k in range(SIX * SIX):
        gram[k] = 0.0
    for i in range(n):
        for j in range(SIX):
            for k in range(SIX):
                if k <= j:
                    gram[j * SIX + k] += rows[j * n + i] * rows[k * n + i]
    for j in range(SIX):
        for k in range(SIX):
            if k <= j:
                gram[j * SIX + k] = total(gram[j * SIX + k], one_program)
    for k in range(SIX):
        work.scaled_equalities[k] = work.residual.y[k]
    for k in range(SIX):
        pivot = gram[k * SIX + k]
        work.equality_weight[k] = inverse = select(pivot > 0.0, work.independent[k] / pivot, 0.0)
        for j in range(SIX):
            if j > k:
                lower[j * SIX + k] = share = gram[j * SIX + k] * inverse
                work.scaled_equalities[j] -= share * work.scaled_equalities[k]
                for i in range(SIX):
                    if k < i <= j:
                        gram[j * SIX + i] -= share * gram[i * SIX + k]


@step
def meet_equalities(work: Workspace, cut: Real, out: Direction) -> None:
    """Move `out.x` along the rows until it removes the share `cut` of their residual."""
    y = registers(work.c)
    n, rows, lower, x = work.shape.variables, work.equality_basis, work.equality_triangle, out.x
    for k in range(SIX):
        y[k] = 0.0
    for i in range(n):
        for k in range(SIX):
            y[k] += rows[k * n + i] * x[i]
    for k in range(SIX):
        y[k] = total(y[k], work.one_program) + cut * work.residual.y[k]
    for j in range(SIX):
        for k in range(SIX):
            if k < j:
                y[j] -= lower[j * SIX + k] * y[k]
    for k in range(SIX):
        out.y[k] = y[k] = y[k] * work.equality_weight[k]
    for j in range(SIX - 1, -1, -1):
        for k in range(SIX):
            if k < j:
                y[k] -= lower[j * SIX + k] * y[j]
    for i in range(n):
        value = x[i]
        for k in range(SIX):
            value -= rows[k * n + i] * y[k]
        x[i] = value
