"""The main loop: update the iterate, compute its residuals, and decide when to stop."""

from typing import NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Mask, Real, anywhere, larger, peak, select, total
from graspopt._compile.memory import shared
from graspopt.grasp.solve.interface import Task
from graspopt.grasp.solve.lanes import Group, Point
from graspopt.grasp.solve.point_contacts import start_and_finish
from graspopt.grasp.solve.point_contacts.algebra import advance
from graspopt.grasp.solve.point_contacts.contact import move
from graspopt.grasp.solve.point_contacts.newton import find_step
from graspopt.grasp.solve.point_contacts.schur import is_out_of_span
from graspopt.grasp.solve.point_contacts.state import SIX, USED, State, place_state, state_size
from graspopt.solver.kernel import method as kernel
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL, UNDECIDED, Outcome, Settings
from graspopt.solver.kernel.vectors import dot

_MOST_STEPS = 14  # iterations, and more for many contacts; past that it seldom recovers
_FIRST_IMBALANCE = 4.0  # about the most that the start has, in loads
_STALLED = 100.0  # times the aim, which is enough once rounding has ended the progress
_CLEAR = 1e3  # times the objective: a proof this large is the escape alone, with no trace of c


class _Measure(NamedTuple):
    primal: Real
    dual: Real
    products: Real  # of all slacks and their multipliers
    miss: Real  # squared: the largest of a bound or of w
    proof: Real  # the load's power along y, less the most that any allowed forces take up


def sizes(group: Group) -> tuple[int, int]:
    return 0, state_size(group) + 3 * group.slots


@step
def _move(state: State, moving: Mask, lengths: tuple[Real, Real]) -> _Measure:
    y, one_grasp = state.y, state.one_grasp
    advance(y, moving, lengths[1], state.dy)
    advance(y + 3, moving, lengths[1], state.dy + 3)
    y[SIX] = select(moving, y[SIX] + lengths[0] * state.dy[SIX], y[SIX])
    value = levels = products = miss = power = 0.0 * state.b[0]
    for slot in range(state.slots):
        contact = state.contacts + slot * state.stride
        share, used = move(state, contact, moving, lengths), contact[USED]
        value += used * share.value
        levels += used * share.levels
        products += used * share.products
        power += used * share.power
        miss = larger(miss, used * share.miss)
    return _Measure(
        total(value, one_grasp) - y[SIX],
        -dot(state.b, y, SIX) - total(levels, one_grasp),
        total(products, one_grasp),
        peak(miss, one_grasp),
        dot(state.load, y, SIX) + total(power, one_grasp),
    )


@inlined
def _relative_gap(state: State, now: _Measure) -> Real:
    size = abs(now.primal) if state.capped else larger(abs(now.primal), 1.0)
    return larger(now.products, abs(now.primal - now.dual)) / size


@inlined
def _has_converged(state: State, now: _Measure, last_products: Real, settings: Settings) -> Mask:
    aim = settings.aim * select(now.products > 0.5 * last_products, _STALLED, 1.0)
    sharp = now.products <= aim * larger(abs(now.primal), kernel.SMALL_OBJECTIVE)
    return sharp & (_relative_gap(state, now) <= settings.tol) & (now.miss <= settings.tol**2)


def solve(group: Group, task: Task) -> tuple[Point, Outcome]:
    memory, settings = task.memory, task.settings
    state, zero = shared(place_state(group, memory)), 0.0 * group.units[0]
    inverse_degree = 1.0 / (
        start_and_finish.start(group, state) * (1 + state.bounds + state.capped)
    )
    most = min(settings.most_iterations, _MOST_STEPS + state.slots // 4)
    running, claim, iterations, last_products = zero == 0.0, zero + UNDECIDED, zero, zero
    lengths, unbalanced, iteration = (zero, zero), zero + _FIRST_IMBALANCE, 0
    while True:
        now = _move(state, running, lengths)
        unbalanced *= 1.0 - lengths[0]
        optimal = _has_converged(state, now, last_products, settings) & (unbalanced <= settings.tol)
        refuted = now.proof > _CLEAR * abs(now.primal)
        claim = select(running, select(optimal, OPTIMAL, select(refuted, INFEASIBLE, claim)), claim)
        iterations = select(running, iteration, iterations)
        running &= ~(optimal | refuted) & (now.products > 0.0)
        if iteration >= most or not anywhere(running):
            break
        lengths = find_step(state, now.products * inverse_degree, iteration == 0)
        if iteration == 0:  # the block method proves this at once
            running &= ~is_out_of_span(state, settings.tol)
        last_products, iteration = now.products, iteration + 1
    forces = memory + state_size(group)
    error = larger(
        _relative_gap(state, now), start_and_finish.finish(state, claim == OPTIMAL, forces)
    )
    primal, dual = (-1.0 / now.primal, -1.0 / now.dual) if state.capped else (now.primal, now.dual)
    return Point(forces, state.y, zero), Outcome(claim, error, primal, dual, iterations)
