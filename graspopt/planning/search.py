"""One round of the search: place preshapes, fit them, and check the best on the exact geometry."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from graspopt._inputs import Array
from graspopt.planning import preshapes
from graspopt.planning.checking import Checker, DroppedError
from graspopt.planning.judge import Judge
from graspopt.planning.kernel import fitting, placing
from graspopt.planning.kernel.candidates import (
    BLOCKED,
    IMBALANCE,
    STRAIN,
    Candidates,
    new_candidates,
)
from graspopt.planning.kernel.contacts import new_contacts
from graspopt.planning.kernel.system import new_system
from graspopt.planning.sites import Sites
from graspopt.planning.task import Failure, Round, Task
from graspopt.planning.terms import FULL, assumed_pad, terms_of_round
from graspopt.planning.world import build_world

_CANDIDATES, _TRIES = 12, 32  # of a round, and the placements that each is the best of
_MOST_ROUGH, _MOST_CHECKED = 8, 4  # of them get a rough grip, and the exact checks
_MISFIT, _IMBALANCE = 0.012, 0.5  # the most that a fit may leave
_SPARE = 0.5  # of the motors' effort, for the loads' levers and for the hand's own weight
# Weights of the wish to be at the centre of mass, in placing and in fitting. Rounds take them in
# turns, as a hollow or a large object can't be held there.
_CENTERINGS = ((1.0, 0.1), (0.1, 0.01))


class Search:
    """A task with its geometry prepared. Threads may share it."""

    def __init__(self, task: Task) -> None:
        self._task, self._judge = task, Judge(task)
        self._model, every = preshapes.study(self._judge.mechanism)
        self._strain = _bearable_strain(task)
        self._preshapes = every.strong(self._strain)
        self._is_heavy = self._strain < np.median(every.strains)
        obstacles = [each for _, each in task.obstacles]
        self._world = build_world(task.shape, obstacles, self._model.size)
        widest = every.templates.widths[-1] / preshapes.WIDEST
        self._sites = Sites(task.shape, self._world.solid.field, widest)

    def run(self, number: int) -> Round:
        """The round of this number, which depends on no other."""
        task, model = self._task, self._model
        to_place, to_fit = _CENTERINGS[number % (4 if self._is_heavy else 2) == 1]
        to_fit *= not self._sites.are_few
        batch, aheads = self._placed(np.random.default_rng([task.seed, number]), to_place)
        failures = Counter({Failure.TOO_WIDE: _CANDIDATES - len(aheads)})
        terms = terms_of_round(number, task.wanted, assumed_pad(model, task.options))
        checker, found, left = Checker(self._judge, model, self._world, terms), [], _MOST_CHECKED
        for i in self._fitted(batch, to_fit, failures)[:_MOST_ROUGH]:
            try:
                if not model.is_geared:  # flat jaws touch in patches, which a fit does not know
                    checker.try_rough_grip(batch, i)
                left -= 1
                found.append(checker.check(batch, i, aheads[i]))
            except DroppedError as dropped:
                failures[dropped.failure] += 1
            if not left or len(found) == task.wanted:
                break
        misses = sorted(checker.misses, key=lambda each: each.shortage)[:1]
        return Round(number, model.size, found, failures, misses, checker.refusal)

    def _placed(self, rng: np.random.Generator, centering: float) -> tuple[Candidates, Array]:
        """First guesses, and for each the way from the palm to the grasp, in its base's frame."""
        shapes, points = self._preshapes, self._sites.draw(rng)
        frames, chosen = np.empty((_CANDIDATES + 1, 4, 4)), np.empty(_CANDIDATES, np.int64)
        draws, size = rng.random((_CANDIDATES, _TRIES, placing.DRAWS)), self._model.size
        placing.place(shapes.templates, points, self._world, size, centering, draws, frames, chosen)
        frames, chosen = frames[:-1][chosen >= 0], chosen[chosen >= 0]
        bases, postures, roles = shapes.bases[chosen], shapes.postures[chosen], shapes.roles[chosen]
        return new_candidates(frames @ bases, postures, roles), bases[:, 2, :3]

    def _fitted(self, batch: Candidates, centering: float, failures: Counter[Failure]) -> list[int]:
        """Those that come out well, the best balanced and the strongest first."""
        linkage, errors = self._model.linkage, batch.errors
        hand = linkage, self._model.skin, new_system(linkage)
        fitting.fit(*hand, self._world, new_contacts(linkage), batch, centering)
        imbalances = errors[:, IMBALANCE] / _IMBALANCE
        fits = (errors[:, :IMBALANCE].max(axis=1) < _MISFIT) & (imbalances < 1)
        is_blocked = errors[:, BLOCKED] > 0.02 * _MISFIT
        failures[Failure.BLOCKED] += int((~fits & is_blocked).sum())
        failures[Failure.NO_FIT] += int((~fits & ~is_blocked).sum())
        ranks = imbalances + errors[:, STRAIN] / self._strain
        return sorted(np.flatnonzero(fits).tolist(), key=ranks.__getitem__)


def _bearable_strain(task: Task) -> float:
    """That of a grasp whose motors can just press hard enough for friction to hold the loads."""
    mu = task.options["mu"]
    most = max(np.max(each) for each in (mu.values() if isinstance(mu, Mapping) else [mu]))
    force = np.linalg.norm(task.loads[:, :3], axis=1).max()
    return float(_SPARE * FULL.friction * most / force) if force and most else math.inf
