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
        if hasattr(grasp.hand, "rows"):
            raise InputError(f"grasp {index}: a batch takes only hands with a motor at each joint")
    if not problems:
        raise InputError("grasps is empty; a batch has at least one")
    return problems


def _rows(problems: list[Problem], contacts: int, size: int) -> dict[str, Array]:
    joints = max(problem.form.joints for problem in problems)
    count = joints + max(problem.form.rows - problem.form.joints for problem in problems)
    jacobians = np.zeros((len(problems), contacts, 6, count))
    rows = np.zeros((len(problems), fields.ROW_FIELDS, count))
    rows[:, fields.LOWER], rows[:, [fields.UPPER, fields.EFFORT]] = -math.inf, math.inf
    for index, problem in enumerate(problems):
        form = problem.form
        places = [*range(form.joints), *range(joints, joints + form.rows - form.joints)]
        rows[index][:, places], jacobians[index, : form.contacts][..., places] = (
            problem.rows,
            problem.jacobians,
        )
    arrays = {}
    if joints:
        arrays["jacobians"], arrays["bias"] = (
            jacobians[..., :joints],
            rows[:, fields.OFFSET, :joints],
        )
        arrays["effort"] = rows[:, fields.EFFORT, :joints]
    if count > joints:
        arrays["constraint_forces"] = jacobians[:, :, :size, joints:].transpose(0, 3, 1, 2)
        arrays["constraint_lower"] = rows[:, fields.LOWER, joints:]
        arrays["constraint_upper"] = rows[:, fields.UPPER, joints:]
    return arrays
