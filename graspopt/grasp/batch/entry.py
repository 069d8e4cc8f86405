"""`solve_batch`."""

from numpy.typing import ArrayLike

from graspopt._executors import AnyExecutor
from graspopt._inputs import tolerance
from graspopt.grasp.batch.problems import gather_problems
from graspopt.grasp.batch.results import Batch, solve_all


def solve_batch(
    positions: ArrayLike,
    normals: ArrayLike,
    mu: ArrayLike,
    loads: ArrayLike,
    *,
    centers: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    objective: str = "min_norm",
    threads: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = False,
    tol: float = 1e-8,
    torsion: ArrayLike | None = None,
    min_force: ArrayLike | None = None,
    max_force: ArrayLike | None = None,
    tangent: ArrayLike | None = None,
    norm: ArrayLike | None = None,
    jacobians: ArrayLike | None = None,
    bias: ArrayLike | None = None,
    effort: ArrayLike | None = None,
    adhesion: ArrayLike | None = None,
    constraint_forces: ArrayLike | None = None,
    constraint_lower: ArrayLike | None = None,
    constraint_upper: ArrayLike | None = None,
    input_range: ArrayLike | None = None,
    coupling: ArrayLike | None = None,
) -> Batch:
    """Solve B grasps of k contacts, each as `Grasp.solve` would and with the same checks.

    Every array broadcasts to the shape given, so one grasp may take many loads. A grasp's answer
    depends on neither its neighbours, nor its place in the batch, nor the threads.

    Args:
        positions: (B, k, 3), or (B, k, 2) in the plane.
        normals: The same shape.
        mu: (B, k), or pairs (B, k, 2).
        loads: (B, 6), or (B, 3) in the plane.
        centers: (B, 3). The origin by default.
        mask: (B, k) False for a contact that a grasp does not have; its numbers may be anything.
        threads: By default one for each core. With an executor, the most tasks in flight.
        executor: Solves the chunks instead of local threads: a `concurrent.futures.Executor`, or a
            Dask `Client`.
        progress: Draw a bar, on standard error or in a notebook's cell.
        torsion: (B, k), like `min_force`, `max_force`, `adhesion` and `norm` (1, 2 or inf).
        tangent: (B, k, 3).
        jacobians: (B, k, 6, n) Each contact's twist per unit of joint speed, in world axes.
        bias: (B, n) The torques that carry the hand's own weight. Zero by default.
        effort: (B, n) The joints' limits. None by default.
        constraint_forces: (B, c, k, 3) The `forces` of c `Constraint`s.
        constraint_lower: (B, c), like `constraint_upper`: their bounds. Infinite by default.
        input_range: (B, n, 2) The least and most of each torque, in place of ±`effort`.
        coupling: (B, m, m) For a mechanism, as `stack` gives it: `jacobians`, `bias` and
            `input_range` are then for m inputs u = Jᵀf + bias + `coupling` @ u, of which the first
            n, as many as `effort` has, are the torques.

    Returns:
        Every grasp's answer, whatever its status.

    Raises:
        InputError: On an array of the wrong shape, or a bad number, with the index of its grasp.
    """
    laws = {"mu": mu, "torsion": torsion, "tangent": tangent, "norm": norm}
    limits = {"min_force": min_force, "max_force": max_force, "adhesion": adhesion}
    hand = {"jacobians": jacobians, "bias": bias, "effort": effort}
    hand |= {"input_range": input_range, "coupling": coupling}
    arrays = {"loads": loads, "centers": centers, "mask": mask} | laws | limits | hand
    arrays |= {"constraint_lower": constraint_lower, "constraint_upper": constraint_upper}
    problems = gather_problems(positions, normals, constraint_forces=constraint_forces, **arrays)
    return solve_all(problems, objective, tolerance(tol), threads, executor, progress)
