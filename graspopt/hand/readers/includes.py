"""Size limits on an MJCF file's includes and replicated elements."""

import math
import os
from pathlib import Path

from graspopt.hand.readers import markup
from graspopt.shapes.reading import read_bytes

_MULTIPLIERS = ("replicate", "composite", "flexcomp")
_MOST_COPIES = 10_000  # MuJoCo takes seconds over this many


def check_expansion(top: markup.Element, file: Path) -> None:
    """Refuse what MuJoCo would expand past the limits. Other faults are MuJoCo's to report."""
    pending, seen, copies = [(top, file, 1)], {file}, 0
    while pending:
        element, source, times = pending.pop()
        if element.tag in _MULTIPLIERS:
            times *= _factor(element.attributes.get("count", ""))
        copies += times - 1
        if copies > _MOST_COPIES:
            raise element.error(f"is copied past the limit of {_MOST_COPIES:,} elements in all")
        pending += [(child, source, times) for child in element.children]
        if element.tag == "include":
            name = element.attributes.get("file", "")
            places = (Path(os.path.abspath(each.parent / name)) for each in (file, source))
            found = next(filter(os.path.isfile, places), None)
            if found is not None and found not in seen:
                seen.add(found)
                content = read_bytes(found, markup.LARGEST_FILE)[1]
                pending.append((markup.parse(content, found.name), found, times))


def _factor(count: str) -> int:
    try:
        return math.prod(max(int(word), 1) for word in count.split()[:3])
    except ValueError:
        return 1
