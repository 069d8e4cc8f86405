"""The one compiled entry: attempts, one after another, on the grasps that are still undecided."""

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.calls import address_in
from graspopt._compile.lanes import WIDTH
from graspopt._compile.memory import Span, as_lanes, release, shared, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem import answer, features, objectives
from graspopt.grasp.problem.answer import FEASIBLE, ITERATIONS, STATUS
from graspopt.grasp.problem.fields import packed_size
from graspopt.grasp.solve import adhesion, lanes, units
from graspopt.grasp.solve.check import check
from graspopt.grasp.solve.interface import Task, call_sizes, call_solve
from graspopt.grasp.solve.lanes import Group
from graspopt.solver.kernel.method import OPTIMAL, UNDECIDED, Settings

NOT_FINITE, MISSING = -1, -2

# The columns of a plan: see `attempts.plan_of` and `attempts.Attempt`.
_CONTACTS, _ROWS, _FEATURES, _RECORD_SIZE, _RESUMES = range(5)
_METHOD, _OBJECTIVE, _KEPT, _FEASIBILITY_ONLY, _PADDING, _FORCE_RULE = range(6)
_TOL, _INNER_TOL, _AIM, _MOST_ITERATIONS, _BUDGET = range(6, 11)


@step
def _start_records(records: Span, count: int, size: int, end: int) -> bool:
    """Mark them undecided. Returns whether loads, and targets from `end` on, are finite."""
    finite = 0.0
    for index in range(count):
        record = records + index * size
        finite += features.nan_unless_finite(record + answer.LOAD, 6)
        finite += features.nan_unless_finite(record + end, size - end)
        record[STATUS], record[ITERATIONS] = UNDECIDED, 0.0
        record[FEASIBLE], record[answer.REACH] = 0.0, 0.0
    return finite == 0.0


@step
def _next_open(records: Span, count: int, size: int, index: int, attempt: Span) -> int:
    """The first record from this index on that an attempt can add to."""
    while index < count:
        record = records + index * size
        if record[STATUS] == UNDECIDED and attempt[_FEASIBILITY_ONLY] * record[FEASIBLE] == 0.0:
            break
        index += 1
    return index


@step
def _group_in(plan: Span, attempt: Span, memory: Span) -> Group:
    kinds = int(attempt[_OBJECTIVE]), int(plan[_FEATURES]), int(attempt[_KEPT])
    k, n = int(plan[_CONTACTS]), int(plan[_ROWS])
    return lanes.place_group(kinds[0], kinds[1], kinds[2], int(attempt[_PADDING]), k, n, memory)


@step
def _choose_units(group: Group, attempt: Span) -> None:
    lanes.set_frames(group)
    units.set_origin(group)
    if group.features & features.ADHESIVE:
        adhesion.add_pull_to_load(group)
    if group.objective >= objectives.MAX_LOAD:
        units.set_direction(group)
    if group.kept_rows:
        units.measure_rows(group)
    units.choose_force(group, int(attempt[_FORCE_RULE]))
    if group.kept & features.TARGET:
        units.set_target(group)
    if group.kept & features.COUPLED:
        units.couple_levers(group)


@inlined
def _store(group: Group, lane: int, record: Span, attempt: Span) -> None:
    lanes.scatter(group, lane, record)
    if attempt[_FEASIBILITY_ONLY] and record[STATUS] == OPTIMAL:
        record[STATUS], record[FEASIBLE] = UNDECIDED, 1.0


@kernel
def solve_packed(packed: Array, records: Array, plan: Array, given: Array) -> int:
    """Fill in records for valid packed grasps: one for each, or any number for a single grasp.

    Args:
        given: A read-only record: where WARM_START starts, or what CONE_PROGRAM claims.

    Returns:
        The last record's status; NOT_FINITE if a load or a target is not; or MISSING less the code
        of a method that has to be loaded first: see `methods.run`.
    """
    head, results = span_of(plan), span_of(records)
    size, coupled = int(head[_RECORD_SIZE]), int(head[_FEATURES]) & features.COUPLED != 0
    count, stride = (
        records.size // size,
        packed_size(int(head[_CONTACTS]), int(head[_ROWS]), coupled),
    )
    if packed.size == stride:
        stride = 0
    end = answer.start_of(answer.END, int(head[_CONTACTS]), int(head[_ROWS]))
    if head[_RESUMES] == 0.0 and not _start_records(results, count, size, end):
        return NOT_FINITE
    for number in range(1, plan.shape[0]):
        attempt = head + number * plan.shape[1]
        index, method = _next_open(results, count, size, 0, attempt), int(attempt[_METHOD])
        if index == count:
            continue
        solver = address_in(2 * method + 1)
        if solver == 0:
            return MISSING - method
        unplaced = shared(_group_in(head, attempt, as_lanes(head)))
        entries, floats = call_sizes(address_in(2 * method), (unplaced,))
        tables = np.empty(WIDTH + entries, np.int64)
        memory = np.empty((unplaced.size + floats + 1) * WIDTH)
        members, start = span_of(tables), as_lanes(span_of(memory))
        group, scratch = shared(_group_in(head, attempt, start)), start + unplaced.size
        integers, last = members + WIDTH, span_of(given)
        only_feasibility = attempt[_FEASIBILITY_ONLY] != 0.0
        while index < count:
            left = attempt[_BUDGET] - group.one_grasp * results[index * size + ITERATIONS]
            most = int(min(attempt[_MOST_ITERATIONS], left))
            settings = Settings(attempt[_INNER_TOL], attempt[_AIM], most)
            lanes.clear_group(group)
            for lane in range(1 if group.one_grasp else WIDTH):  # spare lanes repeat the first
                members[lane] = member = index if index < count else members[0]
                lanes.gather(
                    group, lane, span_of(packed) + member * stride, results + member * size
                )
                index = _next_open(results, count, size, min(index + 1, count), attempt)
            _choose_units(group, attempt)
            task = Task(settings, only_feasibility, scratch, integers, last, given.size)
            point, outcome = call_solve(solver, (group, shared(task)))
            check(group, point, outcome, attempt[_TOL])
            if group.features & features.ADHESIVE:
                adhesion.add_pull_to_forces(group)
            for lane in range(1 if group.one_grasp else WIDTH):
                _store(group, lane, results + members[lane] * size, attempt)
        release(memory)
        release(tables)
    return int(results[(count - 1) * size + STATUS])
