"""The forward and the backward pass. All that the second keeps of the first is its records.

Arrays are float64, with the mapped axes of `layout.py` in front.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, tolerance
from graspopt._learning.layout import Folding
from graspopt._learning.not_finite import set_aside
from graspopt._learning.question import SHORTFALL, Question, require_slopes
from graspopt._learning.shortfall import shortfall_records
from graspopt._learning.slopes import Slopes
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp.batch.chunks import for_each_chunk, map_chunks
from graspopt.grasp.batch.problems import Problems
from graspopt.grasp.problem import answer, objectives
from graspopt.grasp.problem.answer import OBJECTIVE, STATUS, STATUSES
from graspopt.solver import Status

_IN_LINE = (
    "three or more contacts lie on one line, so the slopes in positions are true only for moves "
    "that keep them on one"
)
_AT_ZERO = "where its slope depends on a squeeze that need not be unique"


def _objective_code(question: Question, problems: Problems) -> int:
    if question.goal == SHORTFALL:
        return objectives.CLOSEST
    return objectives.objective_code(question.goal, problems.form.joints > 0)


def _warn(grasps: NDArray[np.bool_], message: str) -> None:
    if count := np.count_nonzero(grasps):
        which = f"grasp {grasps.argmax()}" + f" and {count - 1:,} more" * int(count > 1)
        warnings.warn(f"{which}: {message}", GraspWarning, stacklevel=2)


def _records(question: Question, problems: Problems) -> Array:
    code, tol = _objective_code(question, problems), tolerance(question.tol)

    def solve(part: Problems) -> Array:
        return shortfall_records(part, tol) if code == objectives.CLOSEST else part.solve(code, tol)

    def solve_all(batch: Problems) -> Array:
        return map_chunks(batch, solve, batch.form.record_size, question.threads, None, False)

    try:
        return solve_all(problems)
    except InputError:
        problems, faults = set_aside(problems)
        if not faults:
            raise
    records = solve_all(problems)
    for name, spoiled in faults.items():
        records[spoiled, STATUS] = STATUSES.index(Status.UNDECIDED)
        _warn(spoiled, f"{name} is not finite; the answer is NaN, and its slopes are 0")
    return records


def forward(
    question: Question, arrays: Sequence[Array], depth: int
) -> tuple[Array, Array, NDArray[np.bool_], Array]:
    """The objectives or the shortfalls, the forces, which grasps are ok, and the records.

    Raises:
        InputError: As `solve_batch` does, except for numbers that are not finite.
    """
    folding = Folding(question.names, arrays, depth)
    problems = folding.problems()
    form, records = problems.form, _records(question, problems)
    forces = records[:, form.forces].reshape(len(records), form.contacts, 3)
    values, forces = records[:, OBJECTIVE].copy(), forces[..., : 2 if form.planar else 3].copy()
    ok = records[:, STATUS] == 0
    if (failed := np.flatnonzero(~ok)).size:
        codes = records[failed, STATUS].astype(int)
        missing = [answer.missing_value(status, question.goal) for status in STATUSES]
        values[failed], forces[failed] = np.take([*missing, 0.0], codes), math.nan  # 0 if it HOLDS
        records[failed] = 0.0
        records[failed, STATUS] = codes
    unfolded = folding.unfolded
    return unfolded(values), unfolded(forces), unfolded(ok), unfolded(records)


def _seeds(records: Array, by_value: Array, by_forces: Array | None, contacts: int) -> Array:
    """For the kernels. Whatever the loss made of a failed grasp's inf and NaN is dropped."""
    seeds = np.zeros((len(records), 1 + 3 * contacts))
    seeds[:, 0] = by_value
    if by_forces is not None:
        seeds[:, 1:].reshape(len(seeds), contacts, 3)[..., : by_forces.shape[2]] = by_forces
    seeds[records[:, STATUS] != 0] = 0.0
    return seeds


def backward(
    question: Question,
    arrays: Sequence[Array],
    depth: int,
    wanted: Sequence[str],
    records: Array,
    by_value: Array,
    by_forces: Array | None = None,
) -> list[Array]:
    """A loss's slopes in the wanted arguments, from those in the objectives and in the forces.

    Raises:
        InputError: For an argument without a derivative, or for forces that are not unique.
    """
    require_slopes(question, wanted)
    given = [records, by_value] + ([] if by_forces is None else [by_forces])
    folding = Folding(question.names, arrays, depth, *given)
    records, by_value, *rest = (folding.folded(each, each.shape[depth + 1 :]) for each in given)
    problems, slopes = folding.problems(), {name: folding.new_slopes(name) for name in wanted}
    code, in_line = _objective_code(question, problems), np.zeros(len(records), bool)
    if (records[:, STATUS] == STATUSES.index(Status.UNDECIDED)).any():
        problems = set_aside(problems)[0]

    def write(part: Problems) -> Array:
        rows = slice(part.first, part.first + part.count)
        own = np.ascontiguousarray(records[rows])
        own.flags.writeable = False
        seeds = _seeds(own, by_value[rows], rest[0][rows] if rest else None, part.form.contacts)
        of_forces = bool(rest) and bool(seeds[:, 1:].any())
        if of_forces and code != objectives.MIN_NORM:
            raise InputError(
                f'the loss depends on the forces of "{question.goal}", which need not be unique; '
                'only those of "min_norm" have a derivative. Use the objective, or detach them'
            )
        found = Slopes(part, code, own, seeds, of_forces, wanted)
        for name in wanted:
            slopes[name][rows] = found.of(name)
        in_line[rows] = found.contacts_on_one_line > 2
        return own

    for_each_chunk(problems, write, lambda *_: None, question.threads, None, False)
    if "positions" in wanted:
        _warn(in_line, _IN_LINE)
    for name in ("mu", "torsion") if code != objectives.MIN_NORM else ():
        if name in wanted:
            zeros = np.asarray(np.atleast_3d(problems.arrays[name] == 0).any(axis=2))
            zeros = zeros & (problems.arrays.get("mask", 1) != 0)
            _warn(zeros.any(axis=1) & (records[:, STATUS] == 0), f"a {name} is 0, {_AT_ZERO}")
    return [folding.summed(name, slopes[name]) for name in wanted]
