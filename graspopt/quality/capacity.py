"""The largest load that a grasp holds."""

import math
import re
import warnings

import numpy as np
from numpy.typing import ArrayLike

from graspopt._executors import AnyExecutor
from graspopt._inputs import Array, choice
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import Grasp
from graspopt.grasp.batch.chunks import map_chunks
from graspopt.grasp.batch.problems import OPTIONS, Problems, gather_problems
from graspopt.grasp.problem.arguments import any_real
from graspopt.grasp.problem.loads import spatial_load
from graspopt.grasp.solve.largest_load import largest_loads
from graspopt.quality.space import checked_problem

_NO_DIRECTION = "is zero; expected a wrench to scale, such as weight(1.0)"


def max_load(grasp: Grasp, direction: ArrayLike, *, base: ArrayLike | None = None) -> float:
    """The largest s for which the grasp holds base + s·direction: in kg, for `weight(1.0)`.

    It takes all that `Grasp.solve` does.

    Returns:
        inf where no limit stops it, a negative s where the base has to be lightened, and -inf
        where no s is held. NaN, with a warning, stands for undecided.

    Raises:
        InputError: If the direction is zero, or a wrench is not finite.
    """
    problem = checked_problem(grasp)
    planar = problem.form.planar
    push = spatial_load(direction, planar, "direction")
    if not push.any():
        raise InputError(f"direction {_NO_DIRECTION}")
    load = np.zeros(6) if base is None else spatial_load(base, planar, "base")
    value = float(largest_loads(problem, np.append(load, push)[None], True)[0])
    if math.isnan(value):
        warnings.warn("max_load is undecided, and so NaN", GraspWarning, stacklevel=2)
    return value


def max_load_batch(
    positions: ArrayLike,
    normals: ArrayLike,
    mu: ArrayLike,
    directions: ArrayLike,
    *,
    base: ArrayLike | None = None,
    centers: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    threads: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = False,
    **options: ArrayLike | None,
) -> Array:
    """(B,) `max_load` of B grasps, and NaN where it is undecided.

    The arguments are those of `solve_batch`, with `directions` and `base` shaped like its loads,
    and so are the errors.

    Args:
        options: Its other arrays: the contacts' keywords, the hand and the constraints.
    """
    for name in options:
        choice(name, "a keyword", OPTIONS)
    arrays = {"mu": mu, "centers": centers, "mask": mask, **options}
    pushes = any_real(directions, "directions")
    loads = np.zeros(pushes.shape[-1:]) if base is None else base
    try:
        problems = gather_problems(positions, normals, directions=pushes, loads=loads, **arrays)
    except InputError as error:
        name = "directions" if base is None else "base"
        raise InputError(re.sub("^loads", name, str(error))) from None
    return map_chunks(problems, _of_chunk, 1, threads, executor, progress)[:, 0]


def _of_chunk(problems: Problems) -> Array:
    loads, pushes = (
        problems.wrenches("loads", "base"),
        problems.wrenches("directions", "directions"),
    )
    if not (moving := pushes.any(axis=1)).all():
        raise InputError(f"grasp {problems.first + moving.argmin()}: direction {_NO_DIRECTION}")
    return largest_loads(problems.problem(), np.hstack([loads, pushes]), False)[:, None]
