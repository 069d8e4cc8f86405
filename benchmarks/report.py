"""What a benchmark returns, and how it is timed."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

_LONGEST_SAMPLE = 0.4  # seconds, unless one call takes more


@dataclass(frozen=True)
class Table:
    """One table of the manual.

    Attributes:
        method: What was measured and how, in a few sentences.
    """

    title: str
    method: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
        return f"### {self.title}\n\n{self.method}\n\n{body}\n"


def best_time(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The least time of some calls, in seconds, after one call that warms up."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def best_times(
    work: dict[Any, Callable[[], object]],
    repeats: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[Any, float]:
    """`best_time` of several things, taken in turns, so that a busy moment slows them all alike.

    Quick ones are called over and over in a sample: a short one has more chances of a quiet moment.
    """
    once = {name: best_time(each, 1, clock) for name, each in work.items()}
    length = min(max(once.values()), _LONGEST_SAMPLE)
    calls = {name: max(round(length / seconds), 1) for name, seconds in once.items()}
    best = dict.fromkeys(work, math.inf)
    for _ in range(repeats):
        for name, each in work.items():
            start = clock()
            for _ in range(calls[name]):
                each()
            best[name] = min(best[name], (clock() - start) / calls[name])
    return best
