"""Writing the performance page and its plot."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from graspopt._compile.lanes import WIDTH

DOCS = Path(__file__).resolve().parents[1] / "docs"
_LIBRARIES = ("numpy", "scipy", "numba", "pin", "clarabel", "ecos", "qoco", "moreau", "cvxpy")
_OPENING = """# Performance

`make bench` writes this page, in about half an hour. Each ratio comes from one run, side by
side, after a check that the answers agree. Times are the best of several repeats. On a shared
machine they vary by a third between runs, and the ratios by a quarter.

**Machine:** {processor}, {cores} cores, {width} lanes; {system}, Python {python}; {libraries}.

![Speed-ups over the peers](images/performance.png)
"""


def _processor():
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return named[1] if named else platform.processor()


def _plot(ratios):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 0.36 * len(ratios) + 0.9), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(list(ratios), [ratio - 1 for ratio in ratios.values()], left=1, height=0.6)
    axes.bar_label(bars, [f"{ratio:.3g}×" for ratio in ratios.values()], padding=4)
    axes.set(xscale="log", xlim=(1, 1.8 * max(ratios.values())), xlabel="times as fast")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(DOCS / "images" / "performance.png", dpi=110)


def write_page(tables):
    _plot({label: ratio for table in tables for label, ratio in table.ratios.items()})
    opening = _OPENING.format(
        processor=_processor(),
        cores=os.cpu_count(),
        width=WIDTH,
        system=platform.system(),
        python=platform.python_version(),
        libraries=", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
    )
    page = "\n".join([opening, *(table.markdown() for table in tables)])
    (DOCS / "performance.md").write_text(page, encoding="utf-8")
