"""What is asked of the planner, and what one round of its search gives."""

import enum
from collections import Counter
from typing import Any, NamedTuple

from graspopt._inputs import Array
from graspopt.hand import Hand
from graspopt.hand.closing.clearance import Touch
from graspopt.planning.terms import Terms
from graspopt.shapes import Shape


class Task(NamedTuple):
    """The checked arguments of `plan`. It is picklable, and `key` tells it from any other.

    Attributes:
        options: `mu`, and the other keywords of `Contact`.
    """

    key: str
    hand: Hand
    shape: Shape
    wanted: int
    obstacles: list[tuple[str, Shape]]
    options: dict[str, Any]
    gains: Any
    loads: Array
    gravity: Array
    seed: int


class Found(NamedTuple):
    """A checked plan as plain numbers, in the world frame. A posture has passive joints too.

    Attributes:
        marks: (k, 3) The fingertips and the palm, by which two plans are told apart.
        complaint: What `HandPose.touching` would warn of, if anything.
    """

    base: Array
    closed: Array
    opened: Array
    direction: Array
    distance: float
    touches: list[Touch]
    terms: Terms
    score: float
    marks: Array
    complaint: str


class Miss(NamedTuple):
    """A grasp without a grip. The less its `shortage`, the nearer it came to one."""

    base: Array
    closed: Array
    touches: list[Touch]
    pad: float
    shortage: float


class Failure(enum.IntEnum):
    """Why a candidate is dropped, in the order of the checks."""

    TOO_WIDE = enum.auto()
    BLOCKED = enum.auto()
    NO_FIT = enum.auto()
    ON_AN_EDGE = enum.auto()
    NO_APPROACH = enum.auto()
    COLLIDES = enum.auto()
    REFUSED = enum.auto()
    NO_GRIP = enum.auto()
    SINKS = enum.auto()
    NOT_STABLE = enum.auto()


class Round(NamedTuple):
    """The outcome of one batch of candidates, for a hand whose longest finger is `size` long.

    Attributes:
        refusal: Why the caller's options made no contact of some touch, if they did not.
    """

    number: int
    size: float
    found: list[Found]
    failures: Counter[Failure]
    misses: list[Miss]
    refusal: str
