"""Finding a table's header, and what each heading means."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.extras import refuse_misspelt
from graspopt.files.text import quoted
from graspopt.files.units import METRES

SEPARATORS = ("\t", ";", ",", "|", " ")
POSITION, NORMAL = ("x", "y", "z"), ("nx", "ny", "nz")
LENGTHS = (*POSITION, "torsion")
COLUMNS = (*POSITION, *NORMAL, "mu", "name", "torsion", "min_force", "max_force")

_MEANINGS = {
    **{column.replace("_", ""): column for column in COLUMNS},
    **{f"{word}{x}": x for x in POSITION for word in ("p", "pos", "position")},
    **{f"normal{x}": f"n{x}" for x in POSITION},
    **dict.fromkeys(("μ", "friction", "frictioncoefficient"), "mu"),
}
_UNIT = re.compile(r"(.+?) ?[(\[](.*)[)\]]|(.+)[ _/](mm|cm|um|μm|m|in|inch|n)")
_UNIT_SPELLINGS = {"μm": "um", "inch": "in", "inches": "in", "-": "", "1": ""}
_COMMENT_MARK = re.compile(r"\s*(#+|%+|//) *")
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[]\S*[)\]])?')
_INDEX = re.compile(r"|index|unnamed: ?\d+")
_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*(?:[eE][-+]?\d+)?")
_EXPECTED = "expected the columns x, y, z, nx, ny, nz and mu"


class Header(NamedTuple):
    """A line that names columns, with the index and the unit of each one that is known."""

    line: int
    separator: str
    commented: bool
    headings: list[str]
    columns: dict[str, int]
    units: dict[str, str]

    @property
    def complete(self) -> bool:
        return {"x", "y", "nx", "ny"} <= self.columns.keys()

    @property
    def unread(self) -> list[str]:
        """The headings that mean nothing here, but for those of a pandas index."""
        others = (h for i, h in enumerate(self.headings) if i not in self.columns.values())
        return [heading for heading in others if not _INDEX.fullmatch(heading.lower())]


def find_header(name: str, lines: Sequence[str]) -> Header:
    """The last line that names the columns before the numbers start; a comment counts for less."""
    best: Header | None = None
    above: dict[int, int] = {}  # how many numbers each line that looks like a row has
    for number, line in enumerate(lines[: limits.TITLE_LINES], 1):
        header = _as_header(number, line)
        if not header.columns and not header.commented and (count := _row_length(line)):
            if best is not None and len(best.columns) >= 3:
                break
            above[number] = count
        elif best is None or _rank(header) >= _rank(best):
            best = header
        elif best.complete and not header.commented and line.strip(" \t,;"):
            break
    found = 0 if best is None else len(best.columns.keys() & {*POSITION, *NORMAL, "mu"})
    if stray := [number for number, count in above.items() if count >= found]:
        raise InputError(f"{name}, line {stray[0]}: numbers with no header above; {_EXPECTED}")
    if best is None or found < 2:
        if not any(line.strip() for line in lines):
            raise InputError(f"{name} is empty; {_EXPECTED}")
        raise InputError(
            f"{name} has no header in its first {limits.TITLE_LINES} lines; {_EXPECTED}"
        )
    _check(f"{name}, line {best.line}", best)
    return best


def _as_header(number: int, line: str) -> Header:
    """The line as a header, split by the separator that yields the most known headings."""
    mark = _COMMENT_MARK.match(line)
    text = line[mark.end() if mark else 0 :]
    readings = (split_header(number, text, each, mark is not None) for each in SEPARATORS)
    return max(readings, key=lambda header: len(header.columns))


def split_header(number: int, text: str, separator: str, commented: bool) -> Header:
    if separator == " ":
        cells = [word.strip('"') for word in _WORD.findall(text)]
    else:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    headings = [cell.strip() for cell in cells]
    while headings and not headings[-1]:
        headings.pop()
    header = Header(number, separator, commented, headings, {}, {})
    for index, heading in enumerate(headings[: limits.TABLE_COLUMNS]):
        column, unit = _meaning(heading)
        if column is not None and column not in header.columns:
            header.columns[column], header.units[column] = index, unit
    return header


def _meaning(heading: str) -> tuple[str | None, str]:
    """The column that a heading names, and the unit that it gives, if any."""
    text = " ".join(unicodedata.normalize("NFKC", heading[:60]).lower().split())
    unit = ""
    if match := _UNIT.fullmatch(text):
        text, unit = match[1] or match[3], (match[2] or match[4] or "").strip()
    column = _MEANINGS.get(re.sub(r"[ _.'\"\u200b\ufeff-]", "", text))
    return column, _UNIT_SPELLINGS.get(unit, unit)


def _rank(header: Header) -> tuple[bool, bool, int]:
    complete = header.complete
    return complete, complete and not header.commented, 0 if complete else len(header.columns)


def _row_length(line: str) -> int:
    """How many numbers a line has, if it has little else; otherwise 0."""
    cells = [cell for cell in re.split(r'[\s,;|"]+', line) if cell]
    numbers = sum(bool(_NUMBER.fullmatch(cell.lstrip("+-"))) for cell in cells)
    return numbers if numbers >= max(4, len(cells) - 3) else 0


def _check(where: str, header: Header) -> None:
    if len(header.headings) > limits.TABLE_COLUMNS:
        raise InputError(
            f"{where}: {len(header.headings):,} columns; the limit is {limits.TABLE_COLUMNS}"
        )
    for index, heading in enumerate(header.headings):
        place, (column, unit) = f"{where}, column {index + 1}", _meaning(heading)
        if column is None:
            refuse_misspelt(place, re.sub(r" ?[(\[].*", "", heading), COLUMNS)
        elif header.columns[column] != index:
            first = header.columns[column] + 1
            raise InputError(f'{place}: "{column}" is in column {first} too; keep one of them')
        elif unit and unit not in (units := _units_of(column)):
            expected = " or ".join(units).replace("n", "N", column.endswith("force")) or "none"
            raise InputError(
                f"{place}: the unit of {quoted(heading)} is unknown; expected {expected}"
            )
    spatial = header.columns.keys() & {"z", "nz"} or header.unread or not header.complete
    needed = (*POSITION, *NORMAL) if spatial else ()
    if missing := [column for column in needed if column not in header.columns]:
        listed = ", ".join(f'"{column}"' for column in missing)
        found = ", ".join(map(quoted, header.headings[:15]))
        raise InputError(f"{where}: the header has no column {listed}; it has {found}")


def _units_of(column: str) -> tuple[str, ...]:
    return tuple(METRES) if column in LENGTHS else ("n",) if column.endswith("force") else ()
