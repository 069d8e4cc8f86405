"""A solution's contact forces as a table."""

import os
from pathlib import Path

import numpy as np

from graspopt._output import destination
from graspopt.errors import InputError
from graspopt.files.table.writing import Value, write_table
from graspopt.grasp import Solution


def save_forces(solution: Solution, path: str | os.PathLike[str]) -> Path:
    """Write a row for each contact, in SI units: a workbook if the name ends .xlsx, or else CSV.

    The file is written whole or not at all. Names stay text: in CSV, one that a spreadsheet would
    run as a formula gets an apostrophe in front.

    Returns:
        The path.

    Raises:
        NoSolutionError: If the solution has no forces.
        InputError: If the file is read-only or can't be written.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"solution is a {type(solution).__name__}; expected a Solution")
    file, axes = destination(path), "xy" if solution.grasp.planar else "xyz"
    columns = {f"f{x}": forces for x, forces in zip(axes, solution.forces.T, strict=True)}
    columns["normal_force"], columns["spin"] = solution.normal_forces, solution.spins
    columns["friction_use"] = solution.friction_use
    if (adhesion := np.array([each.adhesion for each in solution.grasp.contacts])).any():
        columns["adhesion"] = adhesion  # the forces include it, and the normal force does not
    numbers = np.column_stack(list(columns.values()))
    rows: list[list[Value]] = [["name", "link", *axes, *columns]]
    for contact, values in zip(solution.grasp.contacts, numbers.tolist(), strict=True):
        rows.append([contact.name or "", contact.link or "", *contact.position.tolist(), *values])
    is_ascii = all(f"{name}{link}".isascii() for name, link, *_ in rows)
    write_table(file, "forces", rows, is_ascii=is_ascii)
    return file
