"""Where graspopt's kernels are tied into numba: the cache, the shortcuts and the log.

What is private to numba is optional here. Without it, kernels compile slower or in every process.
"""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numba import config
from numba.core import event

from graspopt._compile.cache import Cache

KERNELS: list[Any] = []
"""The kernels of the modules imported so far."""

_log = logging.getLogger("graspopt.compile")
_log.addHandler(logging.NullHandler())


def private_options(is_step: bool) -> dict[str, Any]:
    """Those of the options that save compile time which this numba has."""
    wanted = {"no_cfunc_wrapper": True}
    if is_step:
        wanted |= {"no_cpython_wrapper": True, "_nrt": False}
    options: dict[str, Any] = {}
    with contextlib.suppress(ImportError, AttributeError, TypeError):
        from numba.core.cpu import CPUTargetOptions

        options |= {name: wanted[name] for name in wanted if hasattr(CPUTargetOptions, name)}

        from graspopt._compile.shortcuts import KernelCompiler, StepCompiler

        options["pipeline_class"] = StepCompiler if is_step else KernelCompiler
    return options


@contextlib.contextmanager
def jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside. Kernels use pointers and vectors, so Python can't run them."""
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled


def adopt(dispatcher: Any) -> None:
    """List a kernel, and give it the disk cache."""
    KERNELS.append(dispatcher)
    dispatcher._cache = Cache(dispatcher.py_func, getattr(dispatcher, "_cache", None))


def cached_files() -> list[Path | None]:
    """The cache's file for each compiled version in this process, or None where it has none."""
    return [each._cache.files.get(types) for each in KERNELS for types in each.signatures]


class _Listener(event.Listener):  # type: ignore[misc]
    """numba raises its event, under its compiler's lock, only for what is not in the cache."""

    def __init__(self) -> None:
        self._said = False
        self._open: list[contextlib.ExitStack] = []

    def on_start(self, started: Any) -> None:
        self._open.append(contextlib.ExitStack())
        if started.data["dispatcher"] in KERNELS:
            if not self._said:
                self._said = True
                _log.warning(
                    "compiling for this machine; that can take a minute, and is then cached "
                    "(`graspopt compile` does it all ahead of time)"
                )
            self._open[-1].enter_context(jit_enabled())

    def on_end(self, _ended: Any) -> None:
        if self._open:
            self._open.pop().close()


event.register("numba:compile", _Listener())
