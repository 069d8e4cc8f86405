"""One round of the search: place preshapes, fit them, and check the best on the exact geometry."""

import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp import Grip
from graspopt.grasp.grip.grip import shortage_of
from graspopt.hand import HandPose
from graspopt.hand.closing import messages
from graspopt.hand.closing.clearance import Clearance, Touch
from graspopt.hand.hand import mechanism_of
from graspopt.planning import preshapes
from graspopt.planning.judge import Judge
from graspopt.planning.kernel import fitting, placing
from graspopt.planning.kernel.finishing import finish, new_finish
from graspopt.planning.kernel.fitting import Candidates
from graspopt.planning.kernel.system import new_system
from graspopt.planning.surfaces import Sampler
from graspopt.planning.task import Failure, Found, Miss, Round, Task
from graspopt.planning.terms import FULL, Terms, assumed_pad, is_seated, terms_of_round
from graspopt.planning.world import build_world
from graspopt.shapes.placement import to_world

_SURFACE_POINTS = 768
_CANDIDATES, _TRIES, _CHECKED = 12, 32, 4
_MISFIT, _IMBALANCE, _CENTERING = 0.012, 0.5, 0.1
_LET_GO_TRIALS, _ROUGH_TRIALS = 12, 1
_SPARE, _TOO_WEAK, _ROUGH = 0.5, 2.2, 8
_ON_THE_WAY = 6
FINISH = np.array([0.35, 8, 0.02, 0.002, 2e-3, 1.0])
TUNING = np.array([18, 0.3, 0.01, 0.002, 0.02, 0.1, 0.04])


class Search:
    """A task with its geometry prepared. Threads may share it."""

    def __init__(self, task: Task) -> None:
        self.task, self.judge = task, Judge(task)
        self.model, every = preshapes.study(self.judge.mechanism)
        self.strain = _bearable_strain(task)
        self.preshapes = every.strong(self.strain)
        self.world = build_world(task.shape, [each for _, each in task.obstacles], self.model.size)
        field = self.world.solid.field
        self.surface = Sampler(field.surface.corners.reshape(-1, 3, 3) + field.origin)

    def run(self, index: int) -> Round:
        """The round of this number, which depends on no other."""
        return _Round(self, index).run()


def _bearable_strain(task: Task) -> float:
    """That of a grasp whose motors can just press hard enough for friction to hold the loads."""
    mu = task.options["mu"]
    most = max(np.max(each) for each in (mu.values() if isinstance(mu, Mapping) else [mu]))
    force = np.linalg.norm(task.loads[:, :3], axis=1).max()
    return float(_SPARE * FULL.friction * most / force) if force else math.inf


