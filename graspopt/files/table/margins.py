"""The rows around the contacts: units and second headings above them, and footnotes below."""

import re

from graspopt.errors import InputError
from graspopt.files.table.columns import Header
from graspopt.files.table.header import check_units
from graspopt.files.table.headings import (
    LENGTH_UNITS,
    VECTORS,
    is_unit,
    meaning,
    split_unit,
    unit_of,
)
from graspopt.files.table.sheet import Row, Sheet, is_number, row_length
from graspopt.files.text import quoted

_MISSING = re.compile(r"#?n/?a|<na>|[-+]?nan|null|none|nil|missing|n\.a\.|-{0,3}|[–—]", re.I)
_DASH = re.compile("[-–—]?")
_TYPE = re.compile(r"<?(?:float\d*|f\d+|double|dbl|num(?:ber|eric)?|real|u?int\d*|i\d+)>?", re.I)
_NOTE_MARK = re.compile(r"[*†‡§¹²³%(\[]|//|(?:notes?|sources?|n\.?b)\b|[^\W\d][\w ]*: ", re.I)
_UNIT_MENTION = re.compile(
    r"(?:\bin |\bunits?\W+|[(\[])(?=(?!in \w)([^\W\d]+))"
    r"|(?<!\d[ ,;\t|-])\b([cmuμ]m|inches|microns|(?:centi|milli|micro)met(?:re|er)s)\b",
    re.I,
)
_PROSE_WORDS = 4


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says so as R, pandas, a database or a person would."""
    return _MISSING.fullmatch(cell) is not None


def with_subheadings(sheet: Sheet, header: Header, row: Row) -> Header | None:
    """The header with the units that this row gives, or None if the row is meant as a contact."""
    cells = {c: row.cells[i] if i < len(row.cells) else "" for c, i in header.columns.items()}
    if all(_DASH.fullmatch(cell) for cell in row.cells[not header.row.cells[0] :]):
        return header  # no units; or the name of a pandas index, which has a row of its own
    cells.pop("name", None)
    digits = (cell for cell in cells.values() if unit_of(cell) and not _TYPE.fullmatch(cell))
    if any(re.search(r"\d", cell) for cell in digits) or cells["x"] == "1":
        return None
    if all(is_missing(cell) or cell == "1" or cell.startswith("#") for cell in cells.values()):
        return None
    if row.separator == " " and len(row.cells) != len(header.row.cells):
        raise InputError(
            f"{sheet.place(row.line)}: {quoted(row.text)} is no contact, and as a row of units it "
            "needs a cell for each column; write - for a column with no unit"
        )
    units = dict(header.units)
    for column, cell in cells.items():
        unit = _unit_below(column, cell)
        if unit and units[column] not in ("", unit):
            raise InputError(
                f"{sheet.place(row.line, header.columns[column])}: the unit is {quoted(cell)}, "
                f"but the heading says {units[column]}; make them agree"
            )
        units[column] = unit or units[column]
    header = header._replace(units=units)
    check_units(sheet, header, row.line)
    return header


def _unit_below(column: str, cell: str) -> str:
    """The unit in a cell that is one, or that names its column again, or its type."""
    named = meaning(cell)
    if column in VECTORS.get(named.column or "", (named.column,)):
        return named.unit
    if _TYPE.fullmatch(cell) or is_missing(cell):
        return ""
    name, unit = split_unit(cell)
    return unit if name and unit and not is_unit(cell) else unit_of(cell)


def is_footnote(header: Header, row: Row) -> bool:
    """Whether a row at the end is words, and not a contact that is incomplete or cut short."""
    text = row.text
    words = re.findall(r"[^\W\d_]{2,}", text)
    if not words or row_length(text) or row.cells[: len(header.row.cells)] == header.row.cells:
        return False
    numeric = {i for column, i in header.columns.items() if column != "name"}
    held = [cell for i, cell in enumerate(row.cells) if i in numeric and cell]
    numbers = sum(is_number(x) or is_missing(x) or x.startswith(("#", "=")) for x in held)
    if numbers >= 3 or (header.packed and any(re.search(r"\d\W+\d.*[])]", x[:200]) for x in held)):
        return False
    if _is_marked(text) or len(words) >= _PROSE_WORDS:
        return True
    name = header.columns.get("name", len(row.cells))
    return not numbers and (bool(held) or not any(row.cells[name : name + 1]) or len(words) > 2)


def is_surely_footnote(row: Row) -> bool:
    """Whether a footnote can't be the name and the first numbers of a contact."""
    return _is_marked(row.text) and (row.separator == " " or not any(map(is_number, row.cells)))


def _is_marked(text: str) -> bool:
    """Whether it starts as footnotes do, or ends as a sentence does."""
    return bool(_NOTE_MARK.match(text) or re.search(r" .*[^\W\d]\.$", text[-80:]))


def mentioned_unit(text: str) -> str | None:
    """A unit of length that a title, a comment or a footnote states, as in "lengths in mm".

    The unit of one measure, as in "a bar of 30 mm", says nothing about the columns.
    """
    units = (unit_of(match[1] or match[2]) for match in _UNIT_MENTION.finditer(text))
    return next((unit for unit in units if unit in LENGTH_UNITS), None)
