"""Finding a table's header, and saying what is wrong with it."""

import re
from collections.abc import Sequence

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.extras import refuse_misspelt
from graspopt.files.table.columns import Header, joined, read_header
from graspopt.files.table.headings import (
    COLUMNS,
    NORMAL,
    POSITION,
    is_unit,
    meaning,
    split_unit,
    units_for,
)
from graspopt.files.table.sheet import Row, Sheet, count_numbers, is_number, row_length
from graspopt.files.table.titles import with_title
from graspopt.files.text import quoted

_EXPECTED = "expected the columns x, y, z, nx, ny, nz and mu"
_AXIS_NUMBERS = re.compile(r"0 1 2 0 1 2|1 2 3 1 2 3")  # as the lower of two rows of headings
_MAY_BE_Z = re.compile(r"(?:^|[^a-z])n?z(?:$|[^a-z])")


def find_header(sheet: Sheet) -> Header:
    """The header, checked.

    Raises:
        InputError: If there is none, or it lacks a column, repeats one or misspells one.
    """
    best, numbers = likeliest_header(sheet)
    found = 0 if best is None else len(best.columns.keys() & {*POSITION, *NORMAL, "mu"})
    if best is None or not best.complete:
        _refuse_transposed(sheet)
    if best is None or found < 2:
        raise _not_understood(sheet, min(numbers, default=None))
    if stray := [line for line, count in numbers.items() if count >= found]:
        raise InputError(
            f"{sheet.place(stray[0])}: numbers above the header; move them below it, or delete them"
        )
    _check(sheet, best)
    return best


def likeliest_header(sheet: Sheet) -> tuple[Header | None, dict[int, int]]:
    """The last line that names the columns before the numbers start; a comment counts for less.

    Returns:
        It, and how many numbers each line has that looks like a contact, up to there.
    """
    best: Header | None = None
    numbers: dict[int, int] = {}
    above: Sequence[Row] = ()
    for splits in sheet.top:
        first, header = splits[0], max(map(read_header, splits), key=_merit)
        if _is_certain(header) and not header.repeats:
            for title, row in _pairs(above, splits):
                if row.separator == header.row.separator:
                    header = with_title(row, title)
        elif len(header.columns) > 1 or _AXIS_NUMBERS.search(first.text):
            both = [read_header(joined(*pair)) for pair in _pairs(above, splits)]
            header = max([header, *both], key=_merit)
        settled = best is not None and _is_certain(best) and not first.commented
        above = splits
        if not header.columns and not first.commented and (count := row_length(first.text)):
            if best is not None and (best.complete or len(set(best.columns.values())) >= 3):
                break
            numbers[first.line] = count
        elif best is None or _rank(header) >= _rank(best):
            best = header
        elif settled and (not best.packed or count_numbers(first.text) >= 4):
            break  # but two words may be a title, so go on past them until there are vectors
    return best, numbers


def check_units(sheet: Sheet, header: Header, line: int) -> None:
    """Refuse a unit that is unknown, or is not of its column's kind."""
    for column, unit in header.units.items():
        if unit and unit not in (known := units_for(column)) and column != "name":
            index = header.columns[column]
            raise InputError(
                f"{sheet.place(line, index)}: the unit of {quoted(header.row.cells[index])} is "
                f"{quoted(unit)}; expected {' or '.join(known) or 'none'}"
            )


def _pairs(above: Sequence[Row], below: Sequence[Row]) -> list[tuple[Row, Row]]:
    """Spaces can't show which columns a heading spans, so rows split by them must be as long."""
    return [
        (upper, lower)
        for upper in above
        for lower in below
        if upper.separator == lower.separator
        and len(lower.cells) > 1
        and (upper.separator != " " or len(upper.cells) == len(lower.cells))
    ]


def _merit(header: Header) -> tuple[int, int, int]:
    """Among the readings of one line."""
    marked = ((column, unit) for column, unit in header.units.items() if unit)
    units = sum(c in POSITION or bool(units_for(c) and is_unit(unit)) for c, unit in marked)
    return len(header.columns), -len(header.repeats), units


