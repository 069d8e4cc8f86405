"""Planned grasps as the frames of one page, each with its own camera, command and approach."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, product
from typing import Any, Protocol, TypeAlias

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.grasp import Grip
from graspopt.grasp.explain.phrases import vector
from graspopt.grasp.grip.grip import readout_of
from graspopt.shapes import Box, Mesh, Shape
from graspopt.shapes.placement import to_world
from graspopt.viz import framing, grips
from graspopt.viz.frame import Frame
from graspopt.viz.solids import Model, ModelCache, Placed
from graspopt.viz.tables import Tables

_CLOSING_STEPS = 4  # between which a link moves so little that the page may interpolate its pose
# In sizes of the grasp.
_HAND = 9.0  # a link further from the object is part of an arm
_MARGIN = 0.25
_STANDS = 0.05


class Approach(Protocol):
    """The open hand at the grasp, and the line along which it comes."""

    @property
    def pose(self) -> Any: ...
    @property
    def direction(self) -> Array: ...
    @property
    def distance(self) -> float: ...


class Plan(Protocol):
    """What a page needs of `graspopt.Plan`."""

    @property
    def grip(self) -> Grip: ...
    @property
    def score(self) -> float: ...
    @property
    def approach(self) -> Approach: ...
    @property
    def obstacles(self) -> Mapping[str, Shape]: ...


AnyPlans: TypeAlias = Plan | Sequence[Plan]


def listed(given: Any) -> list[Plan] | None:
    """One plan or several as a list, or None for anything else.

    Raises:
        InputError: If it is what the planner returns, and that is empty.
    """
    plans = list(given) if isinstance(given, list | tuple) else [given]
    if not plans and hasattr(given, "message"):
        raise InputError(f"there are no plans to draw. {given.message}")
    return plans if plans and all(hasattr(each, "approach") for each in plans) else None


def packet_of(plans: Sequence[Plan], caption: str, shape: Shape | None) -> tuple[bytes, str]:
    """The page's data, and the plans in words. Each shows the load that strains it most."""
    models = ModelCache()
    surroundings = [[*map(models.of_object, plan.obstacles.values())] for plan in plans]
    shown = [
        _framed(plan, shape, models, around)
        for plan, around in zip(plans, surroundings, strict=True)
    ]
    frames, views = zip(*shown, strict=True)
    reach = float(np.median([view.reach for view in views]))
    tables = Tables(frames, views[0]._replace(reach=reach), np.array([v.target for v in views]))
    entries = []
    for number, (plan, frame, view) in enumerate(zip(plans, frames, views, strict=True)):
        readout, around = readout_of(plan.grip), surroundings[number]
        entries.append(
            {
                "verdict": _verdict(plan, number),
                "command": grips.command(plan.grip, readout),
                "load": f"A load that strains it most: {grips.load_text(frame)}",
                "view": {
                    "axes": view.axes.tolist(),
                    "extent": (view.extent * view.reach / reach).tolist(),
                    "perNewton": view.per_newton * view.reach / reach,
                },
                "obstacles": [
                    {"model": tables.add_model(each.model), **_rows(each.poses, view, reach)[0]}
                    for each in around
                ],
                "way": (plan.approach.direction * plan.approach.distance / reach).tolist(),
                "arrow": ((_arrow_tail(plan, frame, view) - view.target) / reach).tolist(),
                "floor": _floor(frame, around, view, reach),
                "closing": [_rows(poses, view, reach) for poses in _closing(plan, models)],
            }
        )
    cases = [_case(plan, number) for number, plan in enumerate(plans)]
    run = {"verdict": entries[0]["verdict"], "cases": cases, "plans": entries, "start": 0}
    words = "\n".join("{title}. {reason}".format(**each["verdict"]) for each in entries)
    return tables.pack({"caption": caption, "run": run}, range(len(plans))), words


