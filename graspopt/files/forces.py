"""A solution's contact forces as CSV."""

import csv
import io
import os
import re
from pathlib import Path

import numpy as np

from graspopt._output import destination, write
from graspopt.errors import InputError
from graspopt.grasp import Solution

# A spreadsheet that splits on another separator starts a cell after any of these.
_FORMULA = re.compile(r"(^|[,;\t\r\n])(?=[ \"]*[=+\-@＝＋－＠])|^(?=[\t\r\n])")


def save_forces(solution: Solution, path: str | os.PathLike[str]) -> Path:
    """Write a CSV file with a row for each contact, in SI units, whole or not at all.

    A name that a spreadsheet would run as a formula gets an apostrophe in front. A solution that
    has no forces raises `NoSolutionError`.

    Returns:
        The path.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"solution is a {type(solution).__name__}; expected a Solution")
    file, axes = destination(path), "xy" if solution.grasp.planar else "xyz"
    numbers = np.column_stack(
        [solution.forces, solution.normal_forces, solution.spins, solution.friction_use]
    )
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(
        ["name", "link", *axes, *(f"f{x}" for x in axes), "normal_force", "spin", "friction_use"]
    )
    for contact, values in zip(solution.grasp.contacts, numbers.tolist(), strict=True):
        names = (_FORMULA.sub(r"\1'", name or "") for name in (contact.name, contact.link))
        rows.writerow([*names, *contact.position.tolist(), *values])
    content = text.getvalue()
    # Excel reads UTF-8 only after a byte-order mark, which other readers are better off without.
    write(file, content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace"))
    return file
