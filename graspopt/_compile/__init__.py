"""The numba settings that all compiled code shares.

Only `contract` is taken from fastmath: the other flags assume away NaN and inf, and would delete
the checks for them. Division follows IEEE instead of raising, so a breakdown is a NaN to detect.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from graspopt._compile.hooks import adopt, jit_enabled, private_options

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SHARED = {"error_model": "numpy", "fastmath": {"contract"}}
_KERNEL_OPTIONS = {**_SHARED, "nogil": True, **private_options(is_step=False)}
STEP_OPTIONS = {**_SHARED, **private_options(is_step=True)}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: on first use, cached on disk, without the GIL."""
    with jit_enabled():
        dispatcher = numba.njit(**_KERNEL_OPTIONS)(function)
    adopt(dispatcher)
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
