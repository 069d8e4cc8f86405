"""The compiled entry point: attempts, one after another, on the grasps that are still undecided."""

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._compile.lanes import WIDTH, lane_numbers, select, total
from graspopt._compile.memory import Span, as_floats, as_lanes, release, shared, span_of
from graspopt._inputs import Array
from graspopt.grasp.problem.fields import (
    BOUNDS,
    DIRECTION,
    FEASIBLE,
    HEAD,
    ITERATIONS,
    REACH,
    STATUS,
    TWIST,
    nan_unless_finite,
    packed_size,
    record_size,
)
from graspopt.grasp.solve.attempts import EXPRESS, QUICK
from graspopt.grasp.solve.blocks.building import build
from graspopt.grasp.solve.blocks.layout import Layout, choose_layout, shape_of, write_tables
from graspopt.grasp.solve.check import Answer, check
from graspopt.grasp.solve.lanes import (
    JOINT_FIELDS,
    LANE_FIELDS,
    MULTIPLIER,
    RESULT,
    TORQUE,
    Scene,
    blank_scene,
    gather,
    place_scene,
    scene_size,
    set_frames,
    set_origin,
)
from graspopt.grasp.solve.point_contacts.method import express_size, minimize_express
from graspopt.solver.kernel.method import OPTIMAL, UNDECIDED, Settings, minimize
from graspopt.solver.kernel.workspace import (
    BLOCK_FIELDS,
    SEGMENT_FIELDS,
    Workspace,
    lay_out,
    memory_needed,
)

# The columns of an attempt: see `attempts.Attempt`.
_OBJECTIVE, _GATE, _LIMITS, _JOINED, _WAY, _RULE = range(6)
_TOL, _INNER_TOL, _AIM, _CAP, _BUDGET, _BOUNDS = range(6, 12)


