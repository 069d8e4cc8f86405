"""Lines, tables and numbers on standard output. No string is ever read as markup."""

import math
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from graspopt._text import fixed
from graspopt.cli.streams import shown

_BAR = 10
_UNBOUNDED_WIDTH = 100_000
_ASCII_BOX = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, which reads as a verdict


def say(text: str = "", style: str = "") -> None:
    """Print lines. Only the breaks between them may be control characters."""
    for line in text.split("\n"):
        _Console().print(Text(shown(line), style), soft_wrap=True)


def table(columns: Mapping[str, Sequence[str | Text]], words: Iterable[str] = ()) -> None:
    """Print columns by heading: the first and those in `words` flush left, and numbers right.

    The table is as wide as it needs to be: a number that is cut short would be a wrong one.
    """
    left = {next(iter(columns)), *words}
    console = _Console(width=_UNBOUNDED_WIDTH)
    rules = _ASCII_BOX if console.options.ascii_only else box.SIMPLE_HEAD
    grid = Table(box=rules, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for heading in columns:
        grid.add_column(_cell(heading), justify="left" if heading in left else "right")
    for row in zip(*columns.values(), strict=True):
        grid.add_row(*map(_cell, row))
    say()
    console.print(grid)


def figures(values: Iterable[float], largest: float | None = None) -> list[str]:
    """Numbers with their points in line, to four digits of the largest finite one."""
    numbers = [float(value) for value in values]
    if largest is None:
        largest = max((abs(x) for x in numbers if math.isfinite(x)), default=0.0)
    if largest and not 1e-4 <= largest < 1e7:
        return [f"{0.0 if abs(x) < 1e-7 * largest else x:.3e}" for x in numbers]
    decimals = max(3 - math.floor(math.log10(largest or 1.0)), 0)
    return [fixed(x, decimals) for x in numbers]


def vector(values: Iterable[float]) -> str:
    numbers = [float(value) for value in values]
    noise = 1e-7 * max(map(abs, numbers))
    return f"({', '.join(f'{x if abs(x) > noise else 0:.4g}' for x in numbers)})"


def gauge(use: float) -> Text:
    """A share of a limit, as a percentage and a bar."""
    filled = round(_BAR * min(use, 1.0))
    full, empty = "━─" if shown("━─") == "━─" else "#."
    color = "green" if use < 0.7 else "yellow" if use < 0.995 else "dark_orange"
    return Text.assemble(f"{use:4.0%} ", (full * filled, color), (empty * (_BAR - filled), "dim"))


def _cell(content: str | Text) -> Text:
    return content if isinstance(content, Text) else Text(shown(content))
