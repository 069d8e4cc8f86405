"""Splitting lines of text into cells."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.table.sheet import Row, is_number
from graspopt.files.text import quoted

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}

_COMMENT_MARK = re.compile(r"\s*(#+|%+|//) *")
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[]\S*[)\]])?')


class Delimited:
    """A `Sheet` of text, whose separator is not known until its header is found."""

    def __init__(self, name: str, lines: Sequence[str]) -> None:
        for number, line in enumerate(lines, 1):
            if len(line) > limits.LINE_LENGTH:
                raise InputError(
                    f"{name}, line {number}: {len(line):,} characters; "
                    f"the limit is {limits.LINE_LENGTH:,}"
                )
        self.name, self._lines = name, lines
        filled = ((n, line) for n, line in enumerate(lines, 1) if line.strip(" \t,;"))
        self.top = [_splits(*each) for each in itertools.islice(filled, limits.TITLE_LINES)]

    def place(self, line: int, column: int | None = None) -> str:
        return f"{self.name}, line {line}" + ("" if column is None else f", column {column + 1}")

    def without_runs_of_tabs(self) -> "Delimited":
        """The same text, for columns that are aligned with several tabs."""
        return Delimited(self.name, [re.sub(r"\t[\t ]*", "\t", x.strip()) for x in self._lines])

    def rows_below(self, header: Row, numeric_first: bool) -> Iterator[Row]:
        separator = self._separator_below(header) if header.commented else header.separator
        numbered = enumerate(itertools.islice(self._lines, header.line, None), header.line + 1)
        following = (f"{line}\n" for _, line in numbered)
        for number, line in numbered:
            text = line.strip()
            if text.startswith(("#", "```")):
                cells = text.split(None if separator == " " else separator)
                row = Row(number, [cell.strip() for cell in cells], separator, commented=True)
                self._check_comment(row, len(header.cells), numeric_first)
                yield row
            elif text and not _is_rule(text):
                cells = self._split(number, line, following, separator)
                if any(cells):
                    yield Row(number, cells, separator)

    def _separator_below(self, header: Row) -> str:
        """`numpy.savetxt` writes its header as given, whatever separates the numbers."""
        rows = (line for line in self._lines[header.line :] if line.strip() and "#" not in line)
        first = next(rows, "")
        for separator in (header.separator, *SEPARATORS):
            cells = [cell.strip() for cell in first.split(None if separator == " " else separator)]
            if len(cells) == len(header.cells) and not any(c.endswith((",", ";")) for c in cells):
                return separator
        return header.separator

    def _split(self, number: int, line: str, following: Iterator[str], separator: str) -> list[str]:
        """One row, which a quoted cell may carry on into the following lines."""
        if separator == " ":
            line = " ".join(line.split())
        if '"' not in line:
            return [cell.strip() for cell in line.split(separator)]
        source = itertools.chain([f"{line}\n"], itertools.islice(following, limits.TITLE_LINES))
        try:
            cells = next(csv.reader(source, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"{self.place(number)}: a quote is never closed") from None
        for index, cell in enumerate(cells):
            for part in cell.split("\n")[1:]:
                if part.count(separator) >= 3 and sum(map(str.isdigit, part)) >= 4:
                    where = self.place(number, index)
                    raise InputError(f"{where}: a quote is not closed within its row")
        return [cell.strip() for cell in cells]

    def _check_comment(self, row: Row, width: int, numeric_first: bool) -> None:
        """A contact named "#1", or a spreadsheet's "#N/A", must not vanish as a comment."""
        first, *rest = row.cells
        numbers = sum(is_number(part) for cell in rest for part in re.split(r'[ "()[\]]+', cell))
        if len(row.cells) < width or numbers < 3 or self._is_spaced(row):
            return
        if not (numeric_first and is_number(first.lstrip("#"))):
            raise InputError(
                f"{self.place(row.line, 0)}: {quoted(first)} may be a cell or start a comment; "
                "give a number, put a name in quotes, or put a space after a comment's #"
            )

    def _is_spaced(self, comment: Row) -> bool:
        return self._lines[comment.line - 1].lstrip().startswith("# ")


def _is_rule(text: str) -> bool:
    """Whether a line is only drawn, as under the header of a Markdown table."""
    return not text.strip("-=:+|─ \t") and re.search("[-=─]{3}", text) is not None


def _splits(number: int, line: str) -> list[Row]:
    """The line as headings, by each separator that it has, and last by spaces."""
    mark = _COMMENT_MARK.match(line)
    text = line[mark.end() if mark else 0 :]
    rows = []
    for separator in SEPARATORS:
        if separator == " ":
            cells = [word.strip('"') for word in _WORD.findall(text)]
        elif separator in text:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        else:
            continue
        rows.append(Row(number, [cell.strip() for cell in cells], separator, mark is not None))
    return rows
