"""A row above a header that is complete without it.

It may be the upper of two rows of headings, or a title such as "Bar of 30 mm" that a spreadsheet
has padded to the table's width. So it never changes which column is which, and it gives a unit
only where that is plainly the column's own.
"""

from graspopt.files import limits
from graspopt.files.table.columns import Header, joined, read_header
from graspopt.files.table.headings import (
    FORCE_UNITS,
    FORCES,
    LENGTH_UNITS,
    POSITION,
    VECTORS,
    is_unit,
    meaning,
    split_unit,
    unit_of,
    units_for,
)
from graspopt.files.table.sheet import Row, is_number


def with_title(row: Row, title: Row) -> Header:
    """A row as headings, with the units and the further headings that the row above it gives."""
    if any(is_number(cell) and cell != "1" for cell in title.cells):
        return read_header(row)  # a property, such as "Position (mm), 0, 0, 30"
    header = read_header(_completed(row, title))
    above = {c: title.cells[i] for c, i in header.columns.items() if i < len(title.cells)}
    is_unit_row = _is_unit_row(header, title, above)
    units = dict(header.units)
    for column, cell in above.items():
        unit = unit_of(cell) if is_unit_row and is_unit(cell) else _unit_of_group(cell, column)
        if units_for(column) and unit in (FORCE_UNITS if column in FORCES else LENGTH_UNITS):
            units[column] = " or ".join(dict.fromkeys(filter(None, (unit, units[column]))))
    return header._replace(units=units)


def _completed(row: Row, title: Row) -> Row:
    """The headings, with those that need the row above: an empty one, "min" and "max"."""
    cells, both, known = list(row.cells), joined(title, row).cells, read_header(row).columns
    if not row.separator:  # a workbook's row ends at its last filled cell
        cells += [""] * (len(title.cells) - len(cells))
    first = min(known.values())
    for i, cell in enumerate(cells[: limits.TABLE_COLUMNS]):
        is_partial = split_unit(cell)[0] in ("min", "max") if cell else i > first
        if is_partial and meaning(both[i]).column not in (*known, *VECTORS):
            cells[i] = both[i]
    return row._replace(cells=cells)


def _is_unit_row(header: Header, title: Row, above: dict[str, str]) -> bool:
    """Whether it has a unit over every axis of the position, or nothing but units."""
    words = [cell for cell in title.cells if unit_of(cell) and not is_unit(cell)]
    return all(word.lower().rstrip("s:") == "unit" for word in words) or all(
        is_unit(above.get(column, "")) for column in POSITION if column in header.columns
    )


def _unit_of_group(cell: str, column: str) -> str:
    """The unit in a cell such as "Pad location (mm)", if it names the column below it."""
    name, unit = split_unit(cell)
    words = name.split()
    named = {meaning(" ".join(words[start:])).column for start in range(len(words))}
    if column in FORCES:
        return unit if column in named or "force" in name or "limit" in name else ""
    return unit if column in named or (column in POSITION and "position" in named) else ""
