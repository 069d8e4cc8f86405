"""What is asked of a batch, apart from its numbers."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from graspopt._inputs import choice, suggestion, tolerance
from graspopt.errors import InputError
from graspopt.grasp.batch.problems import OPTIONS
from graspopt.grasp.problem import objectives
from graspopt.grasp.problem.arguments import spelled_norms

SHORTFALL = "shortfall"
SECOND_DERIVATIVES = (
    "graspopt's solve and shortfall have first derivatives in reverse mode only; "
    "a second derivative, or one in forward mode, was asked for"
)

_KEYWORDS = ("centers", "mask", *OPTIONS)
_WITHOUT_SLOPES = ("mask", "norm", "coupling")


class Question(NamedTuple):
    """It is hashable, so that a compiler can take it as a constant.

    Attributes:
        names: Of the arrays, in their order. The first is "positions".
        goal: The name of an objective, or SHORTFALL.
    """

    names: tuple[str, ...]
    goal: str
    tol: float
    threads: int | None


def checked_objective(objective: object) -> str:
    return choice(objective, "objective", objectives.NAMES)


def tolerance_for(tol: Any, is_rounded: bool) -> Any:
    """Rounded to float32, a pinch leaves a torque about its axis that 1e-8 would not pass."""
    if tol is None:
        return 1e-6 if is_rounded else 1e-8
    return tol if type(tol) is float else tolerance(tol)


def named_arrays(
    positions: Any, normals: Any, mu: Any, loads: Any, keywords: Mapping[str, Any]
) -> dict[str, Any]:
    """All the arrays that are given, by name."""
    arrays = {"positions": positions, "normals": normals, "mu": mu, "loads": loads}
    for name, value in keywords.items():
        if name not in _KEYWORDS:
            raise InputError(f"there is no keyword {name}; {suggestion(name, _KEYWORDS)}")
        if value is not None:
            arrays[name] = spelled_norms(value) if name == "norm" else value
    return arrays


def require_slopes(question: Question, wanted: Iterable[str]) -> None:
    """Refuse the arguments whose slopes can't be given."""
    ranged = question.goal == "min_effort" and "input_range" in question.names
    for name in wanted:
        if name in _WITHOUT_SLOPES:
            raise InputError(f"there is no derivative in {name}; pass it as a constant")
        if ranged and name in ("effort", "input_range"):
            raise InputError(
                f'there is no derivative in {name} for "min_effort" with an input_range, where '
                "one multiplier serves both; pass it as a constant"
            )
