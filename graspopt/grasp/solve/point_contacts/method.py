"""The main loop: update the iterate, compute its residuals, and decide when to stop."""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, anywhere, larger, peak, select, total
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.grasp.solve.point_contacts import shared_rows, start_and_finish
from graspopt.grasp.solve.point_contacts.contact import move
from graspopt.grasp.solve.point_contacts.elimination import is_out_of_span
from graspopt.grasp.solve.point_contacts.newton import find_step
from graspopt.grasp.solve.point_contacts.state import USED, Rows, State, T, contact_pass, equalities
from graspopt.grasp.solve.point_contacts.vectors import advance, inner, six, store
from graspopt.solver.kernel import method as kernel
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNDECIDED, Outcome, Settings
from graspopt.solver.kernel.vectors import dot

_MOST_STEPS = 14  # iterations, and more for many contacts; past that it seldom recovers
_MORE_STEPS = 8  # with rows, and again for the closest load
_FIRST_IMBALANCE = 4.0  # about the most that the start has, in loads
_STALLED = 100.0  # times the aim, which is enough once rounding has ended the progress
_SMALL_SHORTFALL = 0.1  # for SMALL_OBJECTIVE: with rows, rounding would stall a sharper aim
_CLEAR = 1e3  # times the objective: a proof this large is the escape alone, with no trace of c
_PAST_EDGE = 1e-6  # the same where t can go past what is allowed, and so a proof stays finite


class _Measure(NamedTuple):
    primal: Real
    dual: Real
    products: Real  # of all slacks and their multipliers
    miss: Real  # squared: the largest of a bound or of w
    proof: Real  # the load's power along y, less the most that any allowed forces take up


@contact_pass
def _move(state: State, rows: Rows | None, moving: Mask, lengths: tuple[Real, Real]) -> _Measure:
    y, one_grasp, count = state.y, state.one_grasp, equalities(rows)
    twist = advance(y, moving, lengths[1], six(state.dy))
    y[T] = select(moving, y[T] + lengths[0] * state.dy[T], y[T])
    value = levels = products = miss = power = 0.0 * state.b[0]
    for slot in range(state.slots):
        contact = state.contacts + slot * state.stride
        share, used = move(state, rows, contact, moving, lengths), contact[USED]
        value += used * share.value
        levels += used * share.levels
        products += used * share.products
        power += used * share.power
        miss = larger(miss, used * share.miss)
    value, levels = total(value, one_grasp), total(levels, one_grasp)
    products, power = total(products, one_grasp), total(power, one_grasp)
    if rows is not None:
        inputs = shared_rows.move(state, rows, moving, lengths)
        products, levels = products + inputs[0], levels + inputs[1]
        miss, power = larger(miss, inputs[2]), power + inputs[3]
    if state.closest:
        value, levels = value + 0.5 * inner(twist, twist), levels + 0.5 * inner(twist, twist)
    dual, proof = -dot(state.b, y, count) - levels, dot(state.load, y, count) + power
    return _Measure(value - y[T], dual, products, peak(miss, one_grasp), proof)


@inlined
def _relative_gap(state: State, now: _Measure) -> Real:
    size = abs(now.primal) if state.capped else larger(abs(now.primal), 1.0)
    return larger(now.products, abs(now.primal - now.dual)) / size


@inlined
def _has_converged(
    state: State, now: _Measure, last_products: Real, settings: Settings, small: float
) -> Mask:
    aim = settings.aim * select(now.products > 0.5 * last_products, _STALLED, 1.0)
    sharp = now.products <= aim * larger(abs(now.primal), small)
    return sharp & (_relative_gap(state, now) <= settings.tol)


@step
def minimize(group: Group, task: Task, state: State, rows: Rows | None) -> tuple[Point, Outcome]:
    """The forces go to the start of the task's memory."""
    settings, zero = task.settings, 0.0 * group.units[0]
    inverse_degree = 1.0 / start_and_finish.start(group, state, rows)
    most = (
        _MOST_STEPS + state.slots // 4 + _MORE_STEPS * ((group.kept_rows > 0) + 0 + state.closest)
    )
    clear = _PAST_EDGE if state.bordered and not state.capped else _CLEAR
    small = _SMALL_SHORTFALL if state.closest and group.kept_rows else kernel.SMALL_OBJECTIVE
    running, claim, iterations, last_products = zero == 0.0, zero + UNDECIDED, zero, zero
    lengths, unbalanced, iteration = (zero, zero), zero + _FIRST_IMBALANCE, 0
    while True:
        now = _move(state, rows, running, lengths)
        unbalanced *= 1.0 - lengths[0]
        optimal = (unbalanced <= settings.tol) & (now.miss <= settings.tol**2)
        if not task.feasibility_only:
            optimal &= _has_converged(state, now, last_products, settings, small)
        # A load that escapes still has a closest one.
        refuted = now.proof > (now.proof if state.closest else clear * abs(now.primal))
        claim = select(running, select(optimal, OPTIMAL, select(refuted, INFEASIBLE, claim)), claim)
        iterations = select(running, iteration, iterations)
        running &= ~(optimal | refuted) & (now.products > 0.0)
        if iteration >= min(settings.most_iterations, most) or not anywhere(running):
            break
        lengths = find_step(state, rows, now.products * inverse_degree, iteration == 0)
        if iteration == 0:  # the block method proves this at once
            running &= ~is_out_of_span(state, rows, settings.tol)
        last_products, iteration = now.products, iteration + 1
    forces, twist = task.memory + 6, task.memory
    error = start_and_finish.finish(group, state, rows, claim == OPTIMAL, forces)
    store(twist, six(state.y))
    primal, dual = (-1.0 / now.primal, -1.0 / now.dual) if state.capped else (now.primal, now.dual)
    if task.feasibility_only:  # any forces that hold the load will do, so they are their own bound
        return Point(forces, twist, zero), Outcome(claim, zero, primal, primal, iterations)
    error = larger(_relative_gap(state, now), error)
    return Point(forces, twist, zero), Outcome(claim, error, primal, dual, iterations)
