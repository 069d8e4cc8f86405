"""The sheet of an .xlsx workbook that holds the contacts, read through openpyxl."""

import contextlib
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import get_column_letter

from graspopt._inputs import choice
from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.table.delimited import Delimited
from graspopt.files.table.header import likeliest_header
from graspopt.files.table.rows import Cells, read_cells
from graspopt.files.table.sheet import Row, Sheet, StoredNumber
from graspopt.files.table.workbook_scan import Marks, scan
from graspopt.files.text import quoted

_MOST_ROWS = limits.TITLE_LINES + limits.CONTACTS + limits.NOTE_ROWS
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


def read_workbook(name: str, data: bytes, wanted: str | None) -> tuple[Cells, list[str]]:
    """The cells of the sheet that is wanted, or of the only one with contacts, and any warnings."""
    with _blamed(name):
        marks = scan(name, data)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read()
        paths = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        sheets = {
            each.title: _Worksheet(name, each, marks[paths[each.title]])
            for each in reader.wb.worksheets
        }
    if not sheets:
        raise InputError(f"{name} has no sheet that can be read; save it as an ordinary .xlsx")
    title = _with_contacts(name, sheets) if wanted is None else choice(wanted, "sheet", sheets)
    sheet = sheets[title]
    cells = read_cells(sheet.as_text() or sheet)
    doubts = []
    if wanted is None and not sheet.visible:
        doubts.append(f"{sheet.name}: hidden, but read, as no other sheet has a complete header")
    if hidden := [line for line in cells.lines if line in sheet.marks.hidden_rows]:
        others = f" and {len(hidden) - 1:,} more" * (len(hidden) > 1)
        doubts.append(f"{sheet.place(hidden[0])}{others}: hidden, but read like the other contacts")
    return cells, doubts


@contextlib.contextmanager
def _blamed(name: str) -> Iterator[None]:
    """openpyxl warns of features that it drops, and raises whatever its parsers run into."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = str(error.__cause__ or error).partition("\n")[0][:200]
        raise InputError(f"{name} is a damaged workbook, or is cut short: {cause}") from None


class _Worksheet:
    """A `Sheet` of a workbook."""

    def __init__(self, file: str, source: Any, marks: Marks) -> None:
        self.name = f"{file}, sheet {quoted(source.title)}"
        self.marks, self.visible, self._source = marks, source.sheet_state == "visible", source
        source.reset_dimensions()  # some programs state them wrongly
        self.top = [[row] for row in self._rows(limits.TITLE_LINES)]

    def place(self, line: int, column: int | None = None) -> str:
        where = f"row {line}" if column is None else f"cell {get_column_letter(column + 1)}{line}"
        return f"{self.name}, {where}"

    def rows_below(self, header: Row, numeric_first: bool) -> Iterator[Row]:
        for row in self._all_rows():
            if row.line > header.line:
                alone = sum(map(bool, row.cells)) == 1
                yield row._replace(commented=alone and row.text.startswith("# "))

    def as_text(self) -> Sheet | None:
        """A spreadsheet that opens CSV with the wrong separator puts each line in one cell."""
        if not self.top or any(len(row.cells) > 1 for [row] in self.top):
            return None
        lines = {row.line: row.text for row in self._all_rows()}
        return Delimited(self.name, [lines.get(i + 1, "") for i in range(max(lines))])

    def _all_rows(self) -> list[Row]:
        if len(rows := self._rows(_MOST_ROWS + 1)) > _MOST_ROWS:
            raise InputError(
                f"{self.name} has over {_MOST_ROWS:,} rows; "
                f"the limit is {limits.CONTACTS:,} contacts"
            )
        return rows

    def _rows(self, most: int) -> list[Row]:
        with _blamed(self.name):
            return list(itertools.islice(self._filled_rows(), most))

    def _filled_rows(self) -> Iterator[Row]:
        merged: dict[int, tuple[str, int]] = {}  # by column, a value and the last row that has it
        characters = cells = 0
        for line, values in enumerate(self._source.iter_rows(values_only=True), 1):
            if (cells := cells + len(values)) > limits.SHEET_CELLS:
                raise self._too_many("cells, with the empty ones between", limits.SHEET_CELLS)
            if line > limits.WORKBOOK_ROWS:
                raise self._too_many("rows", limits.WORKBOOK_ROWS)
            unsaved = self.marks.formulas.get(line, {})
            if values.count(None) == len(values) and not unsaved:
                continue
            found = {i: _text(value) for i, value in enumerate(values, 1) if value is not None}
            found |= {i: text for i, text in unsaved.items() if i <= len(values)}
            found |= {i: text for i, (text, last) in merged.items() if line <= last}
            merged = {i: each for i, each in merged.items() if line < each[1]}
            for i, last in self.marks.merged.get(line, {}).items():
                if i in found and i <= limits.TABLE_COLUMNS:
                    merged[i] = found[i], last
            if max(map(len, found.values()), default=0) > limits.CELL_LENGTH:
                raise self._too_many(f"characters in a cell of row {line}", limits.CELL_LENGTH)
            if (characters := characters + sum(map(len, found.values()))) > limits.TABLE_BYTES:
                raise self._too_many("characters", limits.TABLE_BYTES)
            if width := max((i for i, text in found.items() if text), default=0):
                yield Row(line, [found.get(i + 1, "") for i in range(width)])

    def _too_many(self, things: str, limit: int) -> InputError:
        return InputError(f"{self.name} has too many {things}; the limit is {limit:,}")


def _text(value: object) -> str:
    if isinstance(value, str):
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value).strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value))
    return str(value)


def _with_contacts(name: str, sheets: dict[str, _Worksheet]) -> str:
    """The title of the one sheet with a header, or of the nearest. Hidden sheets come last."""

    def merit(sheet: _Worksheet) -> tuple[bool, bool, int, bool]:
        header, _ = likeliest_header(sheet.as_text() or sheet)
        complete = header is not None and header.complete
        known = 0 if complete or header is None else len(header.columns)
        return complete, sheet.visible, known, bool(sheet.top)

    merits = {title: merit(sheet) for title, sheet in sheets.items()}
    best = max(merits.values())
    titles = [title for title in sheets if merits[title] == best]
    if best[0] and len(titles) > 1:
        raise InputError(
            f"{name}: the sheets {', '.join(map(quoted, titles[:12]))} all hold contacts; "
            "pick one with --sheet (sheet= in Python)"
        )
    return titles[0]
