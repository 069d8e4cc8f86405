"""Writing rows as CSV or as an .xlsx workbook, in which text stays text."""

import codecs
import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias

from graspopt._output import replacing
from graspopt.errors import InputError
from graspopt.files.limits import CELL_LENGTH
from graspopt.files.text import quoted

Value: TypeAlias = str | float

# A spreadsheet that splits on another separator starts a cell after any of these.
_FORMULA = re.compile(r"(^|[,;\t\r\n])(?=[ \"]*[=+\-@＝＋－＠])|^(?=[\t\r\n])")
# What XML can't hold or would change, and an underscore that would read as such an escape.
_NEEDS_ESCAPE = re.compile(r"[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def is_workbook(file: Path) -> bool:
    return file.suffix.lower() == ".xlsx"


def write_table(
    file: Path, title: str, rows: Iterable[Sequence[Value]], *, is_ascii: bool = True
) -> None:
    """Write the rows, of which the first is the header, whole or not at all. NaN is left empty.

    Args:
        title: The name of a workbook's sheet.
        is_ascii: Whether all the text is. Excel reads other CSV only after a byte-order mark,
            which other readers are better off without.
    """
    with replacing(file) as stream:
        if is_workbook(file):
            _write_workbook(stream, title, rows)
            return
        encode = codecs.getwriter("ascii" if is_ascii else "utf-8-sig")
        lines = csv.writer(encode(stream, "backslashreplace"))
        lines.writerows([_csv_cell(value) for value in row] for row in rows)


def _csv_cell(value: Value) -> Value:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return "" if math.isnan(value) else value


def _write_workbook(stream: IO[bytes], title: str, rows: Iterable[Sequence[Value]]) -> None:
    from openpyxl import Workbook  # it is slow to import
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    book.properties.creator = "graspopt"
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    try:
        for row in rows:
            sheet.append([_filled(WriteOnlyCell(sheet), value) for value in row])
    except BaseException:
        sheet.close()  # or its writer complains when it is collected
        raise
    book.save(stream)


def _filled(cell: Any, value: Value) -> Any:
    """Left to itself, openpyxl takes "=1+1" for a formula, and rounds numbers to 16 digits."""
    if isinstance(value, bool):
        return value
    if not isinstance(value, str):
        if math.isnan(value):
            return None
        cell.value = repr(value)
        cell.data_type = "n" if math.isfinite(value) else "s"
        return cell
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    if len(text) > CELL_LENGTH:
        raise InputError(
            f"{quoted(value)} is too long for a workbook, whose limit is {CELL_LENGTH:,} "
            "characters in a cell; shorten it, or write CSV"
        )
    cell.value = text
    cell.data_type, cell.number_format = "s", "@"  # the format keeps it text when it is edited
    return cell if text else None
