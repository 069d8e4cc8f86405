"""The libraries that factor a sparse Newton system, behind a callback for the kernel."""

import contextlib
import ctypes
from collections.abc import Generator
from typing import Any

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import splu

from graspopt._inputs import Array
from graspopt.solver.kernel.sparse import FACTOR, SOLVE
from graspopt.solver.matrices import Csr

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_SAFE_SHIFT = 1e-8  # the root of the rounding, at which LDLᵀ is stable in any order
_DENSE_ROW = 1_000  # entries: a pivot in such a row would copy it into every row that it meets


class Factorizations:
    """QDLDL. If the kernel asks for pivoting, SuperLU, or where that would fill in, a larger shift.

    As a context it gives the callback's address. An exception can't pass through the kernel, so
    NaN stops that, and the exception is raised on leaving the context.

    Args:
        exchange: The values of the `lower` triangle, and then the vector to solve for.
    """

    def __init__(self, lower: Csr, exchange: Array, may_pivot: bool) -> None:
        values, self._vector = exchange[: lower.data.size], exchange[lower.data.size :]
        self._upper = sparse.csc_matrix((values, *lower[1:3]), (lower.width, lower.width))
        self._values, self._shifting = values, False
        self._may_pivot, self._pivoting = may_pivot, False
        self._factors: Any = None
        self._error: BaseException | None = None

    def __enter__(self) -> int:
        server = self._serve()
        next(server)
        self._callback: Any = _CALLBACK(server.send)
        return ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def __exit__(self, *_: object) -> None:
        self._callback = self._factors = None
        if self._error is not None:
            raise self._error

    def _serve(self) -> Generator[int, int, None]:
        """Unlike a function, a generator is inside its `try` when a pending Ctrl-C strikes."""
        answer = 0
        try:
            while True:
                answer = self._answer((yield answer))
        except GeneratorExit:
            raise
        except BaseException as error:
            self._error = error
        while True:
            self._vector[:] = np.nan
            yield 0

    def _answer(self, request: int) -> int:
        if request == SOLVE:
            self._vector[:] = np.nan if self._factors is None else self._factors.solve(self._vector)
            return 0
        if request != FACTOR:
            if self._pivoting or self._shifting:
                return 0
            self._pivoting = self._can_pivot()
            self._shifting = not self._pivoting
        self._factor()
        return 1

    def _can_pivot(self) -> bool:
        entries = np.diff(self._upper.indptr) + np.bincount(self._upper.indices)
        return self._may_pivot and bool(entries.max() <= _DENSE_ROW)

    def _factor(self) -> None:
        self._upper.data = self._values.copy()
        if self._shifting:
            diagonal = self._upper.indptr[1:] - 1
            self._upper.data[diagonal] += np.copysign(_SAFE_SHIFT, self._values[diagonal])
        if self._factors is not None and not self._pivoting:
            self._factors.update(self._upper, upper=True)
            return
        self._factors = None
        with contextlib.suppress(RuntimeError):  # a pivot cancelled to zero
            if not self._pivoting:
                self._factors = qdldl.Solver(self._upper, upper=True)
            elif np.isfinite(self._upper.data).all():
                self._factors = splu(sparse.csc_matrix(self._upper + sparse.triu(self._upper, 1).T))
