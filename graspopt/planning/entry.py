"""`plan`."""

import contextlib
import math
import reprlib
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from graspopt import _inputs
from graspopt._executors import AnyExecutor, checked_executor, cores
from graspopt._inputs import Array, finite_array, positive
from graspopt._progress import progress_bar
from graspopt._text import printable
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import any_gravity
from graspopt.grasp.grip.grip import checked_loads
from graspopt.grasp.problem.loads import STANDARD_GRAVITY
from graspopt.hand import Hand
from graspopt.hand.closing.collisions import Obstacles, checked_shape, named_obstacles
from graspopt.hand.closing.pads import Pads
from graspopt.hand.hand import mechanism_of_hand
from graspopt.planning import preshapes, rounds, wording
from graspopt.planning.clock import running_clock
from graspopt.planning.judge import Judge
from graspopt.planning.plans import Plans
from graspopt.planning.search import Search
from graspopt.planning.selection import Selection
from graspopt.planning.task import Round, Task
from graspopt.planning.terms import assumed_gains
from graspopt.shapes import Shape

_MOST_THREADS = 4  # by default: the checks that hold the GIL leave no work for more
_TASKS_IN_FLIGHT = 16
_WRAP_UP = 0.1  # of the time, and at most a second: it is kept for the report
_TO_BUILD = 2e-3  # s, for each plan


def plan(
    hand: Hand,
    shape: Shape,
    count: int = 10,
    *,
    mu: Any,
    gains: Mapping[str, float] | ArrayLike | None = None,
    loads: ArrayLike | None = None,
    obstacles: Obstacles = (),
    seed: int = 0,
    seconds: float | None = None,
    threads: int | None = None,
    executor: AnyExecutor | None = None,
    progress: bool = False,
    gravity: ArrayLike = STANDARD_GRAVITY,
    **options: Any,
) -> Plans:
    """Find different ways to grasp a shape, each with a stable grip and a clear approach.

    It warns if it finds fewer than `count`, and of whatever it had to assume. Ctrl-C ends the
    search, and what has been found is returned.

    Args:
        shape: The object, where it stands in the world.
        mu: As for `Hand.close_on`, and so are the `options`, such as `torsion` and `max_force`.
        gains: As for `Grasp.grip`. Fingers that need some and have none get assumed ones.
        loads: (L, 6) About the centre of mass, in the world frame. By default, `any_gravity`.
        obstacles: A shape, several or a dict of them, such as a table, for the hand to avoid.
        seed: The same seed gives the same plans, on any threads, unless the time runs out.
        seconds: The longest that it may take, apart from compiling on first use. By default it
            stops when it has long found nothing new.
        threads: By default one for each core, up to four. With an executor, the tasks in flight.
        executor: Runs the search in other processes or on other machines.
        progress: Whether to draw a bar.
        gravity: In m/s², in the world frame, for the hand's own weight.

    Returns:
        At most `count` plans, best first. Their `explain()` says why there are no more.

    Raises:
        InputError: If an argument is out of its range, or the model has no fingers that oppose.
    """
    if not isinstance(hand, Hand):
        raise InputError(f"hand is {reprlib.repr(hand)}; expected a Hand, such as Hand.load gives")
    options = {"mu": mu, **options}
    Pads(mechanism_of_hand(hand), options, "plan")
    task = Task(
        uuid.uuid4().hex,
        hand,
        checked_shape(shape),
        _inputs.count(count, "count", 1),
        named_obstacles(obstacles),
        options,
        gains,
        _loads(loads, shape),
        finite_array(gravity, "gravity", (3,)),
        _inputs.count(seed, "seed"),
    )
    limit = math.inf if seconds is None else positive(seconds, "seconds")
    workers = None if threads is None else _inputs.count(threads, "threads", 1)
    remote = None if executor is None else checked_executor(executor)
    _refuse_the_object_as_an_obstacle(task)
    selection, assumed = Selection(task.wanted), None
    with contextlib.ExitStack() as stack:
        clock = stack.enter_context(running_clock())
        advance = stack.enter_context(progress_bar("Planning grasps", task.wanted, progress))
        try:
            assumed = assumed_gains(hand, preshapes.study(mechanism_of_hand(hand))[0], gains)
            task = task._replace(gains=gains if assumed is None else assumed)
            if remote is None:
                source = rounds.local_rounds(Search(task), workers or min(cores(), _MOST_THREADS))
            else:
                source = rounds.remote_rounds(task, remote, workers or _TASKS_IN_FLIGHT)
            stack.callback(source.close)
            ending = _collect(source, selection, clock, limit, advance)
        except KeyboardInterrupt:
            ending = wording.Ending.INTERRUPTED
    return _report(Judge(task), selection, ending, assumed)


def _refuse_the_object_as_an_obstacle(task: Task) -> None:
    shape = task.shape
    for name, each in task.obstacles:
        is_there = (each.pose == shape.pose).all() and (each.bounds == shape.bounds).all()
        if is_there and each.volume == shape.volume:
            raise InputError(f"the obstacle {printable(name)} is the object itself; leave it out")


def _loads(given: ArrayLike | None, shape: Shape) -> Array:
    loads = any_gravity(shape.mass) if given is None else checked_loads(given)
    if not loads.any():
        raise InputError("loads are all zero, which any touch holds; give some, or leave them out")
    return np.asarray(loads)


def _collect(
    source: Iterator[Round | None],
    selection: Selection,
    clock: Callable[[], float],
    limit: float,
    advance: Callable[[int], None],
) -> wording.Ending:
    for latest in source:
        found = len(selection.best())
        if latest is not None:
            selection.add(latest)
            advance(len(selection.best()) - found)
        if selection.is_over(math.isfinite(limit)):
            break
        if clock() + min(_WRAP_UP * limit, 1.0) + _TO_BUILD * found > limit:
            return wording.Ending.OUT_OF_TIME
    return wording.Ending.OVER


def _report(
    judge: Judge, selection: Selection, ending: wording.Ending, gains: Array | None
) -> Plans:
    task, best = judge.task, selection.best()
    headline = wording.headline(judge, selection, ending)
    cautions = wording.cautions(judge, best, gains)
    for message in [headline] * (len(best) < task.wanted) + cautions:
        warnings.warn(message, GraspWarning, stacklevel=3)
    lines = [headline, *(f"Note: {each}." for each in cautions)]
    return Plans(
        map(judge.plan, best),
        task.shape,
        dict(task.obstacles),
        ending is wording.Ending.INTERRUPTED,
        lines + wording.tally(selection),
    )
