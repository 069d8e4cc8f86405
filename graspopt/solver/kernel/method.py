"""The primal-dual method's main loop: where it starts, what it keeps, and when it stops."""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, anywhere, larger, select, smaller, total
from graspopt._compile.memory import Span
from graspopt.solver.kernel.backend import replaceable
from graspopt.solver.kernel.factoring import factor
from graspopt.solver.kernel.newton import take_step
from graspopt.solver.kernel.rank import looks_dependent, reduce_rank
from graspopt.solver.kernel.residuals import Measure, measure
from graspopt.solver.kernel.scaling import update_scaling
from graspopt.solver.kernel.vectors import clear, copy
from graspopt.solver.kernel.workspace import (
    CONE,
    IDENTITY,
    LINEAR,
    Workspace,
    block_at,
    segment_at,
)

OPTIMAL, INFEASIBLE, UNBOUNDED, UNDECIDED = range(4)
"""The codes of `Status`, in its order."""

_START_S, _START_Z, _START_KAPPA = 0.7, 1.5, 0.3
_PROOF = 1e-4  # of tol: certificates converge fast, so they are taken well past it
SMALL_OBJECTIVE = 1e-4  # down to which the gap is made small against the objective itself
_WORTH_KEEPING = 1e-3  # the error from which an iterate is kept, and slow progress is a stall
_PATIENCE = 4  # steps in a row without a better iterate
_DEPENDENT = 1e-11  # of the longest row: a row that adds less than this adds only rounding


class Settings(NamedTuple):
    tol: float  # on the residuals and the gap
    aim: float  # on sᵀz, pursued past tol while steps still help: it sharpens x itself
    most_iterations: int


class Outcome(NamedTuple):
    """What the `best` iterate comes closest to proving. The caller checks it."""

    claim: Real
    error: Real  # relative; at most tol where the method has converged
    primal: Real
    dual: Real
    iterations: Real


@step
def _start(work: Workspace) -> Real:
    """Put s and z on the cones' axes. Returns the number of cones."""
    shape, point = work.shape, work.point
    clear(point.x, shape.variables)
    clear(work.border_overlap, shape.variables)
    for k in range(shape.equalities):
        point.y[k], work.independent[k] = 0.0, 1.0
    cones = 0.0
    for index in range(shape.segments):
        kind, start, end = segment_at(work, index)
        for i in range(start, end):
            axis = 1.0 if kind == LINEAR or (kind == CONE and i == start) else 0.0
            work.s[i], point.z[i] = _START_S * axis, _START_Z * axis
            work.center[i], work.reflector[i] = 0.0, 1.0
            cones += axis
    for index in range(shape.blocks):
        block = block_at(work, index)
        if block.matrix == IDENTITY:
            copy(point.x + block.variable, work.s + block.row, block.width)
    return total(0.0 * work.home + cones, work.one_program)


@inlined
def _keep(where: Mask, best: Span, current: Span, length: int) -> None:
    for i in range(length):
        best[i] = select(where, current[i], best[i])


@replaceable
def thresholds(work: Workspace, settings: Settings) -> tuple[float, int, float]:
    """The error at which a certificate is final, the patience, and what counts as dependent."""
    return _PROOF * settings.tol, _PATIENCE, _DEPENDENT


@inlined
def _judge(now: Measure, settings: Settings, enough: float) -> tuple[Real, Real, Real, Mask]:
    """The nearest verdict, its error, the iterate's rank (lower is better), and if it is final."""
    proof = smaller(now.infeasible_error, now.unbounded_error)
    converged = now.optimal_error <= settings.tol
    optimal = converged | ~(proof < now.optimal_error)
    claim = select(now.infeasible_error <= now.unbounded_error, INFEASIBLE, UNBOUNDED)
    sharpness = now.products / larger(abs(now.primal), SMALL_OBJECTIVE)
    final = (converged & (sharpness <= settings.aim)) | (proof <= enough)
    error = select(optimal, now.optimal_error, proof)
    rank = select(converged, _PROOF * SMALL_OBJECTIVE * sharpness, error)
    return select(optimal, OPTIMAL, claim), error, rank, final


@step
def minimize(work: Workspace, settings: Settings) -> Outcome:
    """Solve the program in the workspace, leaving the answer or certificate in `best`."""
    shape, point, best = work.shape, work.point, work.best
    degree = _start(work) + 1.0
    zero, (enough, patience, dependent) = 0.0 * work.home, thresholds(work, settings)
    kappa, best_rank, stale, running = zero + _START_KAPPA, zero + _WORTH_KEEPING, zero, zero == 0.0
    claim, error, primal, dual, iterations = zero + UNDECIDED, zero + 1.0, zero, zero, zero
    for iteration in range(settings.most_iterations + 1):
        now = measure(work)
        new_claim, new_error, rank, final = _judge(now, settings, enough)
        better = running & ((rank < best_rank) | final)
        if anywhere(better):
            _keep(better, best.x, point.x, shape.variables)
            _keep(better, best.y, point.y, shape.equalities)
            _keep(better, best.z, point.z, shape.rows)
            claim, error = select(better, new_claim, claim), select(better, new_error, error)
            primal, dual = select(better, now.primal, primal), select(better, now.dual, dual)
            best_rank = select(better, rank, best_rank)
        iterations = select(running, iteration, iterations)
        stale = select(better | ~(error <= 10.0 * settings.tol), 0.0, stale + 1.0)
        running &= ~final & (stale < patience) & (now.products >= 0.0)
        if iteration == settings.most_iterations or not anywhere(running):
            break
        update_scaling(work)
        factor(work)
        if iteration == 0 and anywhere(looks_dependent(work)):
            contradicted = reduce_rank(work, looks_dependent(work), dependent, settings.tol)
            claim, error = select(contradicted, INFEASIBLE, claim), select(contradicted, 0.0, error)
            running &= ~contradicted
            if not anywhere(running):
                break
            factor(work)
        kappa = take_step(work, kappa, now.products, degree, select(running, 1.0, 0.0))
    return Outcome(claim, error, primal, dual, iterations)
