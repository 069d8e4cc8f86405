"""Keeping the plans that differ from each other, and deciding when a search is over."""

import math
from collections import Counter

import numpy as np

from graspopt.planning.task import Failure, Found, Miss, Round
from graspopt.planning.terms import last_easing

_APART = 0.12  # of the hand's size, for a fingertip or the palm
_BASE_APART, _BASE_TURN = 0.08, 0.2  # of that size, and in rad
_PATIENCE = 150  # rounds without a new plan, once the terms are as easy as they get
_HOPELESS = 20  # rounds in which nothing fits between the fingers
_MISSES = 3


class Selection:
    """Takes the rounds in order, so that what it keeps does not depend on who ran them.

    Attributes:
        failures: How many candidates each check has dropped.
        misses: Those that came nearest to a grip.
        refusal: See `Round`.
    """

    def __init__(self, count: int) -> None:
        self.count, self.rounds, self.alike = count, 0, 0
        self.failures, self.misses = Counter[Failure](), list[Miss]()
        self._kept: list[Found] = []
        self._last_new, self.refusal = 0, ""

    def add(self, latest: Round) -> None:
        """A plan that is like a kept one takes its place if it is better."""
        self.rounds, self.failures = latest.number + 1, self.failures + latest.failures
        self.misses = sorted([*self.misses, *latest.misses], key=lambda m: m.shortage)[:_MISSES]
        self.refusal = self.refusal or latest.refusal
        for found in latest.found:
            alike = [i for i, kept in enumerate(self._kept) if _are_alike(found, kept, latest.size)]
            self.alike += bool(alike)
            if not alike:
                self._kept.append(found)
                self._last_new = self.rounds
            elif len(alike) == 1 and found.score > self._kept[alike[0]].score:
                self._kept[alike[0]] = found

    def best(self) -> list[Found]:
        """At most `count`, best first."""
        return sorted(self._kept, key=lambda found: -found.score)[: self.count]

    def is_over(self, is_timed: bool) -> bool:
        """A search that has a time limit uses all of it, unless the object is too wide."""
        if len(self._kept) >= self.count:
            return True
        if self.rounds >= _HOPELESS and set(self.failures) == {Failure.TOO_WIDE} and not self._kept:
            return True
        idle = self.rounds - max(self._last_new, last_easing(self.count))
        return not is_timed and idle >= _PATIENCE


def _are_alike(a: Found, b: Found, size: float) -> bool:
    """Whether the bases are near, or else the palms and the tips, whichever finger each is."""
    cosine = (np.vdot(a.base[:3, :3], b.base[:3, :3]) - 1) / 2
    if math.dist(a.base[:3, 3], b.base[:3, 3]) < _BASE_APART * size and cosine > math.cos(
        _BASE_TURN
    ):
        return True
    if math.dist(a.marks[-1], b.marks[-1]) >= _APART * size:
        return False
    gaps = np.linalg.norm(a.marks[:-1, None] - b.marks[:-1], axis=2)
    return bool(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) < _APART * size)
