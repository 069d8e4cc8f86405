"""Which rows bind at an optimum, and the spare inputs that can take them up."""

import math

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span
from graspopt.grasp.problem import answer, fields
from graspopt.grasp.problem.triples import largest
from graspopt.quality.kernel import optimum
from graspopt.quality.kernel.optimum import Sizes, ratio

_DEPENDENT = 1e-8


@inlined
def coupling_of(packed: Span, sizes: Sizes) -> Span:
    return packed + fields.packed_size(sizes.contacts, sizes.rows, False)


@inlined
def is_spare(packed: Span, sizes: Sizes, j: int) -> bool:
    return sizes.coupled and bool(coupling_of(packed, sizes)[j * sizes.rows + j] != 0.0)


@step
def write_levers(packed: Span, sizes: Sizes, length: float, levers: Span) -> None:
    """About how much each input changes for a newton of contact force."""
    n, coupling = sizes.rows, coupling_of(packed, sizes)
    for j in range(n):
        levers[j] = 0.0
        for index in range(sizes.contacts):
            slide, turn = optimum.jacobian_at(packed, sizes, index, j)
            levers[j] = max(levers[j], largest(slide) + length * largest(turn))
    spreading = sizes.coupled
    while spreading:  # an input that no contact moves takes its lever from those it is tied to
        spreading = False
        for i in range(n):
            pace = 0.0
            for j in range(n if levers[i] == 0.0 else 0):
                tie = max(abs(coupling[j * n + i]), ratio(1.0, abs(coupling[i * n + j])))
                pace = max(pace, ratio(tie, levers[j]))
            if 0.0 < pace < math.inf:
                levers[i], spreading = 1.0 / pace, True


@step
def binds(packed: Span, record: Span, sizes: Sizes, j: int, lever: float, near: float) -> bool:
    limits = packed + (fields.rows_start(sizes.contacts) + j)
    lower, upper = limits[fields.LOWER * sizes.rows], limits[fields.UPPER * sizes.rows]
    value = optimum.part_of(record, answer.INPUTS, sizes)[j]
    return bool(lever > 0.0 and min(value - lower, upper - value) <= near * lever)


@step
def take_up(equations: Span, count: int, width: int, column: int) -> None:
    """Remove from some equations all that a variable without a cost can meet."""
    size = 0.0
    for a in range(count):
        size += equations[a * width + column] ** 2
    if not math.sqrt(size) > _DEPENDENT:
        return
    for turn in range(1, width + 1):  # its own column last
        other, overlap = (column + turn) % width, 0.0
        for a in range(count):
            overlap += equations[a * width + column] * equations[a * width + other]
        for a in range(count):
            equations[a * width + other] -= overlap / size * equations[a * width + column]
