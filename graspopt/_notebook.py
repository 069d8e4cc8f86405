"""How results show as the value of a notebook's cell."""

import functools
import html
import math
import sys
from collections.abc import Mapping
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from graspopt._text import printable

Columns: TypeAlias = Mapping[str, Any]
"""Sequences of one length, by heading. A cell is text, a truth value, a number or None."""

_ENDS = 5  # rows that a long table keeps at each end
_NO_MATH = "tex2jax_ignore mathjax_ignore"  # or a name with two dollar signs would be typeset


class Text(str):
    """A string that IPython shows as it would be printed."""

    __slots__ = ()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        in_a_container = len(printer.stack) > 1
        printer.text(repr(self) if in_a_container else str(self))

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def readable(text: str) -> str:
    """The text, to be shown with its lines and without quotes.

    Where IPython is not loaded it stays a plain `str`, since some serializers refuse subclasses.
    """
    if "IPython" not in sys.modules:
        return text
    _register_with_yaml()
    return Text(text)


def html_tables(heading: str, *tables: Columns, most_rows: int = 40) -> str:
    """Some lines of text above tables, for a `_repr_html_`. All text is escaped.

    A table without rows is left out, and one with over `most_rows` shows only its ends.
    """
    lines = "<br>".join(_escaped(line) for line in heading.split("\n"))
    body = "".join(_table(columns, most_rows) for columns in tables)
    return f'<div class="{_NO_MATH}"><p style="white-space: pre-wrap">{lines}</p>{body}</div>'


def _table(columns: Columns, most_rows: int) -> str:
    count = len(next(iter(columns.values()), ()))
    if not count:
        return ""

    def row(index: int) -> str:
        return "".join(f"<td>{_escaped(_cell(cells[index]))}</td>" for cells in columns.values())

    if count <= most_rows:
        rows = [row(index) for index in range(count)]
    else:
        gap = f'<td colspan="{len(columns)}">… {count - 2 * _ENDS:,} more rows</td>'
        rows = [*map(row, range(_ENDS)), gap, *map(row, range(count - _ENDS, count))]
    head = "".join(f"<th>{_escaped(heading)}</th>" for heading in columns)
    body = "".join(f"<tr>{cells}</tr>" for cells in rows)
    table = f'<table style="margin: 0 0 1em"><thead><tr>{head}</tr></thead>'
    return f"{table}<tbody>{body}</tbody></table>"


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str | Integral):
        return str(value)
    return "" if value is None or math.isnan(value) else f"{value + 0.0:.4g}"


def _escaped(text: str) -> str:
    return html.escape(printable(text))


@functools.cache
def _register_with_yaml() -> None:
    """PyYAML picks a representer by exact type."""
    from yaml.representer import Representer, SafeRepresenter

    for each in (SafeRepresenter, Representer):
        each.add_representer(Text, lambda dumper, text: dumper.represent_str(str(text)))
