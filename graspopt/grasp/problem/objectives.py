"""The objectives, and their codes."""

from graspopt._inputs import choice
from graspopt.errors import InputError

MIN_NORM, MIN_TOTAL, CLOSEST, MIN_MAX, MIN_EFFORT, MAX_MARGIN, MAX_LOAD, MIN_LOAD = range(8)
"""From MIN_MAX on, the value is a variable of its own, the border. From MAX_LOAD on, it is the
s ≥ 0 for which load + s·direction is held."""

CLOSEST_WEIGHT = 1e-9
"""CLOSEST minimises the squared shortfall plus this much of the squared forces."""

NAMES = {
    "min_norm": MIN_NORM,
    "min_total": MIN_TOTAL,
    "min_max": MIN_MAX,
    "min_effort": MIN_EFFORT,
    "max_margin": MAX_MARGIN,
}


def objective_code(objective: object, has_hand: bool) -> int:
    code = NAMES[choice(objective, "objective", NAMES)]
    if code == MIN_EFFORT and not has_hand:
        raise InputError('objective is "min_effort", which needs a hand with joints to load')
    return code
