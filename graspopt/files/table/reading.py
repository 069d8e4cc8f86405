"""From a contact table to a grasp."""

import os
import unicodedata
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graspopt._inputs import Array, choice, finite_array
from graspopt.errors import GraspWarning, InputError
from graspopt.files import limits
from graspopt.files.extras import warn_unread
from graspopt.files.table.header import NORMAL, POSITION, Header, find_header
from graspopt.files.table.numbers import read_numbers
from graspopt.files.table.rows import Cells, read_cells
from graspopt.files.text import Text, quoted, read_text
from graspopt.files.units import metres_in
from graspopt.grasp import Grasp

_TOO_LARGE_TO_HOLD = 3.0  # m
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")


def load_table(
    path: str | os.PathLike[str],
    *,
    mu: ArrayLike | None = None,
    center: ArrayLike | None = None,
    unit: str | None = None,
    outward_normals: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Grasp:
    """Read a CSV, TSV or whitespace table with a contact in each row.

    Its header names the columns x, y, z, nx, ny, nz and mu, and optionally name, torsion,
    min_force and max_force, in any order. Without z and nz the grasp is planar.

    Args:
        mu: The friction of every contact, in place of the column.
        center: The grasp's center, in the unit of the positions. The origin by default.
        unit: Of the positions and the torsion: "m", "cm", "mm", "um" or "in". By default the one
            in the headings, as in "x (mm)", or else metres. The grasp is always in metres.
        outward_normals: Whether the file's normals point out of the object, as a mesh's do.
        decimal: "." or ",", where the file leaves it open.
        encoding: Of a file that is not Unicode, such as "cp1251". Only names depend on it.
    """
    if decimal is not None:
        choice(decimal, "decimal", (".", ","))
    if unit is not None:
        metres_in(unit)
    text = read_text(path, limits.TABLE_BYTES, encoding)
    file, lines = text.file.name, _lines(text)
    cells = read_cells(file, find_header(file, lines), lines)
    header = cells.header
    if mu is None and "mu" not in header.columns:
        raise InputError(
            f'{file}, line {header.line}: the header has no column "mu"; add one, or give the '
            "friction of all contacts with --mu (mu= in Python)"
        )
    skipped = ("name",) if mu is None else ("name", "mu")
    values = read_numbers(cells, [c for c in header.columns if c not in skipped], decimal)
    size = 3 if "z" in values else 2
    positions, normals = (
        np.column_stack([values[c] for c in x[:size]]) for x in (POSITION, NORMAL)
    )
    _refuse_totals(cells, values)
    _check_ranges(cells, values, normals)
    known_unit = _position_unit(file, header, unit)
    scale = metres_in(known_unit or "m")
    written = cells.columns.get("name", [""] * len(positions))
    names = [unicodedata.normalize("NFC", name) or None for name in written]
    torsion = values.get("torsion")
    grasp = Grasp.from_arrays(
        scale * positions,
        0.0 - normals if outward_normals else normals,
        values["mu"] if mu is None else mu,
        center=np.zeros(size) if center is None else scale * finite_array(center, "center"),
        torsion=None if torsion is None else torsion * _torsion_scale(file, header, unit, torsion),
        min_force=values.get("min_force"),
        max_force=values.get("max_force"),
        name=names,
    )
    warn_unread(file, "column", header.unread)
    for doubt in _doubts(text, names, positions if known_unit is None else None):
        warnings.warn(f"{file}: {doubt}", GraspWarning, stacklevel=2)
    if _point_apart(positions, -normals if outward_normals else normals):
        remedy = "leave out" if outward_normals else "give"
        warnings.warn(
            f"{file}: every normal points away from the other contacts, as in a grasp from the "
            f"inside; if it is not one, {remedy} --outward-normals (outward_normals= in Python)",
            GraspWarning,
            stacklevel=2,
        )
    return grasp


def _lines(text: Text) -> list[str]:
    name = text.file.name
    if (count := text.content.count("\n")) > limits.TABLE_LINES:
        raise InputError(f"{name} has {count:,} lines; the limit is {limits.TABLE_LINES:,}")
    lines = text.content.split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > limits.LINE_LENGTH:
            raise InputError(
                f"{name}, line {number}: {len(line):,} characters; "
                f"the limit is {limits.LINE_LENGTH:,}"
            )
    return lines


def _refuse_totals(cells: Cells, values: dict[str, Array]) -> None:
    """A spreadsheet's row of sums reads as a sound contact, so it has to be recognised."""
    named = cells.columns.get("name", [""])[-1].lower().rstrip(":") in _SUMMARIES
    summed = "mu" in values and np.count_nonzero(values["mu"][:-1]) > 1
    with np.errstate(all="ignore"):
        for column in values.keys() & {*POSITION, *NORMAL, "mu"}:
            rest, last = values[column][:-1], values[column][-1]
            summed = summed and abs(rest.sum() - last) <= 1e-3 * np.abs(rest).sum()
    if named or summed:
        raise InputError(
            f"{cells.file}, line {cells.lines[-1]}: this looks like totals, not a contact; "
            "delete it, or if it is a contact, move it up"
        )


def _check_ranges(cells: Cells, values: dict[str, Array], normals: Array) -> None:
    def refuse(column: str, wrong: NDArray[np.bool_], problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise cells.error(row, column, f"{quoted(cells.columns[column][row])} {problem}")

    refuse("nx", np.all(normals == 0, axis=1), "starts a normal of zero length; give a direction")
    for column in ("mu", "torsion", "min_force", "max_force"):
        if column in values:
            refuse(column, values[column] < 0, "is negative; expected 0 or more")
    if "min_force" in values and "max_force" in values:
        refuse("max_force", values["max_force"] < values["min_force"], "is below min_force")
    if "torsion" in values and "z" not in values:
        refuse("torsion", values["torsion"] > 0, "is not 0; a planar contact has no torsion")


def _position_unit(file: str, header: Header, given: str | None) -> str | None:
    """The one unit that the caller and the headings of x, y and z name."""
    unit, source = given, "the unit given"
    for column in POSITION:
        if marked := header.units.get(column):
            if unit not in (None, marked):
                raise InputError(
                    f"{file}, line {header.line}, column {header.columns[column] + 1}: "
                    f"{column} is in {marked}, but {source} is {unit}; make them agree"
                )
            unit, source = marked, f"that of {column}"
    return unit


def _torsion_scale(file: str, header: Header, given: str | None, torsion: Array) -> float:
    unit, others = header.units["torsion"] or given, _position_unit(file, header, None)
    if unit is None and others not in (None, "m") and torsion.any():
        raise InputError(
            f"{file}, line {header.line}, column {header.columns['torsion'] + 1}: torsion is a "
            f'length, and may be in m or in {others}; say which, as in "torsion ({others})"'
        )
    return metres_in(unit or "m")


def _doubts(text: Text, names: Sequence[str | None], unitless: Array | None) -> list[str]:
    doubts = []
    if text.guessed and (odd := next((n for n in names if n and not n.isascii()), None)):
        doubts.append(
            f"it is not Unicode, and is read as Windows-1252; if the name {quoted(odd)} looks "
            "wrong, name the code page with --encoding (encoding= in Python)"
        )
    if (
        unitless is not None
        and (half := np.ptp(unitless / 2, axis=0).max()) > _TOO_LARGE_TO_HOLD / 2
    ):
        doubts.append(
            f"the contacts are {2 * float(half):.4g} m apart, so they look to be in millimetres; "
            "name the unit with --unit (unit= in Python)"
        )
    return doubts


def _point_apart(positions: Array, normals: Array) -> bool:
    """Whether every normal is within 60° of the direction away from the contacts' mean."""
    with np.errstate(all="ignore"):
        arms = positions - positions.mean(axis=0)
        lengths = np.linalg.norm(arms, axis=1) * np.linalg.norm(normals, axis=1)
        return bool(((arms * normals).sum(axis=1) > lengths / 2).all())
