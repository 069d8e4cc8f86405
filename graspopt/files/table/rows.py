"""Splitting the lines below a header into cells."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.table.header import SEPARATORS, Header, split_header
from graspopt.files.text import quoted

_NUMERIC = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?")
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}


class Cells(NamedTuple):
    """The text of each known column, and the line that each row starts on."""

    file: str
    header: Header
    lines: list[int]
    columns: dict[str, list[str]]

    def error(self, row: int, column: str, problem: str) -> InputError:
        place = f"line {self.lines[row]}, column {self.header.columns[column] + 1} ({column})"
        return InputError(f"{self.file}, {place}: {problem}")


def read_cells(file: str, header: Header, lines: Sequence[str]) -> Cells:
    """The rows below the header. Each must have a cell for every heading."""
    if header.commented:
        header = header._replace(separator=_separator_below(header, lines))
    try:
        return _read(file, header, lines)
    except InputError as error:
        for other in _other_layouts(file, header, lines):
            return other
        raise error from None


def _separator_below(header: Header, lines: Sequence[str]) -> str:
    """`numpy.savetxt` writes its header as given, whatever separates the numbers."""
    rows = (line for line in lines[header.line :] if line.strip() and "#" not in line)
    first = next(rows, "")
    for separator in (header.separator, *SEPARATORS):
        cells = [cell.strip() for cell in first.split(None if separator == " " else separator)]
        if len(cells) == len(header.headings) and not any(c.endswith((",", ";")) for c in cells):
            return separator
    return header.separator


def _other_layouts(file: str, header: Header, lines: Sequence[str]) -> Iterator[Cells]:
    """Readings of rows that do not match the header cell for cell, yet can't be mistaken."""
    try:
        if header.separator == "\t":  # columns aligned with runs of tabs
            packed = [re.sub(r"\t[\t ]*", "\t", line.strip()) for line in lines]
            text = "\t".join(filter(None, header.headings))
            yield _read(file, split_header(header.line, text, "\t", header.commented), packed)
        elif header.separator == " ":  # a printed data frame, whose index has no heading
            shifted = {column: index + 1 for column, index in header.columns.items()}
            header = header._replace(headings=["", *header.headings], columns=shifted)
            indices = [cells[0] for _, cells in _records(file, header, lines)]
            counted = ([str(i + start) for i in range(len(indices))] for start in (0, 1))
            if len(indices) > 1 and "mu" in shifted and indices in counted:
                yield _read(file, header, lines)
    except InputError:
        return


def _read(file: str, header: Header, lines: Sequence[str]) -> Cells:
    found = Cells(file, header, [], {column: [] for column in header.columns})
    width, first = len(header.headings), min(header.columns.values())
    unnamed = [index for index in range(first, width) if not header.headings[index]]
    for number, cells in _records(file, header, lines):
        where = f"{file}, line {number}"
        if len(cells) < width or any(cells[width:]):
            raise _miscount(where, header, cells)
        if cells[:width] == header.headings:
            raise InputError(f"{where}: a second header; a table holds one grasp, under one header")
        if stray := [index for index in unnamed if cells[index]]:
            value = quoted(cells[stray[0]])
            raise InputError(f"{where}, column {stray[0] + 1}: {value} has no heading; give it one")
        found.lines.append(number)
        for column, index in header.columns.items():
            found.columns[column].append(cells[index])
    if not found.lines:
        raise InputError(f"{file}, line {header.line}: there are no contacts below the header")
    return found


def _miscount(where: str, header: Header, cells: list[str]) -> InputError:
    width, separator = len(header.headings), header.separator
    if len(cells) < width:
        remedy = f"expected a cell for each, with {_SEPARATOR_NAMES[separator]} between"
    elif separator == ",":
        remedy = "decimal commas need semicolons between the cells, and names with commas, quotes"
    else:
        remedy = f"put quotes around a name that has {_SEPARATOR_NAMES[separator]} in it"
    return InputError(
        f"{where}, column {min(len(cells), width) + 1}: the row has {len(cells)} "
        f"cell{'s' * (len(cells) != 1)} and the header {width}; {remedy}"
    )


def _records(file: str, header: Header, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The rows that are neither empty nor comments, with their line numbers."""
    numbered = enumerate(itertools.islice(lines, header.line, None), header.line + 1)
    following, count = (f"{line}\n" for _, line in numbered), 0
    for number, line in numbered:
        where = f"{file}, line {number}"
        if line.lstrip().startswith(("#", "```")):
            _check_comment(where, header, line.strip())
        elif line.strip() and any(cells := _split(where, line, following, header.separator)):
            if (count := count + 1) > limits.CONTACTS:
                raise InputError(f"{where}: the limit is {limits.CONTACTS:,} contacts")
            yield number, cells


def _split(where: str, line: str, following: Iterator[str], separator: str) -> list[str]:
    """One row, which a quoted cell may carry on into the following lines."""
    if separator == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    source = itertools.chain([f"{line}\n"], itertools.islice(following, limits.TITLE_LINES))
    try:
        cells = [
            c.strip() for c in next(csv.reader(source, delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        raise InputError(f"{where}: a quote is never closed") from None
    for index, cell in enumerate(cells):
        if any(part.count(separator) >= 3 and _digits(part) for part in cell.split("\n")[1:]):
            raise InputError(f"{where}, column {index + 1}: a quote is not closed within its row")
    return cells


def _digits(text: str) -> bool:
    return sum(map(str.isdigit, text)) >= 4


def _check_comment(where: str, header: Header, line: str) -> None:
    """A contact named "#1", or a spreadsheet's "#N/A", must not vanish as a comment."""
    cells = line.split(None if header.separator == " " else header.separator)
    numbers = sum(bool(_NUMERIC.fullmatch(cell.strip(' "'))) for cell in cells[1:])
    first = cells[0].strip()
    if len(cells) < len(header.headings) or numbers < 3 or line.startswith("# "):
        return
    numeric_first = any(i == 0 and column != "name" for column, i in header.columns.items())
    if not (numeric_first and _NUMERIC.fullmatch(first.lstrip("#"))):
        raise InputError(
            f"{where}, column 1: {quoted(first)} may be a cell or start a comment; "
            "give a number, put a name in quotes, or put a space after a comment's #"
        )
