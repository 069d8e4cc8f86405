"""Which column holds what, by one or two rows of headings."""

import itertools
import re
from typing import NamedTuple

from graspopt.files import limits
from graspopt.files.table.headings import VECTORS, Meaning, is_unit, meaning, split_unit, unit_of
from graspopt.files.table.sheet import Row

_INDEX = re.compile(r"|#|index|unnamed: ?\d+(?:_level_\d+)?", re.IGNORECASE)
_AXIS = re.compile(r"[xyz0-3]")


class Header(NamedTuple):
    """The headings, and what they mean.

    Attributes:
        row: The headings, on the last of their lines.
        columns: The index of each known column. Those of a vector in one cell share theirs.
        units: The unit of each known column, or "".
        repeats: For each heading that names a column a second time, its index and the column.
    """

    row: Row
    columns: dict[str, int]
    units: dict[str, str]
    repeats: list[tuple[int, str]]

    @property
    def complete(self) -> bool:
        return {"x", "y", "nx", "ny"} <= self.columns.keys()

    @property
    def packed(self) -> list[tuple[str, ...]]:
        """The columns of each vector that stands in one cell."""
        at = self.columns.get
        return [axes for axes in VECTORS.values() if at(axes[0], -1) == at(axes[1])]

    @property
    def unread(self) -> dict[int, str]:
        """The headings that mean nothing here, by index, but for those of a pandas index."""
        read = set(self.columns.values())
        cells = enumerate(self.row.cells)
        return {i: cell for i, cell in cells if i not in read and not _INDEX.fullmatch(cell)}


def read_header(row: Row) -> Header:
    """A row as headings. Where two name one column, its own name wins over a synonym."""
    cells = list(row.cells)
    while cells and not cells[-1]:
        cells.pop()
    header = Header(row._replace(cells=cells), {}, {}, [])
    meanings = [meaning(cell) for cell in cells[: limits.TABLE_COLUMNS]]
    ranks: dict[str, int] = {}
    known = [(index, found) for index, found in enumerate(meanings) if found.column]
    for index, found in sorted(known, key=lambda each: each[1].rank):
        columns = _columns_of(found, meanings)
        taken = [column for column in columns if column in ranks]
        is_other_name = found.column == "name" and found.rank > 0  # the first of them will do
        if taken and ranks[taken[0]] == found.rank and not is_other_name:
            header.repeats.append((index, taken[0]))
        elif not taken:
            for column in columns:
                header.columns[column], header.units[column] = index, found.unit
                ranks[column] = found.rank
    return header


def joined(upper: Row, lower: Row) -> Row:
    """Two rows of headings as one: "Position (mm)" over "x", "y" and "z", or units over names."""
    cells, group = [], ""
    width = limits.TABLE_COLUMNS
    for above, below in itertools.zip_longest(
        upper.cells[:width], lower.cells[:width], fillvalue=""
    ):
        above, below = ("" if _INDEX.fullmatch(cell) else cell for cell in (above, below))
        group = above or (group if _continues(group, below) else "")
        cells.append(_joined_heading(group, below))
    return lower._replace(cells=cells + lower.cells[width:])


def _continues(group: str, below: str) -> bool:
    """Whether a heading further left spans this one too, as a merged cell does."""
    name = split_unit(below)[0]
    if name in ("y", "z", "ny", "nz", "1", "2", "3"):
        return True
    return name in ("min", "max") and split_unit(group)[0] != ""


def _joined_heading(above: str, below: str) -> str:
    if not (above and below):
        return above or below
    name, unit = split_unit(below)
    group, group_unit = ("", unit_of(above)) if is_unit(above) else split_unit(above)
    path = ".".join([*group.split(), name])  # "pad position" over "x" reads as pad.position.x
    own = meaning(name).column
    if meaning(path).column is not None:
        name = path
    elif _AXIS.fullmatch(name) and meaning(group).column != own:
        name = f"{group} {name}"  # the axis of something else, such as a force
    elif own is None:
        return below
    units = " or ".join(dict.fromkeys(filter(None, (group_unit, unit))))
    return f"{name} ({units})" if units else name


def _columns_of(found: Meaning, meanings: list[Meaning]) -> tuple[str, ...]:
    if found.column not in VECTORS:
        return () if found.column is None else (found.column,)
    axes = VECTORS[found.column]
    if found.component is None:
        return axes
    # ParaView and NumPy count from 0, and MATLAB and R from 1.
    digits = {each.component for each in meanings if each.column == found.column} - {None}
    if digits not in ({0, 1}, {0, 1, 2}, {1, 2}, {1, 2, 3}):
        return ()
    return (axes[found.component - (0 not in digits)],)
