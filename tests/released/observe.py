"""What an object shows and does through the names of 0.1.0, and that as JSON."""

import enum
import inspect
import re
from collections.abc import Mapping

import numpy as np

import graspopt as go
from graspopt import cones, files, quality, shapes, solver

REFUSALS = (go.InputError, go.NoSolutionError)
_ENDLESS = ("dual", "polar")  # each has another
_LOAD = np.array([0.1, -0.05, -1.0, 0.0, 0.0, 0.0])


def attribute(value, name):
    """A public attribute, or the error that refuses it."""
    try:
        return getattr(value, name)
    except REFUSALS as error:
        return error


def is_named_tuple(value):
    return isinstance(value, tuple) and hasattr(value, "_fields")


def as_json(value):
    """Every public attribute, to any depth. A number that is not finite becomes {"float": text}."""
    if isinstance(value, np.ndarray):
        return {"shape": value.shape, "array": as_json(value.ravel().tolist())}
    if isinstance(value, np.generic):
        return as_json(value.item())
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Exception):
        return {"raises": type(value).__name__}
    if isinstance(value, Mapping):
        return {"items": {key: as_json(item) for key, item in value.items()}}
    if isinstance(value, list | tuple) and not is_named_tuple(value):
        return [as_json(item) for item in value]
    if hasattr(value, "toarray"):
        return {"sparse": as_json(value.toarray())}
    if type(value).__name__ == "Rig":  # a simulated hand's identity, with nothing public in it
        return {"attributes": {}}
    found = {n: attribute(value, n) for n in dir(value) if n[0] != "_" and n not in _ENDLESS}
    return {"attributes": {n: as_json(v) for n, v in found.items() if not inspect.isroutine(v)}}


def _answer(solution):
    names = ["status", "objective", "best_effort"]
    if solution.goal == "min_norm":  # the other objectives' forces need not be unique
        names += ["forces", "spins", "torques", "shortfall"]
    return {name: attribute(solution, name) for name in names}


def _load(grasp):
    return _LOAD[[0, 2, 5]] if grasp.planar else _LOAD


def _use_grasp(grasp):
    load = _load(grasp)
    return {
        "min_norm": _answer(grasp.solve(load)),
        "min_total": _answer(grasp.solve(load, objective="min_total")),
        "closest": _answer(grasp.closest(load)),
        "program": solver.solve(grasp.program(load)).objective,
        "max_load": quality.max_load(grasp, load),
        "hand": grasp.hand and _use_pose(grasp.hand, grasp.contacts),
        "shape": grasp.shape and use(grasp.shape),
    }


def _use_pose(pose, contacts):
    links = [contact.link for contact in contacts if contact.link]
    points = np.reshape([contact.position for contact in contacts if contact.link], (-1, 3))
    return {
        "jacobians": pose.jacobians(links, points),
        "link_poses": [pose.link_pose(link) for link in links],
        "parts": [(part.link, part.color, part.shape.bounds) for part in pose.parts()],
    }


def _use_solution(solution):
    again = solution.grasp.solve(solution.load, objective=solution.goal)
    exact = solution.ok and not solution.best_effort
    grasp, text = solution.grasp, solution.explain()
    names = [c.name for c in grasp.contacts if c.name] + list(getattr(grasp.hand, "joints", ()))
    return {
        "again": _answer(again),
        "explained": [name for name in names if re.search(rf"\b{re.escape(name)}\b", text)],
        "gradient": quality.gradient(solution) if exact else None,
    }


def _use_tracker(tracker):
    grasp = tracker.grasp
    load, count = _load(grasp), len(grasp.contacts)
    ticks = [tracker.step(load), tracker.step(1e3 * load), tracker.step(load, active=[1] * count)]
    if grasp.hand is not None:
        ticks.append(tracker.step(load, q=grasp.hand.q + 1e-3))
    return [_answer(tick) for tick in ticks]


def _use_hand(hand):
    pose = hand.pose(np.full(len(hand.joints), 0.01))
    contacts = [pose.contact(link, (0, 0, 0.01), (1, 0, 0), 0.5) for link in hand.links]
    return {"bias": pose.bias, **_use_pose(pose, contacts)}


def _use_cone(cone):
    point = np.cos(2.0 * np.arange(1, cone.dim + 1))
    return [each.project(point) for each in (cone, cone.dual, cone.polar)]


_USES = {
    go.Contact: lambda contact: go.Grasp([contact]).matrix,
    go.Grasp: _use_grasp,
    go.Solution: _use_solution,
    go.Batch: len,
    go.Tracker: _use_tracker,
    go.Hand: _use_hand,
    go.HandPose: lambda pose: pose.moved(pose.q + 0.1).part_poses(),
    files.Scene: lambda scene: _use_grasp(scene.grasp),
    shapes.Shape: lambda shape: shape.signed_distance(shape.center_of_mass + np.eye(3) / 10),
    cones.Cone: _use_cone,
    cones.ShiftedCone: lambda shifted: shifted.project((-1, 0, 1)),
    solver.ConeProgram: lambda program: solver.solve(program).objective,
}


def use(value):
    """What new work with this object gives, or None if it is only a record."""
    return next((work(value) for kind, work in _USES.items() if isinstance(value, kind)), None)
