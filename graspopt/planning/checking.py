"""The checks that make a fitted candidate a plan. The cheaper ones come first."""

import contextlib
import math

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp import Grasp, Grip
from graspopt.grasp.grip.grip import shortage_of
from graspopt.hand.closing import messages
from graspopt.hand.closing.clearance import Clearance, Touch
from graspopt.hand.closing.collisions import find_collisions
from graspopt.planning.hand_model import HandModel
from graspopt.planning.judge import Judge
from graspopt.planning.kernel.candidates import Candidates, World
from graspopt.planning.kernel.finishing import EDGE, finish, new_finish
from graspopt.planning.kernel.system import new_system
from graspopt.planning.task import Failure, Found, Miss
from graspopt.planning.terms import LESSER, LET_GO_TRIALS, Terms, is_seated
from graspopt.shapes.placement import to_world

_SINKING = 0.025  # of the hand's size
_ON_THE_WAY = 6  # postures from open to closed, at which the hand must not hit itself


class DroppedError(Exception):
    """A candidate fails a check."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Checker:
    """Checks candidates under some terms, on one thread. Each method may raise `DroppedError`.

    Attributes:
        misses: The candidates that had no grip.
        refusal: See `Round`.
    """

    def __init__(self, judge: Judge, model: HandModel, world: World, terms: list[Terms]) -> None:
        self._judge, self._model, self._world, self._terms = judge, model, world, terms
        self._shape, self.misses = judge.task.shape, list[Miss]()
        self.refusal = ""

    def try_rough_grip(self, batch: Candidates, i: int) -> None:
        """A grip on the fitted contacts costs a fraction of making them exact."""
        frame, model = self._shape.pose, self._model
        points, normals = to_world(frame, batch.points[i]), -batch.normals[i] @ frame[:3, :3].T
        touches = []
        for carrier in np.flatnonzero(batch.roles[i]).tolist():
            piece = model.last_pieces[carrier]
            link = model.pieces.links[piece]
            touches.append(Touch(link, points[carrier], normals[carrier], piece))
        x = self._coordinates(batch.postures[i])
        self._require_grip(x, frame @ batch.bases[i], touches, self._terms[-1], 1)

    def check(self, batch: Candidates, i: int, ahead: Array) -> Found:
        """`ahead` (3,) is from the palm to between the fingers, in the frame of the base."""
        model, shape, q = self._model, self._shape, batch.postures[i]
        open_q, line = self._finish(batch, i, ahead)
        if model.hits_itself(np.linspace(open_q, q, _ON_THE_WAY)):
            raise DroppedError(Failure.COLLIDES)
        base, closed = shape.pose @ batch.bases[i], self._coordinates(q)
        opened = self._coordinates(open_q, closed)
        space = Clearance(self._judge.mechanism, shape, base)
        space.close_with(model.fingers)
        poses, near = space.poses(closed), np.flatnonzero(batch.roles[i, model.solids.carriers])
        touches = space.touches_at(poses, near.tolist())
        grip, terms = self._stable_grip(closed, base, touches)
        everything = [("shape", shape), *self._judge.task.obstacles]
        if find_collisions(self._judge.mechanism, closed, base, everything):
            raise DroppedError(Failure.COLLIDES)
        distance = math.hypot(*line)
        return Found(
            base,
            closed,
            opened,
            shape.pose[:3, :3] @ line / -distance,
            distance,
            touches,
            terms,
            self._judge.score(grip),
            to_world(base, model.marks(q)),
            messages.on_hull(space, poses, touches, shape),
        )

    def _finish(self, batch: Candidates, i: int, ahead: Array) -> tuple[Array, Array]:
        """Settle it in place. Returns its open posture, and the way to the start of its line."""
        model = self._model
        if batch.roles[i, model.palm] >= 1 and model.palm not in model.tips:
            ahead = -batch.normals[i, model.palm] @ batch.bases[i, :3, :3]
        hand = model.linkage, model.skin, model.solids, new_system(model.linkage)
        scratch = new_finish(model.linkage, model.solids)
        turn, line = finish(*hand, self._world, scratch, batch, i, tuple(ahead.tolist()))
        if not turn < EDGE:
            raise DroppedError(Failure.ON_AN_EDGE if turn < math.inf else Failure.NO_FIT)
        if not any(line):
            raise DroppedError(Failure.NO_APPROACH)
        return scratch.approach.opened, np.array(line)

    def _coordinates(self, q: Array, near: Array | None = None) -> Array:
        """With the passive joints, if they are where the search took them to be."""
        mechanism = self._judge.mechanism
        if not mechanism.coordinates.passive:
            return q.copy()
        with contextlib.suppress(InputError):
            x = mechanism.at_rest(mechanism.coordinates.given(q, self._model.stopped), near)
            if self._model.follows(q, mechanism.coordinates.expand(x)):
                return x
        raise DroppedError(Failure.NO_FIT)

    def _stable_grip(self, x: Array, base: Array, touches: list[Touch]) -> tuple[Grip, Terms]:
        """Under the strictest terms that give one."""
        judge, model, allowed = self._judge, self._model, self._terms
        if len(touches) < 2:
            raise DroppedError(Failure.NO_FIT)
        if len(model.tips) == 2 and not is_seated(touches, self._shape, judge.task.options):
            allowed = [each for each in allowed if each.pad]
        if not allowed:
            raise DroppedError(Failure.ON_AN_EDGE)
        weakest, trials = None, 1
        if len(touches) > len(model.tips):  # these fail more often, and each failure is a search
            weakest = self._require_grip(x, base, touches, allowed[-1], LET_GO_TRIALS)
            trials = LET_GO_TRIALS if model.is_geared or weakest.let_go else 1
        for each in allowed[:-1]:
            stricter = judge.grip(self._grasp(x, base, touches, each), each, trials)
            if stricter.ok and self._is_gentle(stricter) and stricter.stable:
                return stricter, each
        grip = weakest or self._require_grip(x, base, touches, allowed[-1], 1)
        if grip.friction < LESSER.friction and not self._is_gentle(grip):
            raise DroppedError(Failure.SINKS)
        if not grip.stable:
            raise DroppedError(Failure.NOT_STABLE)
        return grip, allowed[-1]

    def _is_gentle(self, grip: Grip) -> bool:
        """Whether no contact sinks in so far that links which stand clear could come to touch."""
        hardest = np.linalg.norm(grip.squeeze_forces, axis=1).max()
        return bool(hardest / grip.stiffness < _SINKING * self._model.size)

    def _require_grip(
        self, x: Array, base: Array, touches: list[Touch], terms: Terms, trials: int
    ) -> Grip:
        grip = self._judge.grip(self._grasp(x, base, touches, terms), terms, trials)
        if not grip.ok:
            self.misses.append(Miss(base, x, touches, terms.pad, shortage_of(grip)))
            raise DroppedError(Failure.NO_GRIP)
        return grip

    def _grasp(self, x: Array, base: Array, touches: list[Touch], terms: Terms) -> Grasp:
        try:
            return self._judge.grasp(self._judge.pose(x, base), touches, terms.pad)
        except InputError as error:  # such as a link that has no mu, which then must not touch
            self.refusal = str(error)
            raise DroppedError(Failure.REFUSED) from None
