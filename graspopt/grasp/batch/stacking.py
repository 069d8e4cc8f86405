"""`stack`: from grasps to the arrays of a batch."""

import math
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp.grasp import Grasp, problem_of
from graspopt.grasp.problem import fields, packing
from graspopt.grasp.problem.friction import contact_frames
from graspopt.grasp.problem.problem import Problem, table_of


def stack(grasps: Iterable[Grasp]) -> dict[str, Any]:
    """Grasps as the keywords of `solve_batch`, `force_closure_batch` and `max_load_batch`.

    A grasp with fewer contacts than the largest is masked. One with fewer joints or constraints is
    padded with some that limit nothing, and its torques there are 0.

    Returns:
        `positions`, `normals`, `mu`, `centers` and `mask`, and those other keywords that some grasp
        needs: `solve_batch(**stack(grasps), loads=load)`.

    Raises:
        InputError: If there are no grasps, or planar and spatial ones are mixed.
    """
    problems = _problems(grasps)
    size = 2 if problems[0].form.planar else 3
    count = max(problem.form.contacts for problem in problems)
    default = table_of(packing.blank(1, 0), 1)[0]
    tables = np.tile(default, (len(problems), count, 1))
    tables[..., fields.ACTIVE], tables[..., fields.NORMAL] = 0.0, 1.0
    for table, problem in zip(tables, problems, strict=True):
        table[: problem.form.contacts] = problem.contacts
    mask, pairs = tables[..., fields.ACTIVE] != 0, tables[..., fields.MU : fields.MU + 2]
    isotropic = size == 2 or (pairs[..., 0] == pairs[..., 1]).all()
    arrays = {
        "positions": tables[..., fields.POSITION : fields.POSITION + size],
        "normals": tables[..., fields.NORMAL : fields.NORMAL + size],
        "mu": pairs[..., 0] if isotropic else pairs,
        "centers": np.array([problem.center[:size] for problem in problems]),
        "mask": mask,
    }
    for name, field in packing.OPTION_FIELDS.items():
        if (values := tables[..., field][mask]).size and (values != default[field]).any():
            same = name == "norm" and (values == values[0]).all()  # one for all is quicker
            arrays[name] = values[0] if same else tables[..., field]
    normals, tangents = np.split(tables[..., fields.NORMAL : fields.MU].reshape(-1, 6), 2, axis=1)
    if size == 3 and tangents.any():
        arrays["tangent"] = contact_frames(normals, tangents)[:, 1].reshape(*mask.shape, 3)
    arrays |= _rows(problems, count, size)
    return {name: np.array(values, order="C") for name, values in arrays.items()}


def _problems(grasps: Iterable[Grasp]) -> list[Problem]:
    if not isinstance(grasps, Iterable):
        raise InputError(f"grasps is {reprlib.repr(grasps)}; expected a list of Grasp")
    problems: list[Problem] = []
    for index, grasp in enumerate(grasps):
        if not isinstance(grasp, Grasp):
            raise InputError(f"grasp {index} is {reprlib.repr(grasp)}; expected a Grasp")
        problems.append(problem_of(grasp))
        if grasp.planar != problems[0].form.planar:
            raise InputError(f"grasps 0 and {index} are not both planar or both in 3D")
    if not problems:
        raise InputError("grasps is empty; a batch has at least one")
    return problems


def _rows(problems: list[Problem], contacts: int, size: int) -> dict[str, Array]:
    """Each grasp's torques come first, then its hand's other inputs, and then its constraints."""
    counts = np.array([_counts(problem) for problem in problems])
    joints, inputs, count = np.cumsum(counts.max(axis=0)).tolist()
    jacobians = np.zeros((len(problems), contacts, 6, count))
    rows = np.zeros((len(problems), fields.ROW_FIELDS, count))
    coupling = np.zeros((len(problems), count * (inputs > joints), count * (inputs > joints)))
    rows[:, fields.LOWER], rows[:, [fields.UPPER, fields.EFFORT]] = -math.inf, math.inf
    for index, (problem, own) in enumerate(zip(problems, counts, strict=True)):
        places = np.concatenate(
            [start + np.arange(n) for start, n in zip((0, joints, inputs), own, strict=True)]
        )
        rows[index][:, places] = problem.rows
        jacobians[index, : problem.form.contacts][..., places] = problem.jacobians
        if inputs > joints:
            coupling[index][np.ix_(places, places)] = problem.coupling
    (offset, lower, upper, effort), arrays = rows.swapaxes(0, 1), {}
    if inputs:
        arrays["jacobians"], arrays["bias"] = jacobians[..., :inputs], offset[:, :inputs]
        arrays["effort"], ends = effort[:, :joints], np.stack([lower, upper], 2)[:, :inputs]
        if inputs > joints or (ends != arrays["effort"][..., None] * [-1, 1]).any():
            arrays["input_range"] = ends
        if inputs > joints:
            arrays["coupling"] = coupling[:, :inputs, :inputs]
    if count > inputs:
        arrays["constraint_forces"] = jacobians[:, :, :size, inputs:].transpose(0, 3, 1, 2)
        arrays["constraint_lower"], arrays["constraint_upper"] = (
            lower[:, inputs:],
            upper[:, inputs:],
        )
    return arrays


def _counts(problem: Problem) -> tuple[int, int, int]:
    """Of a grasp's torques, its hand's other inputs, and its constraints."""
    form, torques = problem.form, problem.torque_count
    to_torques = problem.labels.rows[0].to_torques if form.joints else None
    if to_torques is not None and (to_torques != np.eye(torques, form.joints)).any():
        raise InputError("a batch takes only hands whose first inputs are their joint torques")
    return torques, form.joints - torques, form.rows - form.joints
