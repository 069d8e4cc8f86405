"""The largest load that a grasp holds."""

import functools
import math
import re
import warnings
from concurrent.futures import Executor

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, choice
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import Grasp
from graspopt.grasp.batch.problems import Problems, gather_problems
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.loads import PLANE, spatial_load
from graspopt.grasp.problem.packing import OPTION_FIELDS, any_real
from graspopt.grasp.solve.attempts import MANY_CONTACTS, Attempt, plan
from graspopt.grasp.solve.compiled import solve_packed
from graspopt.quality.batches import map_chunks
from graspopt.quality.general import largest_multiple
from graspopt.quality.space import checked_grasp
from graspopt.quality.trials import FAILS, HOLDS, TOL, UNBOUNDED

_OPTIONS = (*OPTION_FIELDS, "tangent", "jacobians", "bias", "effort")
_GAPS = 10.0  # an s of no more than so many duality gaps can't be told from 0
_NO_DIRECTION = "is zero; expected a wrench to scale, such as weight(1.0)"


def max_load(grasp: Grasp, direction: ArrayLike, *, base: ArrayLike | None = None) -> float:
    """The largest s for which the grasp holds base + s·direction: in kg, for `weight(1.0)`.

    It takes every friction law, the force bounds and the hand's efforts. It is inf where no limit
    stops it, negative where the base has to be lightened, and -inf where no s is held. NaN, with a
    warning, stands for undecided.
    """
    planar, contacts, joints = checked_grasp(grasp)._planar, grasp._count, grasp._joints
    push = spatial_load(direction, planar, "direction")
    if not push.any():
        raise InputError(f"direction {_NO_DIRECTION}")
    load = np.zeros(6) if base is None else spatial_load(base, planar, "base")
    value, sizes = math.nan, (contacts, joints, grasp._features)
    if not grasp._features & fields.P_NORM:
        value = float(_by_kernel(grasp._packed[None], load[None], push[None], sizes, True)[0])
    if math.isnan(value):
        value = largest_multiple(grasp._packed, contacts, joints, load, push)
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
    executor: Executor | None = None,
    progress: bool = False,
    **options: ArrayLike | None,
) -> Array:
    """(B,) `max_load` of B grasps, and NaN where it is undecided.

    The arguments are those of `solve_batch`, with `directions` and `base` shaped like its loads.

    Args:
        options: torsion, min_force, max_force, tangent, norm, jacobians, bias and effort.
    """
    for name in options:
        choice(name, "a keyword", _OPTIONS)
    arrays = {"mu": mu, "centers": centers, "mask": mask, **options}
    pushes = any_real(directions, "directions")
    loads = np.zeros(pushes.shape[-1:]) if base is None else base
    try:
        problems = gather_problems(positions, normals, directions=pushes, loads=loads, **arrays)
    except InputError as error:
        name = "directions" if base is None else "base"
        raise InputError(re.sub("^loads", name, str(error))) from None
    return map_chunks(_of_chunk, problems, 1, threads, executor, progress)[:, 0]


def _of_chunk(problems: Problems) -> Array:
    loads, pushes = np.zeros((2, problems.count, 6))
    for name, wrenches in (("loads", loads), ("directions", pushes)):
        wrenches[:, PLANE if problems.planar else slice(None)] = problems.arrays[name]
        problems.check_finite("base" if name == "loads" else name, wrenches)
    if not (moving := pushes.any(axis=1)).all():
        raise InputError(f"grasp {problems.first + moving.argmin()}: direction {_NO_DIRECTION}")
    sizes = (problems.contacts, problems.joints, problems.features)
    packed = problems.packed()
    values = _by_kernel(packed, loads, pushes, sizes, problems.contacts >= MANY_CONTACTS)
    for i in np.flatnonzero(np.isnan(values)):
        values[i] = largest_multiple(packed[i % len(packed)], *sizes[:2], loads[i], pushes[i])
    return values[:, None]


@functools.cache
def _backward_plan(features: int, hand: bool, alone: bool) -> Array:
    """The attempts for the least s ≥ 0, which are the gates of those for the largest."""
    attempts = (Attempt(*row) for row in plan(fields.MAX_LOAD, TOL, features, hand, alone))
    return np.array([each._replace(objective=fields.MIN_LOAD, gate=False) for each in attempts])


def _by_kernel(
    packed: Array, loads: Array, pushes: Array, sizes: tuple[int, int, int], alone: bool
) -> Array:
    """The kernel finds the largest s ≥ 0. Failing that, it finds the least s in reverse."""
    records = np.zeros((len(loads), fields.record_size(*sizes[:2])))
    kind = sizes[2], sizes[1] > 0, alone
    records[:, fields.LOAD : fields.LOAD + 6] = loads
    records[:, fields.DIRECTION : fields.DIRECTION + 6] = pushes
    solve_packed(packed.ravel(), records.ravel(), plan(fields.MAX_LOAD, TOL, *kind), *sizes)
    values = _values(records)
    if (failed := records[:, fields.STATUS] == FAILS).any():
        records, packed = records[failed], packed[failed] if len(packed) > 1 else packed
        records[:, fields.DIRECTION : fields.DIRECTION + 6] *= -1.0
        solve_packed(packed.ravel(), records.ravel(), _backward_plan(*kind), *sizes)
        values[failed] = 0.0 - np.abs(_values(records))
    return values


def _values(records: Array) -> Array:
    by_status = np.full(4, math.nan)
    by_status[FAILS], by_status[UNBOUNDED] = -math.inf, math.inf
    status, found = records[:, fields.STATUS].astype(int), records[:, fields.OBJECTIVE]
    found = np.where(found > _GAPS * records[:, fields.GAP], found, 0.0)
    return np.where(status == HOLDS, found, by_status[status])
