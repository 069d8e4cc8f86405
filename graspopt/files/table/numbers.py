"""Cells as numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable

import numpy as np

from graspopt._inputs import Array
from graspopt.files.table.margins import is_missing
from graspopt.files.table.rows import Cells
from graspopt.files.table.sheet import StoredNumber
from graspopt.files.text import quoted

_DEFAULTS = {"torsion": 0.0, "min_force": 0.0, "max_force": math.inf, "adhesion": 0.0}
_INFINITY = ("inf", "+inf", "infinity", "∞", "unlimited")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d+:\d\d:\d\d.*")
_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {0xFEE0 + code: chr(code) for code in b"+,-.0123456789"}  # full-width forms


def _pattern(point: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAINLY_POINTED = re.compile(r"[-+]?\d+\.\d{4,}(?:[eE][-+]?\d+)?", re.ASCII)  # a short cut


def read_numbers(cells: Cells, columns: Iterable[str], decimal: str | None) -> dict[str, Array]:
    """Each column's values. Without `decimal`, the other cells settle what "1,234" means."""
    texts = {
        c: [x if x.isascii() else x.translate(_SIGNS) for x in cells.columns[c]] for c in columns
    }
    distinct = {text for column in texts.values() for text in column if type(text) is str}
    marks = decimal or ".,"
    readings = {text: _readings(text, marks) for text in distinct}
    proven = {mark for found in readings.values() if len(found) == 1 for mark in found}
    if not proven and cells.header.row.separator not in (";", ""):
        proven = {"."}
    values = {}
    for column, found in texts.items():
        values[column] = numbers = np.empty(len(found))
        for row, text in enumerate(found):
            stored = isinstance(text, StoredNumber)
            value = _value(text, column, {".": float(text)} if stored else readings[text], proven)
            if isinstance(value, str):
                raise cells.error(row, column, value)
            numbers[row] = value
    return values


def _readings(text: str, marks: str) -> dict[str, float]:
    """The value that the text has with each decimal mark that it fits."""
    if "." in marks and _PLAINLY_POINTED.fullmatch(text):
        return {".": float(text)}
    return {
        mark: float(re.sub("[ ',]" if mark == "." else "[ '.]", "", text).replace(",", "."))
        for mark in marks
        if _PATTERNS[mark].fullmatch(text)
    }


def _value(text: str, column: str, readings: dict[str, float], proven: set[str]) -> float | str:
    """The number, or what is wrong with the cell."""
    if not readings:
        return _without_number(text, column)
    values = set(readings.values())
    if len(values) > 1:
        # A mark that the table never uses as a decimal mark may be a slip, or may group thousands.
        mark = "." if "." in text else ","
        if proven != {mark}:
            return (
                f"{quoted(text)} may be {min(values, key=abs):g} or {max(values, key=abs):g}; "
                "name the decimal mark with --decimal (decimal= in Python)"
            )
        values = {readings[mark]}
    if not math.isfinite(value := values.pop()):
        return f"{quoted(text)} is not a finite number"
    return value


def _without_number(text: str, column: str) -> float | str:
    if column in _DEFAULTS and is_missing(text):
        return _DEFAULTS[column]
    if column == "max_force" and text.lower() in _INFINITY:
        return math.inf
    if not text:
        return "the cell is empty; expected a number"
    if text.startswith("="):
        return (
            f"{quoted(text)} is a formula with no saved value; calculate and save it in a "
            "spreadsheet, or write the number"
        )
    if _DATE.fullmatch(text):
        return f"{quoted(text)} is a date or a time; format the cell as a number, and type it again"
    return f"{quoted(text)} is not a finite number"