@step
def _scatter(layout: Layout, scene: Scene, lane: int, record: Span, gate: bool) -> None:
    """Write one grasp's record. At a gate, holding forces only show that the load can be held."""
    contacts, joints = layout.contacts, layout.joints
    head = as_floats(scene.head) + lane
    for i in range(TWIST, HEAD):
        record[i] = head[i * WIDTH]
    if gate and record[STATUS] == OPTIMAL:
        record[STATUS], record[FEASIBLE] = UNDECIDED, 1.0 if layout.limits == joints else 0.0
    for index in range(contacts):
        slot, at = (index // WIDTH, index % WIDTH) if layout.one_grasp else (index, lane)
        result = as_floats(scene.contacts + (slot * LANE_FIELDS + RESULT)) + at
        for i in range(3):
            record[HEAD + 3 * index + i] = result[i * WIDTH]
            record[HEAD + (3 + i) * contacts + index] = result[(3 + i) * WIDTH]
    for j in range(joints):
        joint = as_floats(scene.joints + j * JOINT_FIELDS) + lane
        record[HEAD + 6 * contacts + j] = joint[TORQUE * WIDTH]
        record[HEAD + 6 * contacts + joints + j] = joint[MULTIPLIER * WIDTH]


@step
def _start_records(records: Span, count: int, size: int) -> bool:
    """Mark them undecided. Returns whether all their loads are finite."""
    finite = 0.0
    for index in range(count):
        record = records + index * size
        finite += nan_unless_finite(record, DIRECTION)
        record[STATUS], record[ITERATIONS] = UNDECIDED, 0.0
        record[FEASIBLE], record[REACH] = 0.0, 0.0
    return finite == 0.0


@step
def _next_open(records: Span, count: int, size: int, index: int, gate: bool) -> int:
    """The first record from this index on that an attempt can add to."""
    while index < count:
        record = records + index * size
        if record[STATUS] == UNDECIDED and not (gate and record[FEASIBLE] != 0.0):
            break
        index += 1
    return index


@step
def _build_program(
    layout: Layout, scene: Scene, attempt: Span, tables: Span, memory: Span
) -> Workspace:
    shape, one_grasp = shape_of(layout, attempt[_WAY] == QUICK), layout.one_grasp
    home = select(lane_numbers() < (1 if one_grasp else WIDTH), 1.0, 0.0)
    segments = tables + BLOCK_FIELDS * shape.blocks
    write_tables(layout, tables, segments)
    work = lay_out(shape, tables, segments, memory, one_grasp, home, tables)
    build(layout, scene, shared(work), int(attempt[_RULE]))
    return work


@inlined
def _answer_in(work: Workspace) -> Answer:
    best = work.best
    return Answer(best.x, best.y, total(best.x[work.shape.variables - 1], work.one_program))


@inlined
def _layout_for(attempt: Span, features: int, contacts: int, joints: int) -> Layout:
    kept = features if attempt[_BOUNDS] != 0 else features & ~BOUNDS
    limits, one_grasp = attempt[_LIMITS] != 0, attempt[_JOINED] != 0
    return choose_layout(int(attempt[_OBJECTIVE]), kept, contacts, joints, limits, one_grasp)


@step
def _sizes(layout: Layout, way: float) -> tuple[int, int]:
    """How many integers, and how many lanes of floats, a method works in."""
    if way == EXPRESS:
        return 0, express_size(layout)
    shape = shape_of(layout, False)
    return BLOCK_FIELDS * shape.blocks + SEGMENT_FIELDS * shape.segments, memory_needed(shape)


@kernel
def solve_packed(
    packed: Array, records: Array, attempts: Array, contacts: int, joints: int, features: int
) -> int:
    """Fill in records for sound packed grasps: one for each, or any number for a single grasp.

    Returns the last record's status, or -1, having solved nothing, if a load is not finite.
    """
    size, results = record_size(contacts, joints), span_of(records)
    count, stride = records.size // size, packed_size(contacts, joints)
    if packed.size == stride:
        stride = 0
    if not _start_records(results, count, size):
        return -1
    for number in range(attempts.shape[0]):
        attempt = span_of(attempts) + number * attempts.shape[1]
        gate = attempt[_GATE] != 0
        index = _next_open(results, count, size, 0, gate)
        if index == count:
            continue
        layout = shared(_layout_for(attempt, features, contacts, joints))
        members = 1 if layout.one_grasp else WIDTH
        integers, floats = _sizes(layout, attempt[_WAY])
        tables = np.empty(WIDTH + integers, np.int64)
        memory = np.empty((scene_size(layout) + floats + 1) * WIDTH)
        group, lanes = span_of(tables), as_lanes(span_of(memory))
        scene, scratch = shared(place_scene(layout, lanes)), lanes + scene_size(layout)
        while index < count:
            left = attempt[_BUDGET] - layout.one_grasp * results[index * size + ITERATIONS]
            settings = Settings(attempt[_INNER_TOL], attempt[_AIM], int(min(attempt[_CAP], left)))
            blank_scene(layout, scene)
            for lane in range(members):  # spare lanes repeat the first grasp
                group[lane] = index if index < count else group[0]
                source = span_of(packed) + group[lane] * stride
                gather(layout, scene, lane, source, results + group[lane] * size)
                index = _next_open(results, count, size, min(index + 1, count), gate)
            set_frames(layout, scene)
            set_origin(layout, scene)
            # A function for these lines would make numba compile both methods once more.
            if attempt[_WAY] == EXPRESS:
                answer, outcome = minimize_express(layout, scene, scratch, settings)
            else:
                work = shared(_build_program(layout, scene, attempt, group + WIDTH, scratch))
                outcome = minimize(work, settings)
                answer = _answer_in(work)
            check(layout, scene, answer, outcome, attempt[_TOL])
            for lane in range(members):
                _scatter(layout, scene, lane, results + group[lane] * size, gate)
        release(memory)
        release(tables)
    return int(results[(count - 1) * size + STATUS])
