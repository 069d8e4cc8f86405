"""Sorting the rows below a header into columns of cells."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.table import margins, vectors
from graspopt.files.table.columns import Header
from graspopt.files.table.delimited import SEPARATORS, Delimited
from graspopt.files.table.header import find_header
from graspopt.files.table.sheet import Row, Sheet
from graspopt.files.text import quoted

_SUBHEADING_ROWS = 3


class Cells(NamedTuple):
    """The text of each known column, and what else the sheet holds.

    Attributes:
        lines: The line that each contact starts on.
        remarks: The titles, comments and footnotes.
        footnotes: Those of them that are below the contacts and have no comment mark.
        unheaded: The indices of a workbook's columns that have cells but no heading.
    """

    sheet: Sheet
    header: Header
    lines: list[int]
    columns: dict[str, list[str]]
    remarks: list[Row]
    footnotes: list[Row]
    unheaded: set[int]

    def error(self, row: int, column: str, problem: str) -> InputError:
        place = self.sheet.place(self.lines[row], self.header.columns[column])
        return InputError(f"{place} ({column}): {problem}")


def read_cells(sheet: Sheet) -> Cells:
    """The contacts' cells. In text, each row must have a cell for every heading."""
    header = find_header(sheet)
    try:
        return _read(sheet, header)
    except InputError as error:
        with contextlib.suppress(InputError):
            for other in _other_layouts(sheet, header):
                return other
        raise error from None


def _other_layouts(sheet: Sheet, header: Header) -> Iterator[Cells]:
    """Readings of rows that do not match the header cell for cell, yet can't be mistaken."""
    if header.row.separator in " \t" and isinstance(sheet, Delimited) and "mu" in header.columns:
        with contextlib.suppress(InputError):  # a data frame whose index has no heading
            shifted = header._replace(
                row=header.row._replace(cells=["", *header.row.cells]),
                columns={column: index + 1 for column, index in header.columns.items()},
            )
            cells = _read(sheet, shifted)
            lines = set(cells.lines)
            indices = [x.cells[0] for x in sheet.rows_below(shifted.row, False) if x.line in lines]
            counted = ([str(i + start) for i in range(len(indices))] for start in (0, 1))
            if len(indices) > 1 and indices in counted:
                yield cells
    if header.row.separator == "\t" and isinstance(sheet, Delimited):
        aligned = sheet.without_runs_of_tabs()
        yield _read(aligned, find_header(aligned))


def _read(sheet: Sheet, header: Header) -> Cells:
    rows, remarks = _rows_and_remarks(sheet, header)
    for _ in range(_SUBHEADING_ROWS):
        if len(rows) < 2 or not (longer := margins.with_subheadings(sheet, header, rows[0])):
            break
        header = longer
        del rows[0]
    footnotes: list[Row] = []
    for _ in range(min(len(rows) - 1, limits.NOTE_ROWS)):
        if not margins.is_footnote(header, rows[-1]):
            break
        footnotes.append(rows.pop())
    footnotes.reverse()
    if not rows:
        raise InputError(f"{sheet.place(header.row.line)}: there are no contacts below the header")
    if len(rows) > limits.CONTACTS:
        raise _too_many(sheet, rows)
    width, first = len(header.row.cells), min(header.columns.values())
    unnamed = [index for index in range(first, width) if not header.row.cells[index]]
    found = Cells(sheet, header, [x.line for x in rows], {}, remarks + footnotes, footnotes, set())
    grid = [_fitted(found, row, unnamed) for row in rows]
    found.columns.update({c: [row[i] for row in grid] for c, i in header.columns.items()})
    _unpack_vectors(found)
    return found


def _rows_and_remarks(sheet: Sheet, header: Header) -> tuple[list[Row], list[Row]]:
    remarks = [splits[0] for splits in sheet.top if splits[0].line < header.row.line]
    numeric_first = any(i == 0 and column != "name" for column, i in header.columns.items())
    rows: list[Row] = []
    for row in sheet.rows_below(header.row, numeric_first):
        if row.commented:
            if len(remarks) < limits.NOTE_ROWS:
                remarks.append(row)
            continue
        if len(row.cells) > len(header.row.cells) and row.separator and header.packed:
            row = row._replace(cells=vectors.rejoined(row.cells, row.separator))
        rows.append(row)
        if len(rows) > limits.CONTACTS + limits.NOTE_ROWS:
            raise _too_many(sheet, rows)
    return rows, remarks


def _too_many(sheet: Sheet, rows: list[Row]) -> InputError:
    where = sheet.place(rows[limits.CONTACTS].line)
    return InputError(f"{where}: the limit is {limits.CONTACTS:,} contacts")


def _fitted(found: Cells, row: Row, unnamed: list[int]) -> list[str]:
    """A cell for each heading. A workbook's cells can't slip into another column, as text can."""
    sheet, headings, cells = found.sheet, found.header.row.cells, row.cells
    width = len(headings)
    if not row.separator:
        cells = cells + [""] * (width - len(cells))
    elif len(cells) < width or any(cells[width:]):
        raise _miscount(found, row)
    if cells[:width] == headings:
        raise InputError(
            f"{sheet.place(row.line)}: a second header; a table holds one grasp, under one header"
        )
    for index in itertools.chain(unnamed, range(width, len(cells))):
        if cells[index] and row.separator:
            where = sheet.place(row.line, index)
            raise InputError(f"{where}: {quoted(cells[index])} has no heading; give it one")
        if cells[index]:
            found.unheaded.add(index)
    return cells


def _miscount(found: Cells, row: Row) -> InputError:
    width, count = len(found.header.row.cells), len(row.cells)
    separators = SEPARATORS[row.separator]
    if margins.is_footnote(found.header, row):
        remedy = "a note goes below the contacts, or starts with #"
    elif count < width:
        remedy = f"expected a cell for each, with {separators} between"
    elif found.header.packed:
        remedy = "put brackets or quotes around each vector"
    elif row.separator == ",":
        remedy = "decimal commas need semicolons between the cells, and names with commas, quotes"
    else:
        remedy = f"put quotes around a name that has {separators} in it"
    return InputError(
        f"{found.sheet.place(row.line, min(count, width))}: the row has {count} "
        f"cell{'s' * (count != 1)} and the header {width}; {remedy}"
    )


def _unpack_vectors(found: Cells) -> None:
    """Give each component a column. The first vector, or the other's columns, say how many."""
    columns, packed = found.columns, found.header.packed
    size = None
    if len(packed) == 1:
        size = 3 if {"z", "nz"} <= columns.keys() else 2
    for axes in packed:
        cells = columns[axes[0]]
        split = [vectors.components(cell) for cell in cells]
        size = size or (2 if len(split[0]) == 2 else 3)
        for row, parts in enumerate(split):
            if len(parts) != size:
                example = ", ".join(["0.03", "0", "0"][:size])
                raise InputError(
                    f"{found.sheet.place(found.lines[row], found.header.columns[axes[0]])}: "
                    f"{quoted(cells[row])} is not a vector of {size} numbers, such as [{example}]"
                )
        del columns[axes[2]]
        columns.update({axis: [parts[i] for parts in split] for i, axis in enumerate(axes[:size])})
