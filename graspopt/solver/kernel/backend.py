"""Steps of the method that a workspace's `backend` may replace with its own."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import overload

from graspopt._compile import STEP_OPTIONS

_Function = TypeVar("_Function", bound=Callable[..., Any])
_REPLACEMENTS: dict[tuple[Any, type], Any] = {}


def replaceable(default: _Function) -> _Function:
    """Like `step`, for a function of a workspace. The version is chosen when it is compiled."""

    def choose(work: Any, *_others: Any) -> Any:
        backend = work.item[work.item.fields.index("backend")]
        return _REPLACEMENTS.get((default, getattr(backend, "instance_class", type)), default)

    overload(default, jit_options=STEP_OPTIONS, strict=False)(choose)
    return default


def replaces(default: Any, backend: type) -> Callable[[_Function], _Function]:
    """Use a function in place of a `replaceable` one where the backend is this named tuple."""

    def register(function: _Function) -> _Function:
        _REPLACEMENTS[default, backend] = function
        return function

    return register
