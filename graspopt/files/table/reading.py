"""From a contact table to a grasp."""

import os
import unicodedata
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, choice, finite_array
from graspopt.errors import GraspWarning, InputError
from graspopt.files import limits
from graspopt.files.table import checks
from graspopt.files.table.delimited import Delimited
from graspopt.files.table.headings import FORCES, NORMAL, POSITION
from graspopt.files.table.numbers import read_numbers
from graspopt.files.table.rows import Cells, read_cells
from graspopt.files.text import decode
from graspopt.files.units import metres_in
from graspopt.grasp import Grasp
from graspopt.shapes.reading import read_bytes


class Table(NamedTuple):
    """A table's grasp, the unit that it or the caller names, and the name of its sheet or file."""

    grasp: Grasp
    unit: str | None
    name: str


def load_table(
    path: str | os.PathLike[str],
    *,
    mu: ArrayLike | None = None,
    center: ArrayLike | None = None,
    unit: str | None = None,
    outward_normals: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Grasp:
    """Read a table with a contact in each row: CSV, TSV, whitespace text or an .xlsx workbook.

    Its header names the columns x, y, z, nx, ny, nz and mu, and optionally name, torsion,
    min_force, max_force and adhesion, in any order. Without z and nz the grasp is planar.

    Args:
        mu: The friction of every contact, in place of the column.
        center: The grasp's center, in the unit of the positions. The origin by default.
        unit: Of the positions and the torsion: "m", "cm", "mm", "um" or "in". By default the one
            in the headings, as in "x (mm)", or else metres.
        outward_normals: Whether the file's normals point out of the object, as a mesh's do.
        decimal: "." or ",", where the file leaves it open.
        encoding: Of a file that is not Unicode, such as "cp1251". Only names depend on it.
        sheet: The name of a workbook's sheet. By default the only one that holds contacts.

    Returns:
        The grasp, in metres.

    Raises:
        InputError: If the file is damaged, ambiguous or past a limit. It names the place.
    """
    return read_table(path, mu, center, unit, outward_normals, decimal, encoding, sheet).grasp


def read_table(
    path: str | os.PathLike[str],
    mu: ArrayLike | None,
    center: ArrayLike | None,
    unit: str | None,
    outward_normals: bool,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> Table:
    """`load_table`, with what the command reports about the reading."""
    if decimal is not None:
        choice(decimal, "decimal", (".", ","))
    if unit is not None:
        metres_in(unit)
    cells, doubts = _cells(path, encoding, sheet)
    if mu is None and "mu" not in cells.columns:
        raise InputError(
            f'{cells.sheet.place(cells.header.row.line)}: the header has no column "mu"; add one, '
            "or give the friction of all contacts with --mu (mu= in Python)"
        )
    skipped = ("name",) if mu is None else ("name", "mu")
    values = read_numbers(cells, [c for c in cells.columns if c not in skipped], decimal)
    size = 3 if "z" in values else 2
    positions, normals = (
        np.column_stack([values[c] for c in x[:size]]) for x in (POSITION, NORMAL)
    )
    checks.refuse_totals(cells, values)
    checks.check_ranges(cells, values, normals)
    normals = 0.0 - normals if outward_normals else normals
    known_unit = _position_unit(cells, unit)
    scale = metres_in(known_unit or "m")
    options: dict[str, Any] = {column: values[column] for column in FORCES if column in values}
    if "torsion" in values:
        options["torsion"] = values["torsion"] * _torsion_scale(cells, unit, values["torsion"])
    names = cells.columns.get("name", [""] * len(positions))
    grasp = Grasp.from_arrays(
        scale * positions,
        normals,
        values["mu"] if mu is None else mu,
        center=np.zeros(size) if center is None else scale * finite_array(center, "center"),
        name=[unicodedata.normalize("NFC", str(name)) or None for name in names],
        **options,
    )
    doubts += checks.doubts_on_layout(cells)
    if known_unit is None:
        doubts += checks.doubts_on_metres(cells, positions)
    for doubt in doubts + checks.doubts_on_normals(cells, positions, normals, outward_normals):
        warnings.warn(doubt, GraspWarning, stacklevel=3)
    return Table(grasp, known_unit, cells.sheet.name)


def _cells(path: object, encoding: str | None, sheet: str | None) -> tuple[Cells, list[str]]:
    """The content decides what kind of file it is, whatever its name."""
    file, data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from graspopt.files.table.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(file.name, data, sheet)
    text = decode(file, data, encoding)
    if sheet is not None:
        raise InputError(f"sheet is {sheet!r}, but {file.name} is text, which has no sheets")
    if (count := text.content.count("\n")) > limits.TABLE_LINES:
        raise InputError(f"{file.name} has {count:,} lines; the limit is {limits.TABLE_LINES:,}")
    cells = read_cells(Delimited(file.name, text.content.split("\n")))
    return cells, checks.doubts_on_code_page(cells) if text.guessed else []


def _position_unit(cells: Cells, given: str | None) -> str | None:
    """The one unit that the caller and the headings of x, y and z name."""
    header, unit, source = cells.header, given, "the unit given"
    for column in POSITION:
        if marked := header.units.get(column):
            if unit not in (None, marked):
                raise InputError(
                    f"{cells.sheet.place(header.row.line, header.columns[column])}: "
                    f"{column} is in {marked}, but {source} is {unit}; make them agree"
                )
            unit, source = marked, f"that of {column}"
    return unit


def _torsion_scale(cells: Cells, given: str | None, torsion: Array) -> float:
    header = cells.header
    unit, others = header.units["torsion"] or given, _position_unit(cells, None)
    if unit is None and others not in (None, "m") and torsion.any():
        raise InputError(
            f"{cells.sheet.place(header.row.line, header.columns['torsion'])}: torsion is a "
            f'length, and may be in m or in {others}; say which, as in "torsion ({others})"'
        )
    return metres_in(unit or "m")
