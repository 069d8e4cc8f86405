"""`Plan` and `Plans`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from graspopt._inputs import Array
from graspopt._notebook import html_tables, readable
from graspopt._text import printable
from graspopt.grasp import Grasp, Grip
from graspopt.grasp.grip.grip import readout_of
from graspopt.grasp.notebook import grip_tables
from graspopt.hand import HandPose
from graspopt.shapes import Shape
from graspopt.shapes.placement import rigid


@dataclass(frozen=True, eq=False)
class Approach:
    """How the open hand comes to a grasp: from `start`, along a clear straight line, to `pose`.

    From there its joints go straight to the closed pose, and press on to the grip's set-points.

    Attributes:
        pose: The open hand, with its base at the grasp.
        direction: (3,) The unit vector along which it moves, in the world frame.
        distance: The length of the line, in m.
    """

    pose: HandPose
    direction: Array
    distance: float

    @property
    def start(self) -> HandPose:
        """The open hand at the start of the line."""
        pose = self.pose
        base = rigid(position=-self.distance * self.direction) @ pose.base
        return pose.hand.pose(pose.q, pose.passive, base=base, gravity=pose.gravity)


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """A grasp that has passed every check, with the command that holds it and the way to it.

    Attributes:
        grasp: Its `hand` is the closed pose, and its `shape` the object.
        grip: It is stable under the loads.
        score: (1 − `grip.friction`)·(1 + load / (load + `grip.squeeze`)), for the largest load:
            more friction in reserve comes first, and then a gentler squeeze.
        obstacles: Those that it keeps clear of, by name.
    """

    grasp: Grasp
    grip: Grip
    score: float
    approach: Approach
    obstacles: Mapping[str, Shape]

    def explain(self) -> str:
        """The plan in words, and then its grip."""
        return readable(f"{self._heading()}\n{self.grip.explain()}")

    def _heading(self) -> str:
        return (
            f"A plan of score {self.score:.3g}: the open hand moves "
            f"{1000 * self.approach.distance:.0f} mm along {_vector(self.approach.direction)} to "
            f"{_vector(self.approach.pose.base[:3, 3])} m, and closes {_links(self)}."
        )

    def _repr_html_(self) -> str:
        return html_tables(self.explain(), *grip_tables(self.grasp, readout_of(self.grip)))

    def __repr__(self) -> str:
        count, squeeze = len(self.grasp.contacts), self.grip.squeeze
        return f"Plan(score={self.score:.3g}, {count} contacts, squeeze={squeeze:.3g})"


class Plans(list[Plan]):
    """What `plan` found, best first: a list that can say why it is short.

    Attributes:
        shape: The object.
        obstacles: By name.
        interrupted: Whether Ctrl-C ended the search.
    """

    def __init__(
        self,
        plans: Iterable[Plan],
        shape: Shape,
        obstacles: Mapping[str, Shape],
        interrupted: bool,
        lines: list[str],
    ) -> None:
        super().__init__(plans)
        self.shape, self.obstacles, self.interrupted = shape, obstacles, interrupted
        self._lines = lines

    @property
    def message(self) -> str:
        """How many were found, and why there are no more."""
        return self._lines[0]

    def explain(self) -> str:
        """The message, what was assumed, and at which checks the other candidates were dropped."""
        return readable("\n".join(self._lines))

    def _repr_html_(self) -> str:
        columns = {
            "plan": range(len(self)),
            "score": [each.score for each in self],
            "links": [_links(each) for each in self],
            "squeeze (N)": [each.grip.squeeze for each in self],
            "base (m)": [_vector(each.approach.pose.base[:3, 3]) for each in self],
            "approach": [_vector(each.approach.direction) for each in self],
        }
        return html_tables(self.explain(), columns)


def _vector(values: Array) -> str:
    return "(" + ", ".join(f"{round(value, 3) + 0.0:g}" for value in values.tolist()) + ")"


def _links(plan: Plan) -> str:
    return printable(", ".join(dict.fromkeys(str(each.link) for each in plan.grasp.contacts)))
