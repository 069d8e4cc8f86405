"""Each contact's friction disc: its cone seen along the normal, cut at a normal force of 1."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array
from graspopt._text import printable
from graspopt.errors import InputError
from graspopt.grasp import Solution
from graspopt.grasp.explain.diagnosis import AT_LIMIT
from graspopt.viz import palette, sections
from graspopt.viz.frame import Contacts, read
from graspopt.viz.marks import Mark, marks_in
from graspopt.viz.text import percent
from graspopt.viz.tick import checked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 4
_MAX_DISCS = 64
_MARGIN = 1.45  # the axes' limit, over the largest coefficient


def plot_friction(solution: Solution, *, measured: ArrayLike | None = None) -> "Figure":
    """A matplotlib figure of each contact's force in its friction disc, all on one scale.

    The axes are f₁/fₙ and f₂/fₙ, where fₙ is what presses, without adhesion. A force on the rim is
    about to slip. It needs no display: call the figure's `savefig`, or make it a cell's value.

    Args:
        solution: Of any status. Without forces it shows the discs, and which contacts slip.
        measured: (k, 3) The forces that really act on the object, in N, in the world frame.

    Raises:
        InputError: If an argument is bad, or there are more than 64 contacts.
        ImportError: Without the extra `plot`.
    """
    contacts = read(*checked(solution, None, measured)).contacts
    count = len(contacts.names)
    if count > _MAX_DISCS:
        raise InputError(
            f"solution has {count} contacts; a figure holds {_MAX_DISCS}, and viz.table any number"
        )
    try:
        from graspopt.viz.cell_figure import CellFigure
    except ImportError as error:
        raise ImportError('plot_friction needs matplotlib: pip install "graspopt[plot]"') from error
    columns, rows = min(count, _COLUMNS), math.ceil(count / _COLUMNS)
    figure = CellFigure((2.7 * max(columns, 2), 2.9 * rows + 0.8), layout="constrained")
    figure.suptitle(solution.message, wrap=True, fontsize=11)
    limit = _MARGIN * (contacts.friction[:, :2].max(initial=0.0) or 1.0)
    entries: dict[str, Any] = {}
    for index in range(count):
        axes = figure.add_subplot(rows, columns, index + 1)
        _disc(axes, contacts, index, limit)
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(),
            list(entries),
            loc="outside lower center",
            ncols=len(entries),
            frameon=False,
        )
    return figure


def _disc(axes: Any, contacts: Contacts, index: int, limit: float) -> None:
    outline = sections.outline(contacts.norms[index]) * contacts.friction[index, :2]
    use, bits = contacts.use[index], int(contacts.marks[index])
    color = palette.QUIET if math.isnan(use) else palette.use_color(use)
    axes.fill(*outline.T, facecolor=f"{color}30", edgecolor=color, linewidth=1.8)
    if contacts.sliding_share[index] < AT_LIMIT:
        inner = contacts.sliding_share[index] * outline
        axes.fill(*inner.T, fill=False, edgecolor=palette.QUIET, ls="--", label="left by spin")
    if not math.isnan(use):
        x, y = _ratio(contacts.pressing(contacts.forces)[index], use, limit)
        axes.plot([0, x], [0, y], color=color)
        axes.plot(x, y, "o", color=color, markeredgecolor=palette.INK, ms=9, label="commanded")
    measured_use = contacts.measured_use[index]
    if not math.isnan(measured_use):
        x, y = _ratio(contacts.pressing(contacts.measured)[index], measured_use, limit)
        if bits & Mark.OUTSIDE.bit:
            axes.plot(x, y, "X", color=palette.FAULT, ms=10, label="measured, outside")
        else:
            axes.plot(x, y, "D", color=palette.INK, fillstyle="none", ms=7, label="measured")
    state = [] if math.isnan(use) else [percent(use)]
    state += [mark.word for mark in marks_in(bits)[:1]]
    title = f"{printable(contacts.names[index])}\n{', '.join(state)}"
    axes.set_title(title, fontsize=9, parse_math=False, usetex=False)
    axes.set(xlim=(-limit, limit), ylim=(-limit, limit), aspect="equal")
    axes.set(xlabel="$f_1 / f_n$", ylabel="$f_2 / f_n$", axisbelow=True)
    axes.grid(color="#e6e9ee")
    axes.spines[["top", "right"]].set_visible(False)


def _ratio(pressing: Array, use: float, limit: float) -> list[float]:
    """(f₁, f₂) / fₙ, brought to the border of the plot if it lies beyond."""
    normal, *across = pressing
    divisor = max(normal, np.abs(across).max() / (0.95 * limit))
    return [each / divisor for each in across] if use and divisor > 0 else [0.0, 0.0]
