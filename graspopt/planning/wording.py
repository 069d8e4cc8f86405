"""What a search says of itself."""

import enum
import itertools

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.couplings import quoted
from graspopt.planning import preshapes
from graspopt.planning.judge import Judge
from graspopt.planning.selection import Selection
from graspopt.planning.task import Failure, Found, Miss
from graspopt.planning.terms import FULL, LESSER, LET_GO_TRIALS

_DROPPED = {
    Failure.TOO_WIDE: "found no two sides near enough to grasp",
    Failure.BLOCKED: "were blocked by an obstacle",
    Failure.NO_FIT: "could not bring the fingers to oppose on the surface",
    Failure.ON_AN_EDGE: "touched at an edge",
    Failure.NO_APPROACH: "had no clear approach",
    Failure.COLLIDES: "overlapped something",
    Failure.REFUSED: "touched where the options give no contact",
    Failure.NO_GRIP: "had no grip for the loads",
    Failure.SINKS: "had to squeeze so hard that other links might touch",
    Failure.NOT_STABLE: "had a grip that is not stable",
}
_SHARES = (1, 0.7, 0.5, 0.3, 0.1, 0.03, 0.01, 1e-4)  # of the loads, to try on a grasp that fails
_TINY = 0.03  # of the longest finger
_TELLING = 0.02  # of the candidates: fewer that reach a check do not make it the cause


class Ending(enum.Enum):
    OVER = ""
    OUT_OF_TIME = " before the time ran out"
    INTERRUPTED = " before it was interrupted"


def headline(judge: Judge, selection: Selection, ending: Ending) -> str:
    """How many plans there are, and if they are too few, the cause."""
    found, count = len(selection.best()), selection.count
    if found == count:
        return f"Found {count} plan{'s' * (count > 1)}."
    start = f"Found {f'{found} of {count} plans' if found else 'no plan'}{ending.value}"
    if ending is Ending.INTERRUPTED or not selection.failures or (found and ending.value):
        return f"{start}."
    if selection.alike > 3 * found:
        return f"{start}: all others were like these."
    return f"{start}: {_cause(judge, selection)}."


def _cause(judge: Judge, selection: Selection) -> str:
    """The last check that more than a few candidates came to."""
    failures = selection.failures.copy()
    if len(failures) > 1:  # an object that is too wide all over may still have a rim or a handle
        del failures[Failure.TOO_WIDE]
    model, shapes = preshapes.study(judge.mechanism)
    if np.ptp(judge.task.shape.bounds, axis=0).max() < _TINY * model.size:
        return "the object is far smaller than a fingertip; check that it is in metres"
    gripped = max((Failure.SINKS, Failure.NOT_STABLE), key=failures.__getitem__)
    if failures[gripped] > 0.1 * failures[Failure.NO_GRIP]:
        if gripped is Failure.SINKS:
            return "the grips squeeze very hard, and only a longer search takes those"
        return "the grips that hold the loads buckle or give way; stiffer gains= would help"
    if failures[Failure.REFUSED] > failures[Failure.NO_GRIP]:
        return selection.refusal
    last = max(each for each in failures if failures[each] >= _TELLING * failures.total())
    if last >= Failure.NO_GRIP and selection.misses:
        return _without_grip(judge, selection.misses)
    if last is Failure.TOO_WIDE:
        widest = shapes.templates.widths[-1] / preshapes.WIDEST
        sides = " × ".join(f"{1000 * side:.4g}" for side in np.ptp(judge.task.shape.bounds, axis=0))
        return (
            f"the hand opens to about {1000 * widest:.3g} mm, and the object ({sides} mm) has no "
            "two opposite sides as near as that"
        )
    if judge.task.obstacles and failures[Failure.BLOCKED] > failures[Failure.NO_FIT]:
        return "the obstacles keep the fingers from the sides of the object"
    if last is Failure.NO_APPROACH:
        return "the hand fits about the object, but has no clear straight way to get there"
    return f"most candidates {_DROPPED[max(failures, key=failures.__getitem__)]}"


def _without_grip(judge: Judge, misses: list[Miss]) -> str:
    """A grip that holds a lighter load is bound by a limit, and one that holds none by friction."""
    for more, share in itertools.pairwise(_SHARES):
        for miss in misses:
            grasp = judge.grasp(judge.pose(miss.closed, miss.base), miss.touches, miss.pad)
            if judge.grip(grasp, LESSER, LET_GO_TRIALS, share).ok:
                return (
                    "the loads are too heavy for the hand's motors or the contacts' max_force; the "
                    f"best grasps that were tried hold {100 * share:g} to {100 * more:g}% of them"
                )
    if named := [each for each in ("min_force", "max_force") if each in judge.task.options]:
        return f"the hand fits, but no share of the loads has a grip; check {' and '.join(named)}"
    advice = "more friction or a torsion="
    if not judge.grip(grasp, LESSER, 1).gains.all():
        advice = "gains= for every joint, " + advice
    return f"the hand fits, but slips under any share of the loads; it needs {advice}"


def cautions(judge: Judge, plans: list[Found], gains: Array | None) -> list[str]:
    """What the plans rest on that the caller did not say."""
    if not plans:
        return []
    hand, model, said = judge.task.hand, preshapes.study(judge.mechanism)[0], []
    if gains is not None:
        units = ["N/m" if slides else "N·m/rad" for slides in hand.prismatic]
        values = dict.fromkeys(f"{gain:g} {unit}" for gain, unit in zip(gains, units, strict=True))
        said.append(
            f"{hand.name} has no servo gains, so the plans assume {' and '.join(values)}; their "
            "set-points are right for no others, so pass gains="
        )
    if model.stopped:
        said.append(
            f"the plans have {quoted(model.stopped, 4)} on their stops, where a contact pushes "
            "them; until then a tendon may bend them, which the check of the approach leaves out"
        )
    if soft := [each.terms.pad for each in plans if each.terms.pad]:
        said.append(
            f"{_some(len(soft), plans)} soft pads that touch in a patch of radius "
            f"{1000 * soft[0]:g} mm, as two points would let the object turn; pass your pads' "
            "torsion=, or 0 for hard ones",
        )
    if lesser := sum(each.terms.friction > FULL.friction for each in plans):
        said.append(
            f"{_some(lesser, plans)} {100 * LESSER.friction:g}% of the friction, as too few hold "
            f"with {100 * FULL.friction:g}% of it"
        )
    return said + [each.complaint for each in plans if each.complaint][:1]


def _some(count: int, plans: list[Found]) -> str:
    who = "every plan" if count == len(plans) else f"{count} of the {len(plans)} plans"
    return f"{who} count{'s' * (count in (1, len(plans)))} on"


def tally(selection: Selection) -> list[str]:
    """A line for each check that dropped candidates."""
    counts = {words: selection.failures[each] for each, words in _DROPPED.items()}
    counts["were like a plan that is kept"] = selection.alike
    lines = [f"  {count:,} {words}" for words, count in counts.items() if count]
    return ["Of the other candidates:", *lines] if lines else []
