"""The objectives by name."""

from graspopt._inputs import choice
from graspopt.errors import InputError
from graspopt.grasp.problem.fields import MAX_MARGIN, MIN_EFFORT, MIN_MAX, MIN_NORM, MIN_TOTAL

OBJECTIVES = {
    "min_norm": MIN_NORM,
    "min_total": MIN_TOTAL,
    "min_max": MIN_MAX,
    "min_effort": MIN_EFFORT,
    "max_margin": MAX_MARGIN,
}


def objective_code(objective: object, has_hand: bool) -> int:
    code = OBJECTIVES[choice(objective, "objective", OBJECTIVES)]
    if code == MIN_EFFORT and not has_hand:
        raise InputError('objective is "min_effort", which needs a hand with joints to load')
    return code
