"""The default: cut at the iterate's own local minimisers, and let slack cuts go."""

from collections.abc import Iterator

from graspopt.tensor import grids
from graspopt.tensor.methods.setting import Setting
from graspopt.tensor.programs.program import Step

_CLOSE = 1e-4
"""The relative depth of the worst dip from which Newton's method on the contacts is worth a try."""


def exchange(setting: Setting) -> Iterator[Step]:
    """Each round cuts the dips to about a quarter, until Newton's method takes over."""
    oracle, relaxation = setting.oracle, setting.program.relaxation()
    relaxation.add(grids.whole(1))
    next_try = _CLOSE
    while True:
        step = relaxation.solve()
        depth = -oracle.minima(step).ratios[0]
        size = oracle.magnitude(step.x - setting.program.start)
        if not step.stuck and depth < next_try * size:
            next_try = max(depth, 0.0) / size / 8 if size else 0.0
            if (refined := relaxation.refine()) is not None:
                yield refined
        yield step
        points = oracle.violations(step)
        if step.stuck or not len(points) or _at_rounding(setting, step):
            return
        if len(step.cuts) > 4 * len(step.x):
            relaxation.drop_slack()
        relaxation.add(points)


def _at_rounding(setting: Setting, step: Step) -> bool:
    """Whether the subproblem breaks its own cuts as much as the worst dip: more won't help."""
    unmet = (setting.program.cut_rows(step.cuts) @ step.x).min(initial=0.0)
    return bool(setting.oracle.minima(step).ratios[0] >= 1.01 * unmet)
