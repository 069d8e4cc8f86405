"""A first pass over a workbook's XML, which enforces the limits before openpyxl builds anything.

It also notes what openpyxl's streaming reader leaves out: merged cells, hidden rows, and formulas
that were never calculated.
"""

import io
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

from openpyxl.utils.cell import coordinate_to_tuple

from graspopt.errors import InputError
from graspopt.files import limits

_BLOCK = 1 << 16
_CELL_ELEMENTS = frozenset(("row", "c", "v", "f", "is", "si", "t"))
_ROW_ELEMENTS = 100_000  # a sheet has 16,384 columns
_DEEPEST = 100


@dataclass
class Marks:
    """What one sheet's values do not show. Rows and columns count from 1.

    Attributes:
        formulas: The text of each formula that has no value, by row and then column.
        zeros: The same for formulas whose value is 0.
        merged: For the first cell of each merged range, by row and then column, its last row.
    """

    formulas: dict[int, dict[int, str]] = field(default_factory=dict)
    zeros: dict[int, dict[int, str]] = field(default_factory=dict)
    merged: dict[int, dict[int, int]] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)


def scan(name: str, data: bytes) -> dict[str, Marks]:
    """The marks of each part of the archive, by its path."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        _check_directory(name, members)
        scanner = _Scanner(name)
        marks = {member.filename: scanner.read(archive, member) for member in members}
    if scanner.recalculates:  # a program that can't calculate writes 0, and asks for this
        for each in marks.values():
            for row, zeros in each.zeros.items():
                each.formulas.setdefault(row, {}).update(zeros)
    return marks


def _check_directory(name: str, members: list[zipfile.ZipInfo]) -> None:
    if len(members) > limits.WORKBOOK_PARTS:
        raise InputError(
            f"{name} has {len(members):,} parts; the limit is {limits.WORKBOOK_PARTS:,}"
        )
    if (size := sum(each.file_size for each in members)) > limits.WORKBOOK_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {size:,} bytes; the limit is {limits.WORKBOOK_UNPACKED_BYTES:,}"
        )
    paths = {each.filename for each in members}
    if "[Content_Types].xml" not in paths or "xl/workbook.bin" in paths:
        batch = any(path.endswith(".npy") for path in paths)
        remedy = "it holds NumPy arrays, which are a batch" if batch else "save it as .xlsx or CSV"
        raise InputError(f"{name} is an archive, but not an .xlsx workbook; {remedy}")
    if any(x.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for x in members):
        raise InputError(f"{name} is not packed as a workbook is; save it again as .xlsx")


class _Scanner:
    """Counts the elements of all parts, and collects the marks of the part that it is reading."""

    def __init__(self, name: str) -> None:
        self.recalculates = False
        self._name = name
        self._cell_elements = self._other_elements = self._sheets = 0

    def read(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Marks:
        """Read a part to its end, where zipfile checks its size and its checksum."""
        self._marks, self._depth, self._row, self._row_start = Marks(), 0, 0, -1
        self._cell: dict[str, str] = {}
        self._last_named, self._cells_since = "", 0
        self._texts: dict[str, list[str]] = {}  # of a formula's cell, by element
        self._parser = parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        is_xml = True
        with archive.open(member) as source:
            while block := source.read(_BLOCK):
                try:
                    is_xml = is_xml and bool(parser.Parse(block))
                except expat.ExpatError:  # a picture, or damage that openpyxl will meet too
                    is_xml = False
        return self._marks

    def _refuse_doctype(self, *_: object) -> None:
        raise InputError(f"{self._name} has an XML document type, which no workbook needs")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._depth += 1
        self._count(tag)
        if tag == "c":
            self._cell, self._cells_since = attributes, self._cells_since + 1
            if "r" in attributes:
                self._last_named, self._cells_since = attributes["r"], 0
        elif tag == "f" or (tag == "v" and self._texts):
            self._parser.CharacterDataHandler = self._texts.setdefault(tag, []).append
        elif tag == "row":
            self._row = int(float(attributes.get("r", self._row + 1)))
            self._last_named, self._cells_since, self._row_start = "", 0, self._cell_elements
            if attributes.get("hidden") in ("1", "true"):
                self._marks.hidden_rows.add(self._row)
        elif tag == "mergeCell" and ":" in attributes.get("ref", ""):
            (row, column), (last, _) = map(coordinate_to_tuple, attributes["ref"].split(":"))
            self._marks.merged.setdefault(row, {})[column] = last
        elif tag == "calcPr":
            self.recalculates = attributes.get("fullCalcOnLoad") in ("1", "true")

    def _end(self, tag: str) -> None:
        self._depth -= 1
        tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row_start = -1
        if self._texts:
            self._parser.CharacterDataHandler = None
            if tag == "c" and self._row_start >= 0:
                self._note_formula()
            if tag not in ("f", "v") or self._row_start < 0:
                self._texts = {}

    def _note_formula(self) -> None:
        value = "".join(self._texts.get("v", ())).strip()
        unsaved = not value and not (self._cell.get("t") == "str" and "v" in self._texts)
        if unsaved or value == "0":
            named = coordinate_to_tuple(self._last_named)[1] if self._last_named else 0
            found = self._marks.formulas if unsaved else self._marks.zeros
            text = f"={''.join(self._texts['f'])}"
            found.setdefault(self._row, {})[named + self._cells_since] = text

    def _count(self, tag: str) -> None:
        if tag in _CELL_ELEMENTS:
            self._cell_elements += 1
            if self._cell_elements > limits.WORKBOOK_CELL_ELEMENTS:
                raise self._too_many("XML elements for cells", limits.WORKBOOK_CELL_ELEMENTS)
            if 0 <= self._row_start < self._cell_elements - _ROW_ELEMENTS:
                raise self._too_many("XML elements in one row", _ROW_ELEMENTS)
        else:
            self._other_elements += 1
            self._sheets += tag == "sheet"
            if self._other_elements > limits.WORKBOOK_OTHER_ELEMENTS:
                raise self._too_many("XML elements beside cells", limits.WORKBOOK_OTHER_ELEMENTS)
            if self._sheets > limits.WORKBOOK_SHEETS:
                raise self._too_many("sheets", limits.WORKBOOK_SHEETS)
        if self._depth > _DEEPEST:
            raise self._too_many("levels of XML", _DEEPEST)

    def _too_many(self, things: str, limit: int) -> InputError:
        return InputError(f"{self._name} has too many {things}; the limit is {limit:,}")
