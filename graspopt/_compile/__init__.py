"""The numba settings that all compiled code shares.

Only `contract` is taken from fastmath: the other flags assume away NaN and inf, and would delete
the checks for them. Division follows IEEE instead of raising, so a breakdown is a NaN to detect.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from graspopt._compile.cache import enable_cache
from graspopt._compile.linking import LinkOnlyCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SHARED = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
STEP_OPTIONS = {
    **_SHARED,
    "no_cpython_wrapper": True,
    "_nrt": False,
    "pipeline_class": LinkOnlyCompiler,
}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: on first use, cached on disk, without the GIL."""
    dispatcher = numba.njit(nogil=True, **_SHARED)(function)
    enable_cache(dispatcher)
    return cast(_Function, dispatcher)


def step(function: _Function, **options: Any) -> _Function:
    """Compile a helper of a kernel. It can't allocate, and only compiled code may call it."""
    return cast(_Function, numba.extending.register_jitable(**STEP_OPTIONS | options)(function))


def inlined(function: _Function) -> _Function:
    """Like `step`, for a helper so small that a call would cost more than its work."""
    return step(function, forceinline=True)


def summing(function: _Function) -> _Function:
    """Like `inlined`, for a sum whose terms may be added in any order, so that it vectorizes."""
    return step(function, forceinline=True, fastmath={"contract", "reassoc"})
