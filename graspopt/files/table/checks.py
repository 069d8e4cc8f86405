"""Tables that parse, but hold something wrong or doubtful."""

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.files.extras import left_out
from graspopt.files.table.headings import FORCES, NORMAL, POSITION
from graspopt.files.table.margins import is_surely_footnote, mentioned_unit
from graspopt.files.table.rows import Cells
from graspopt.files.text import quoted

_TOO_LARGE_TO_HOLD = 3.0  # m
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")
_NAME_THE_UNIT = "name the unit with --unit (unit= in Python)"


def refuse_totals(cells: Cells, values: dict[str, Array]) -> None:
    """A spreadsheet's row of sums reads as a sound contact, so it has to be recognised."""
    named = cells.columns.get("name", [""])[-1].lower().rstrip(":") in _SUMMARIES
    summed = "mu" in values and np.count_nonzero(values["mu"][:-1]) > 1
    with np.errstate(all="ignore"):
        for column in values.keys() & {*POSITION, *NORMAL, "mu"}:
            rest, last = values[column][:-1], values[column][-1]
            summed = summed and abs(rest.sum() - last) <= 1e-3 * np.abs(rest).sum()
    if named or summed:
        raise InputError(
            f"{cells.sheet.place(cells.lines[-1])}: this looks like totals, not a contact; "
            "delete it, or if it is a contact, move it up"
        )


def check_ranges(cells: Cells, values: dict[str, Array], normals: Array) -> None:
    """Refuse a value that no contact can have, by its place in the file."""

    def refuse(column: str, wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise cells.error(row, column, f"{quoted(cells.columns[column][row])} {problem}")

    refuse("nx", np.all(normals == 0, axis=1), "starts a normal of zero length; give a direction")
    for column in ("mu", "torsion", *FORCES):
        if column in values:
            refuse(column, values[column] < 0, "is negative; expected 0 or more")
    if "min_force" in values and "max_force" in values:
        refuse("max_force", values["max_force"] < values["min_force"], "is below min_force")
    if "torsion" in values and "z" not in values:
        refuse("torsion", values["torsion"] > 0, "is not 0; a planar contact has no torsion")


def doubts_on_layout(cells: Cells) -> list[str]:
    """What was left out: other columns, and last rows that may have been meant as contacts."""
    doubts = []
    if unread := list(cells.header.unread.values()):
        planar = ", and read the grasp as planar" * ("z" not in cells.columns)
        doubts.append(f"{cells.sheet.name}: {left_out('column', unread)}{planar}")
    if cells.unheaded:
        where = cells.sheet.place(cells.header.row.line, min(cells.unheaded))
        doubts.append(f"{where}: left out the cells below, which have no heading")
    if cells.footnotes and not is_surely_footnote(first := cells.footnotes[0]):
        rest = " and the rows below it" * (len(cells.footnotes) > 1)
        where = cells.sheet.place(first.line)
        doubts.append(f"{where}: left out {quoted(first.text)}{rest} as a footnote")
    return doubts


def doubts_on_metres(cells: Cells, positions: Array) -> list[str]:
    """Why positions that have no unit may not be in metres."""
    for remark in cells.remarks:
        if (unit := mentioned_unit(remark.text)) not in (None, "m"):
            return [
                f"{cells.sheet.place(remark.line)}: {quoted(remark.text)} speaks of {unit}, but "
                f"the positions are read in metres; {_NAME_THE_UNIT}"
            ]
    if (half := np.ptp(positions / 2, axis=0).max()) > _TOO_LARGE_TO_HOLD / 2:
        return [
            f"{cells.sheet.name}: the contacts are {2 * float(half):.4g} m apart, so they look to "
            f"be in millimetres; {_NAME_THE_UNIT}"
        ]
    return []


def doubts_on_normals(cells: Cells, positions: Array, normals: Array, flipped: bool) -> list[str]:
    """Whether every normal is within 60° of the direction away from the contacts' mean."""
    with np.errstate(all="ignore"):
        arms = positions - positions.mean(axis=0)
        lengths = np.linalg.norm(arms, axis=1) * np.linalg.norm(normals, axis=1)
        if not ((arms * normals).sum(axis=1) > lengths / 2).all():
            return []
    return [
        f"{cells.sheet.name}: every normal points away from the other contacts, as in a grasp "
        f"from the inside; if it is not one, {'leave out' if flipped else 'give'} "
        "--outward-normals (outward_normals= in Python)"
    ]


def doubts_on_code_page(cells: Cells) -> list[str]:
    """For text that is not Unicode: whether a name depends on the code page."""
    if odd := next((name for name in cells.columns.get("name", ()) if not name.isascii()), None):
        return [
            f"{cells.sheet.name}: it is not Unicode, and is read as Windows-1252; if the name "
            f"{quoted(odd)} looks wrong, name the code page with --encoding (encoding= in Python)"
        ]
    return []