def _rank(header: Header) -> tuple[bool, int]:
    """Among lines. A comment counts for less, and so does "Position, Normal": it may be a title."""
    if _is_certain(header):
        return True, -header.row.commented - bool(header.packed)
    return False, len(set(header.columns.values()))


def _is_certain(header: Header) -> bool:
    """Whether it is complete, and no title such as "Position and normal of each pad"."""
    return header.complete and not (header.packed and header.unread and header.row.separator == " ")


def _refuse_transposed(sheet: Sheet) -> None:
    firsts = {meaning(row.cells[0]).column for splits in sheet.top for row in splits if row.cells}
    if {"x", "y", "nx", "ny"} <= firsts:
        raise InputError(
            f"{sheet.name}: the headings run down the first column; transpose the table, so that "
            "each contact is a row"
        )


def _not_understood(sheet: Sheet, first_numbers: int | None) -> InputError:
    """The error for a table none of whose lines has two known headings."""
    if not sheet.top:
        return InputError(f"{sheet.name} is empty; {_EXPECTED}")
    lines = [splits for splits in sheet.top if splits[0].line < (first_numbers or 1 << 30)]
    rows = [max(splits, key=lambda row: (row.separator != " ", _width(row))) for splits in lines]
    rows += [splits[-1] for splits in lines]
    if wide := [row for row in rows if _width(row) > 1 and not all(map(is_number, row.cells))]:
        row = max(wide, key=lambda row: (row.separator != " ", _width(row)))
        if first_numbers is not None or len(sheet.top) < limits.TITLE_LINES:
            return InputError(
                f"{sheet.place(row.line)}: the headings are {_listed(row)}; {_EXPECTED}"
            )
    if first_numbers is None:
        return InputError(
            f"{sheet.name}: no known heading is in the first {limits.TITLE_LINES} lines, which is "
            f"the limit; {_EXPECTED}"
        )
    row = next(splits[0] for splits in sheet.top if splits[0].line == first_numbers)
    digits = re.findall(r"[\d.]+", row.text)
    if any(digits == [str(start + i) for i in range(len(digits))] for start in (0, 1)):
        return InputError(f"{sheet.place(row.line)}: the columns are only numbered; {_EXPECTED}")
    above = "no known heading" if lines else "no header"
    return InputError(f"{sheet.place(row.line)}: numbers with {above} above; {_EXPECTED}")


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _listed(row: Row) -> str:
    return ", ".join(quoted(cell) for cell in row.cells[:15] if cell)


def _check(sheet: Sheet, header: Header) -> None:
    line, columns = header.row.line, header.columns
    if (width := len(header.row.cells)) > limits.TABLE_COLUMNS:
        raise InputError(
            f"{sheet.place(line)}: {width:,} columns; the limit is {limits.TABLE_COLUMNS}"
        )
    for index, column in header.repeats:
        raise InputError(
            f'{sheet.place(line, index)}: "{column}" is in column {columns[column] + 1} too; '
            "keep one of them"
        )
    absent = [column for column in COLUMNS if column not in columns]
    for index, heading in header.unread.items():
        refuse_misspelt(sheet.place(line, index), split_unit(heading)[0], absent)
    check_units(sheet, header, line)
    if _is_planar(header):
        return
    if missing := [column for column in (*POSITION, *NORMAL) if column in absent]:
        listed = ", ".join(f'"{column}"' for column in missing)
        planar = "; if the grasp is planar, remove the other columns" * (missing == ["z", "nz"])
        raise InputError(
            f"{sheet.place(line)}: the header has no column {listed}; "
            f"it has {_listed(header.row)}{planar}"
        )


def _is_planar(header: Header) -> bool:
    """Whether z and nz are absent, and no other column may be one of them by another name."""
    columns, unread = header.columns, header.unread
    if not header.complete:
        return False
    packed = {column for axes in header.packed for column in axes}
    if (columns.keys() & {"z", "nz"}) - packed:
        return False
    follows = any(columns[column] + 1 in unread for column in ("y", "ny") if column not in packed)
    return not follows and not any(_MAY_BE_Z.search(cell.lower()) for cell in unread.values())