class _DroppedError(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class _Round:
    def __init__(self, search: Search, index: int) -> None:
        self._search, self._index, self._judge = search, index, search.judge
        self._model, self._task = model, task = search.model, search.task
        self._terms = terms_of_round(index, task.wanted, assumed_pad(model, task.options))
        self._system = new_system(model.linkage)
        self._failures, self._misses = Counter[Failure](), list[Miss]()

    def run(self) -> Round:
        batch, aheads = self._placed(np.random.default_rng([self._task.seed, self._index]))
        found, left = [], _CHECKED
        for i in self._fitted(batch):
            try:
                if not self._model.is_geared:
                    self._try_rough_grip(batch, i)
                left -= 1
                found.append(self._checked(batch, i, aheads[i]))
            except _DroppedError as dropped:
                self._failures[dropped.failure] += 1
            if not left:
                break
        misses = sorted(self._misses, key=lambda each: each.shortage)[:1]
        return Round(self._index, self._model.size, found, self._failures, misses)

    def _placed(self, rng: np.random.Generator) -> tuple[Candidates, Array]:
        """First guesses, and for each the way from the palm to the grasp, in its base's frame."""
        search, shapes = self._search, self._search.preshapes
        count = _CANDIDATES
        frames, chosen = np.empty((count + 1, 4, 4)), np.empty(count, np.int64)
        draws = rng.random((count, _TRIES, placing.DRAWS))
        points = search.surface.draw(_SURFACE_POINTS, rng)
        placing.place(
            shapes.templates,
            points,
            search.world,
            self._model.size,
            _CENTERING,
            draws,
            frames,
            chosen,
        )
        frames, chosen = frames[:-1][chosen >= 0], chosen[chosen >= 0]
        self._failures[Failure.TOO_WIDE] += count - len(chosen)
        bases, postures, roles = shapes.bases[chosen], shapes.postures[chosen], shapes.roles[chosen]
        return preshapes.new_candidates(frames @ bases, postures, roles), bases[:, 2, :3]

    def _fitted(self, batch: Candidates) -> list[int]:
        """Those that come out well, the best balanced first."""
        model, contacts = self._model, fitting.new_contacts(self._model.linkage)
        fitting.fit(
            model.linkage, model.skin, self._system, self._search.world, contacts, batch, TUNING
        )
        misfits = batch.errors[:, : fitting.IMBALANCE].max(axis=1) / _MISFIT
        imbalances = batch.errors[:, fitting.IMBALANCE] / _IMBALANCE
        fits = np.maximum(misfits, imbalances) < 1
        is_blocked = batch.errors[:, fitting.BLOCKED] > 0.02 * _MISFIT
        self._failures[Failure.BLOCKED] += int((~fits & is_blocked).sum())
        self._failures[Failure.NO_FIT] += int((~fits & ~is_blocked).sum())
        ranks = imbalances + batch.errors[:, fitting.STRAIN] / self._search.strain
        return sorted(np.flatnonzero(fits).tolist(), key=lambda i: ranks[i])[:_ROUGH]

    def _try_rough_grip(self, batch: Candidates, i: int) -> None:
        """A grip on the fitted contacts costs a fraction of making them exact."""
        frame, pieces = self._task.shape.pose, self._model.pieces
        points, normals = to_world(frame, batch.points[i]), -batch.normals[i] @ frame[:3, :3].T
        touches = []
        for carrier in np.flatnonzero(batch.roles[i]).tolist():
            piece = self._model.last_pieces[carrier]
            touches.append(Touch(pieces.links[piece], points[carrier], normals[carrier], piece))
        pose = self._judge.pose(self._coordinates(batch.postures[i]), frame @ batch.bases[i])
        self._grip(pose, touches, self._terms[-1:], _ROUGH_TRIALS, is_rough=True)

    def _checked(self, batch: Candidates, i: int, ahead: Array) -> Found:
        """The cheaper checks come first."""
        model, judge, shape = self._model, self._judge, self._task.shape
        scratch, hand = (
            new_finish(model.linkage, model.solids),
            (model.linkage, model.skin, model.solids),
        )
        if batch.roles[i, model.palm] >= 1 and model.palm not in model.tips:
            ahead = -batch.normals[i, model.palm] @ batch.bases[i, :3, :3]
        turn, line = finish(
            *hand,
            self._system,
            self._search.world,
            scratch,
            batch,
            i,
            tuple(ahead.tolist()),
            FINISH,
        )
        if not turn < FINISH[0]:
            raise _DroppedError(Failure.ON_AN_EDGE if turn < math.inf else Failure.NO_FIT)
        if not (distance := math.hypot(*line)):
            raise _DroppedError(Failure.NO_APPROACH)
        if model.hits_itself(np.linspace(scratch.approach.opened, batch.postures[i], _ON_THE_WAY)):
            raise _DroppedError(Failure.COLLIDES)
        base, closed = shape.pose @ batch.bases[i], self._coordinates(batch.postures[i])
        opened = self._coordinates(scratch.approach.opened, closed)
        space = Clearance(judge.mechanism, shape, base)
        space.close_with(model.fingers)
        poses = space.poses(closed)
        touches = space.touches_at(
            poses, np.flatnonzero(batch.roles[i, model.solids.carriers]).tolist()
        )
        trials = _LET_GO_TRIALS if len(touches) > len(model.tips) else 1
        pose, allowed = judge.pose(closed, base), self._terms
        if len(model.tips) == 2 and not is_seated(touches, shape, self._task.options):
            allowed = [each for each in allowed if each.pad]
            if not allowed:
                raise _DroppedError(Failure.ON_AN_EDGE)
        if model.is_geared:  # it has had no rough grip, and most that fail do so on any terms
            self._grip(pose, touches, allowed[-1:], trials, is_rough=True)
        grip, terms = self._grip(pose, touches, allowed, trials)
        complaints = list(filter(None, [messages.on_hull(space, poses, touches, shape)]))
        way = shape.pose[:3, :3] @ line / -distance, distance
        marks = to_world(base, model.marks(batch.postures[i]))
        return Found(
            base, closed, opened, *way, touches, terms, judge.score(grip), marks, complaints
        )

    def _coordinates(self, q: Array, near: Array | None = None) -> Array:
        mechanism = self._judge.mechanism
        try:
            return mechanism.at_rest(mechanism.coordinates.given(q), near)
        except InputError:
            raise _DroppedError(Failure.NO_FIT) from None

    def _grip(
        self,
        pose: HandPose,
        touches: list[Touch],
        terms: list[Terms],
        trials: int,
        is_rough: bool = False,
    ) -> tuple[Grip, Terms]:
        """Under the first of the terms that gives a stable one, or if `is_rough` any one."""
        if len(touches) < 2:
            raise _DroppedError(Failure.NO_FIT)
        judge, failure = self._judge, Failure.NO_GRIP
        grasps = {pad: judge.grasp(pose, touches, pad) for pad in {each.pad for each in terms}}
        for each in terms:
            grip = judge.grip(grasps[each.pad], each, trials)
            if grip.ok if is_rough else grip.stable:
                return grip, each
            failure = Failure.NOT_STABLE if grip.ok else failure
        if not grip.ok:
            x = mechanism_of(pose)[1]
            self._misses.append(Miss(pose.base, x, touches, terms[-1].pad, shortage_of(grip)))
        raise _DroppedError(failure)
