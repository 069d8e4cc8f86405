"""What delimited text and a workbook's sheet have in common: numbered rows of cells."""

import re
from collections.abc import Iterator
from typing import NamedTuple, Protocol

_NUMBER = re.compile(r"[-+−–]?[.,]?\d[\d.,]*(?:[eE][-+]?\d+)?")
_BETWEEN_NUMBERS = re.compile(r'[\s,;|"()[\]{}]+')


class StoredNumber(str):
    """A cell that a workbook stores as a number, so that its decimal mark is in no doubt."""

    __slots__ = ()


class Row(NamedTuple):
    """The cells that start on one line. A workbook's rows have the separator ""."""

    line: int
    cells: list[str]
    separator: str = ""
    commented: bool = False

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))


class Sheet(Protocol):
    """A source of rows.

    Attributes:
        name: How messages refer to it.
        top: For each of the first lines that is not empty, every way to split it into cells.
    """

    name: str
    top: list[list[Row]]

    def place(self, line: int, column: int | None = None) -> str:
        """The name, with a line or with a cell of it. Columns count from 0."""

    def rows_below(self, header: Row, numeric_first: bool) -> Iterator[Row]:
        """The rows that are not empty. `numeric_first`: whether the first column holds numbers."""


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def count_numbers(text: str) -> int:
    """How many numbers a line has, whatever separates them."""
    return sum(map(is_number, _BETWEEN_NUMBERS.split(text)))


def row_length(text: str) -> int:
    """`count_numbers`, if the line has little else; otherwise 0."""
    numbers, words = count_numbers(text), sum(map(bool, _BETWEEN_NUMBERS.split(text)))
    return numbers if numbers >= max(4, words - 3) else 0
