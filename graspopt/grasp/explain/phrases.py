"""Vectors, lists of names and motions, in words."""

from collections.abc import Iterable

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.explain.diagnosis import NEGLIGIBLE
from graspopt.grasp.problem.contact import label
from graspopt.grasp.problem.problem import Problem

_SLIGHT = 1e-2  # a turn or a slide under this share of the other goes unmentioned
_MOST_NAMED = 12


def vector(values: Array) -> str:
    values = np.where(np.abs(values) > NEGLIGIBLE * np.abs(values).max(), values, 0.0)
    return f"({', '.join(f'{value:.3g}' for value in values)})"


def line(heading: str, names: Iterable[str]) -> list[str]:
    found = list(names)
    more = f", and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    return [f"{heading}: {', '.join(found[:_MOST_NAMED])}{more}."] if found else []


def contact_line(problem: Problem, heading: str, chosen: Iterable[bool]) -> list[str]:
    names, links = problem.labels.names, problem.labels.links
    indices = (i for i, is_chosen in enumerate(chosen) if is_chosen)
    return line(heading, (label(i, names[i] or links[i]) for i in indices))


def motion(twist: Array, center: Array, length: float, planar: bool) -> str:
    linear, angular = twist[:3], twist[3:]
    speed, turn = float(np.linalg.norm(linear)), float(np.linalg.norm(angular))
    size = 2 if planar else 3
    if turn * length <= _SLIGHT * speed:
        return f"sliding along {vector(linear[:size] / speed)}"
    axis = angular / turn
    point = center + np.cross(axis, linear) / turn
    through = vector(np.where(np.abs(point) > NEGLIGIBLE * length, point, 0.0)[:size])
    if planar:
        return f"turning {'anticlockwise' if axis[2] > 0 else 'clockwise'} about {through}"
    screws = abs(linear @ axis) > _SLIGHT * turn * length
    sliding = ", while sliding along it" if screws else ""
    return f"turning about the axis {vector(axis)} through {through}{sliding}"
