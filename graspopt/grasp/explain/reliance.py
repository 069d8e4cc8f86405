"""What "it holds" rests on, where that should be said."""

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.problem.answer import LOAD, STATUS, STATUSES
from graspopt.grasp.problem.objectives import MIN_NORM, MIN_TOTAL
from graspopt.grasp.problem.row_packing import pack_rows
from graspopt.grasp.problem.rows import Rows
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solve import attempts, driver
from graspopt.solver.status import Status

HARD = 1e3
"""Forces of more than this many times the load are remarked on."""

WEDGED = "only if the object is wedged in, by forces that no motor can make"
TIMES = "times the load"

_SLIGHT = 1e-3  # of the forces
_MOST_ROWS = 200


def caveats(wrenches: Wrenches, record: Array, shortfall: Array | None = None) -> str:
    """What must follow "holds", such as "by forces of 4e+09 times the load", or else "".

    For an unbounded margin, that is said of the least forces, and for a best effort of the part
    of the load that it holds.
    """
    load = record[None, LOAD : LOAD + 6]
    if STATUSES[int(record[STATUS])] is Status.UNBOUNDED:
        record = driver.solve_many(wrenches.problem, load, MIN_NORM, attempts.TOL, True)[0]
    if record[STATUS]:
        return ""
    held, found = record, []
    if shortfall is not None:
        held = record.copy()
        held[LOAD : LOAD + 6] = (1 - _SLIGHT) * (load[0] - shortfall)
    if needs_preload(wrenches, held):
        found.append(WEDGED)
    if (ratio := times_the_load(wrenches, record)) > HARD:
        found.append(f"by forces of {ratio:.3g} {TIMES}")
    return ", and ".join(found)


def times_the_load(wrenches: Wrenches, record: Array) -> float:
    """The largest normal force over the load, or the adhesion if that is more; 0 for neither."""
    load = np.abs(record[LOAD : LOAD + 6] / np.repeat([1.0, wrenches.length], 3)).max()
    size = max(load, wrenches.adhesion.sum())
    return (
        float(record[wrenches.problem.form.normal_forces].max(initial=0.0) / size) if size else 0.0
    )


def needs_preload(wrenches: Wrenches, record: Array) -> bool:
    """Whether the load is held only by forces that load neither the object nor any joint.

    No motor can bring those about: they are there only if the object was wedged in.
    """
    problem, used = wrenches.problem, wrenches.used & np.repeat(wrenches.max_force > 0, 4)
    form, sizes = problem.form, np.where(wrenches.weights > 0, wrenches.weights, 1.0)
    if not (form.joints and used.any()):
        return False
    directions = np.zeros((form.contacts, 4, 6))
    directions[:, :3, :3], directions[:, 3, 3:] = wrenches.frames, wrenches.frames[:, 0]
    directions *= (sizes / np.where(wrenches.gains > 0, wrenches.gains, np.inf))[..., None]
    spins = record[form.spins][:, None] * wrenches.frames[:, 0]
    forces = np.einsum(
        "kpi,ki->kp", directions, np.hstack([record[form.forces].reshape(-1, 3), spins])
    )
    forces[:, 0] = record[form.normal_forces]
    balance = wrenches.on_object / np.repeat([1.0, wrenches.length], 3)[:, None]
    matrix = (np.vstack([balance, wrenches.on_rows[: form.joints]]) / sizes.ravel())[:, used]
    lengths, forces = np.linalg.norm(matrix, axis=1, keepdims=True), forces.ravel()[used]
    matrix /= np.where(lengths > 1e-9 * lengths.max(), lengths, np.inf)
    _, values, axes = np.linalg.svd(matrix, full_matrices=len(forces) <= _MOST_ROWS)
    felt, hidden = np.split(axes, [np.count_nonzero(values > 1e-9)])
    if np.linalg.norm(forces - felt.T @ (felt @ forces)) <= _SLIGHT * np.linalg.norm(forces):
        return False
    if len(forces) > _MOST_ROWS:
        return True
    rows: Array = np.zeros((4 * form.contacts, len(hidden)))
    rows[used] = hidden.T
    rows, zeros = rows.reshape(form.contacts, 4, -1), np.zeros(len(hidden))
    offset, jacobians = wrenches.adhesion @ rows[:, 0], directions.swapaxes(1, 2) @ rows
    without = pack_rows(problem, [Rows(jacobians, offset, zeros, zeros, zeros + np.inf, ())], 0)
    return bool(
        driver.solve_many(
            without, record[None, LOAD : LOAD + 6], MIN_TOTAL, 1e2 * attempts.TOL, True
        )[0, STATUS]
    )
