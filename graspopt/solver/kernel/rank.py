"""Finding the equalities that the others imply, or contradict."""

from graspopt._compile import step
from graspopt._compile.lanes import Mask, Real, larger, select, sqrt, total
from graspopt.solver.kernel.vectors import add_scaled, clear, copy, dot
from graspopt.solver.kernel.workspace import Workspace

_SUSPECT = 1e-7  # of the longest row's square: a pivot under this calls for a closer look


@step
def looks_dependent(work: Workspace) -> Mask:
    """Whether the first factorization, which has no pivoting, met a small pivot."""
    weight = work.equality_weight
    largest, suspect = 0.0 * work.home, work.home < 0.0
    for k in range(work.shape.equalities):
        largest = larger(largest, weight[k])
    for k in range(work.shape.equalities):
        suspect |= ~(weight[k] > _SUSPECT * largest)
    return suspect


@step
def _choose_independent(work: Workspace, dependent: float) -> None:
    """Gram-Schmidt that takes the longest row next, by selects, since lanes choose differently.

    Row k of `equality_triangle` ends as the combination of equalities that row k has become.
    """
    n, m, one_program = work.shape.variables, work.shape.equalities, work.one_program
    rows, mixes, kept = work.equality_basis, work.equality_triangle, work.independent
    pivot, pivot_mix = work.direction.x, work.direction.y
    copy(rows, work.equality, m * n)
    clear(mixes, m * m)
    clear(kept, m)
    for k in range(m):
        mixes[k * m + k] = 1.0
    floor = 0.0 * work.home
    for _ in range(m):
        longest, chosen = floor, 0.0 * floor - 1.0
        for k in range(m):
            square = total(dot(rows + k * n, rows + k * n, n), one_program) * (1.0 - kept[k])
            chosen = select(square > longest, k, chosen)
            longest = larger(square, longest)
        floor = larger(floor, dependent**2 * longest)
        clear(pivot, n)
        clear(pivot_mix, m)
        for k in range(m):
            this = select(chosen == k, 1.0, 0.0)
            kept[k] += this
            add_scaled(pivot, this, rows + k * n, n)
            add_scaled(pivot_mix, this, mixes + k * m, m)
        inverse = select(chosen >= 0.0, 1.0 / longest, 0.0)
        for k in range(m):
            share = total(dot(pivot, rows + k * n, n), one_program) * inverse
            add_scaled(rows + k * n, -share, pivot, n)
            add_scaled(mixes + k * m, -share, pivot_mix, m)


@step
def reduce_rank(work: Workspace, suspect: Mask, dependent: float, tol: float) -> Mask:
    """Mark the `independent` equalities. Where the rest contradict them, `best` gets the proof."""
    m, proof = work.shape.equalities, work.direction.y
    _choose_independent(work, dependent)
    clear(proof, m)
    for k in range(m):
        work.independent[k] = select(suspect, work.independent[k], 1.0)
        mix = work.equality_triangle + k * m
        add_scaled(proof, (work.independent[k] - 1.0) * dot(mix, work.b, m), mix, m)
    miss: Real = sqrt(abs(dot(proof, work.b, m)))
    contradicted = miss > tol * sqrt(dot(work.b, work.b, m))
    for k in range(m):
        work.best.y[k] = select(contradicted, proof[k] / miss, work.best.y[k])
    for i in range(work.shape.rows):
        work.best.z[i] = select(contradicted, 0.0, work.best.z[i])
    return contradicted