def _framed(
    plan: Plan, shape: Shape | None, models: ModelCache, obstacles: list[Placed]
) -> tuple[Frame, framing.View]:
    """The camera looks past the obstacles as it does past the hand."""
    [frame] = grips.frames_of(plan.grip, shape, models, worst_only=True)
    solids, poses = list(frame.hand.model.solids), list(frame.hand.poses)
    for each in obstacles:
        solids.append(each.model.solids[0]._replace(body=len(poses)))
        poses.append(each.poses[0])
    in_the_way = Placed(Model(tuple(solids), []), np.reshape(poses, (-1, 4, 4)))
    scale, way = framing.force_scale([frame], 1.0), plan.approach.direction
    view = framing.view_of(frame._replace(hand=in_the_way), scale, way=way)
    points = _outline(frame, view)
    middle, half = (points.max(axis=0) + points.min(axis=0)) / 2, np.ptp(points, axis=0) / 2
    return frame, view._replace(target=middle @ view.axes, extent=half / view.reach + _MARGIN)


def _outline(frame: Frame, view: framing.View) -> Array:
    """(k, 3) Points about the object, the load and the hand less any arm, along the view's axes."""
    near = np.linalg.norm(frame.hand.balls()[0] - frame.center, axis=1) < _HAND * view.reach
    tip = frame.center + frame.load[:3] * view.per_newton * view.reach
    points = [frame.contacts.positions, tip, *_corners(frame.held)]
    return np.asarray(np.vstack([*points, *compress(_corners(frame.hand), near)]) @ view.axes.T)


def _corners(placed: Placed) -> Iterator[Array]:
    """For each solid, in the world: a mesh's vertices, or else the corners of its box."""
    for solid, pose in zip(placed.model.solids, placed.solid_poses(), strict=True):
        shape = solid.shape
        box = np.array(list(product(*shape.bounds.T)))
        yield to_world(pose, shape.vertices if isinstance(shape, Mesh) else box)


def _arrow_tail(plan: Plan, frame: Frame, view: framing.View) -> Array:
    """Beside the hand in the picture, where the approach is not taken for a force."""
    way = view.axes @ plan.approach.direction * plan.approach.distance
    side = np.array([-way[1], way[0], 0.0]) if way[:2].any() else np.eye(3)[0]
    side *= np.copysign(1 / np.linalg.norm(side), side[1])
    middle = view.axes @ view.target
    clear = ((_outline(frame, view) - middle) @ side).max() + _MARGIN * view.reach
    return np.asarray((middle + clear * side - way / 2) @ view.axes)


def _floor(frame: Frame, obstacles: list[Placed], view: framing.View, reach: float) -> float | None:
    """The height of a level box that the object stands on, for its shadow."""
    lowest = min((points[:, 2].min() for points in _corners(frame.held)), default=np.inf)
    for each in obstacles:
        [corners] = _corners(each)
        top = np.sort(corners[:, 2])[-4:]
        if type(each.model.solids[0].shape) is Box and np.abs(top - lowest).max() < _STANDS * reach:
            return float(top[-1] - view.target[2]) / reach
    return None


def _closing(plan: Plan, models: ModelCache) -> Iterator[Array]:
    """The poses of the hand's bodies, from open to closed."""
    opened, closed = plan.approach.pose, plan.grip.grasp.hand
    for share in np.arange(_CLOSING_STEPS) / _CLOSING_STEPS:
        yield models.of_hand(opened.moved(opened.q + share * (closed.q - opened.q))).poses
    yield models.of_hand(closed).poses


def _rows(poses: Array, view: framing.View, reach: float) -> list[dict[str, Any]]:
    """As the page places a body."""
    columns = (poses[:, :3, 3] - view.target) / reach, poses[:, :3, 2], poses[:, :3, 0]
    rows = np.stack(columns, axis=1).round(5).tolist()
    return [dict(zip(("position", "normal", "tangent"), row, strict=True)) for row in rows]


def _verdict(plan: Plan, number: int) -> dict[str, Any]:
    approach, grip = plan.approach, plan.grip
    way = f"{1000 * approach.distance:.3g} mm along {vector(approach.direction.round(2))}"
    return {
        "level": grips.level_of(grip, readout_of(grip)),
        "title": f"Plan {number}: score {plan.score:.3g}",
        "reason": f"The open hand moves {way}, and closes.\n{grip.message}",
    }


def _case(plan: Plan, number: int) -> dict[str, Any]:
    """For the page's list."""
    grip = plan.grip
    links = len({contact.link for contact in grip.grasp.contacts})
    return {
        "name": f"Plan {number}",
        "load": f"{links} link{'s' * (links != 1)}, squeeze {grip.squeeze:.3g} N",
        "level": grips.level_of(grip, readout_of(grip)),
        "state": f"score {plan.score:.3g}",
    }
