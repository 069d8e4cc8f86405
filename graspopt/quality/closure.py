"""Force closure: whether the contacts hold every load, if they may press as hard as it takes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._executors import AnyExecutor
from graspopt._inputs import Array, choice, frozen
from graspopt.grasp import Grasp
from graspopt.grasp.batch.chunks import map_chunks
from graspopt.grasp.batch.problems import OPTIONS, Problems, gather_problems
from graspopt.grasp.problem.loads import PLANE
from graspopt.quality.kernel.closing import ESCAPE, MARGIN, SQUEEZE, closure_reports
from graspopt.quality.space import cone_problem, require_cone


@dataclass(frozen=True, eq=False)
class Closure:
    """Truthy if the grasp is closed. It carries the evidence either way.

    Attributes:
        margin: The least fₙ − gauge in `internal_force`: above 0 and up to 1 if closed, 0 if open,
            and NaN, with no evidence, if neither could be shown.
        internal_force: (k, 3) If closed, forces that balance each other from strictly inside their
            cones, with a mean normal force of 1. The grasp map then has full rank too.
        internal_spins: (k,) The moments about the normals that go with those forces.
        escape: If open, a unit twist about the center that no contact force works against.
    """

    margin: float
    internal_force: Array | None
    internal_spins: Array | None
    escape: Array | None

    def __bool__(self) -> bool:
        return self.margin > 0


@dataclass(frozen=True, eq=False)
class ClosureBatch:
    """`Closure`'s attributes with a first axis of B, and NaN in place of None."""

    margin: Array
    internal_force: Array
    internal_spins: Array
    escape: Array

    @property
    def closed(self) -> NDArray[np.bool_]:
        """(B,)"""
        return self.margin > 0

    def __len__(self) -> int:
        return len(self.margin)

    def __bool__(self) -> bool:
        raise ValueError("a batch has many verdicts; use .closed, with .all() or .any()")


def force_closure(grasp: Grasp) -> Closure:
    """Whether the grasp can hold every load, on its exact cones. With μ = 0 this is form closure.

    It takes every friction law, and depends on neither the center nor the units. It leaves out the
    hand and the force bounds, except that a contact with a `max_force` of 0 does not count.

    Returns:
        The verdict, as a truth value, with its evidence.

    Raises:
        InputError: If the grasp has constraints or adhesion.
    """
    problem = cone_problem(grasp, "force_closure")
    planar = problem.form.planar
    report = closure_reports(problem.packed[None], problem.form.contacts, planar)[0]
    margin, (forces, spins, escape) = float(report[MARGIN]), _evidence(report, planar)
    if margin > 0:
        return Closure(margin, frozen(forces), frozen(spins), None)
    return Closure(margin, None, None, frozen(escape) if margin == 0 else None)


def force_closure_batch(
    positions: ArrayLike,
    normals: ArrayLike,
    mu: ArrayLike,
    *,
    centers: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    threads: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = False,
    torsion: ArrayLike | None = None,
    tangent: ArrayLike | None = None,
    norm: ArrayLike | None = None,
    **options: ArrayLike | None,
) -> ClosureBatch:
    """`force_closure` of B grasps. The arguments and the errors are those of `solve_batch`.

    Args:
        options: Its other arrays, which count as they do in `force_closure`.
    """
    for name in options:
        choice(name, "a keyword", OPTIONS)
    laws = {"mu": mu, "torsion": torsion, "tangent": tangent, "norm": norm, **options}
    problems = gather_problems(positions, normals, centers=centers, mask=mask, **laws)
    require_cone(problems.form, "force_closure_batch")
    width = SQUEEZE + 4 * problems.form.contacts
    reports = map_chunks(problems, _reports, width, threads, executor, progress)
    return ClosureBatch(reports[:, MARGIN], *_evidence(reports, problems.form.planar))


def _reports(problems: Problems) -> Array:
    return closure_reports(problems.problem().packed, problems.form.contacts, problems.form.planar)


def _evidence(reports: Array, planar: bool) -> tuple[Array, Array, Array]:
    squeeze, escape = reports[..., SQUEEZE:], reports[..., ESCAPE:SQUEEZE]
    squeeze = squeeze.reshape(*squeeze.shape[:-1], squeeze.shape[-1] // 4, 4)
    if planar:
        return squeeze[..., :2], squeeze[..., 3], escape[..., PLANE]
    return squeeze[..., :3], squeeze[..., 3], escape
