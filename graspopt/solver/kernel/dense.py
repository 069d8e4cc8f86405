"""Orthogonalizing large matrices of floats through BLAS, by repeated Cholesky QR.

The routines come in by address, in the span `blas`, since code with an address compiled into it
can't be cached. After the addresses come the routines' by-reference arguments.
"""

import ctypes
import functools
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import overload
from numpy.typing import NDArray

from graspopt._compile import STEP_OPTIONS, step
from graspopt._compile.memory import Span, SpanType, as_floats
from graspopt._compile.primitive import primitive

SMALLEST = 32
"""The fewest rows for which BLAS pays."""

_SYRK, _POTRF, _TRSM, _TRMM, _GEMM, _GRAM, _COUNT, _LENGTH, _PANEL, _DONE, _INFO = range(11)
_DEFERRED, _U, _T, _N, _R, _L, _ONE, _MINUS_ONE, _NIL = range(11, 20)
_MOST_PASSES = 5
_ORTHOGONAL = 1e-9  # a pass whose pivots all keep this share of their square is the last


@functools.cache
def _addresses() -> tuple[int, ...]:
    from scipy.linalg import cython_blas, cython_lapack

    api, capsule, text = ctypes.pythonapi, ctypes.py_object, ctypes.c_char_p
    name_of = ctypes.PYFUNCTYPE(text, capsule)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, capsule, text)(("PyCapsule_GetPointer", api))
    exported = {**vars(cython_blas)["__pyx_capi__"], **vars(cython_lapack)["__pyx_capi__"]}
    routines = (exported[name] for name in ("dsyrk", "dpotrf", "dtrsm", "dtrmm", "dgemm"))
    return tuple(address_of(routine, name_of(routine)) for routine in routines)


def blas_table(most_rows: int) -> NDArray[np.int64]:
    """The array behind `blas`, with room for the Gram matrix of so many rows."""
    start = _NIL + 1
    table = np.zeros(start + most_rows * (most_rows + 1), np.int64)
    if most_rows >= SMALLEST:
        table[:_GRAM] = _addresses()
    table[_GRAM] = start
    table[_U:_ONE] = [ord(letter) for letter in "UTNRL"]
    table.view(np.float64)[[_ONE, _MINUS_ONE]] = 1.0, -1.0
    return table


@primitive(lambda *kinds: types.none(*kinds))
def _call(builder: Any, address: Any, *pointers: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
    builder.call(builder.inttoptr(address, kind.as_pointer()), pointers)


@step
def _factor_gram(blas: Span, rows: Span, count: int, weight: Span, gram: Span) -> float:
    """Cholesky of the rows' Gram matrix. Returns the least share of its square that a pivot kept.

    Where rounding leaves the matrix indefinite, a shift still gives a factor that brings the rows
    closer to orthogonal.
    """
    size, length, squares = blas + _COUNT, blas + _LENGTH, gram + count * count
    shift = 0.0
    while shift < 1.0:
        one, nil = blas + _ONE, blas + _NIL
        _call(blas[_SYRK], blas + _U, blas + _T, size, length, one, rows, length, nil, gram, size)
        for k in range(count):
            squares[k] = gram[k * count + k]
            if squares[k] == 0.0:
                weight[k], squares[k] = 0.0, 1.0
            gram[k * count + k] = squares[k] * (1.0 + shift)
        _call(blas[_POTRF], blas + _U, size, gram, size, blas + _INFO)
        if blas[_INFO] == 0:
            break
        shift = max(1e3 * shift, 1e-15 * count)
    least = 1.0
    for k in range(count):
        least = min(least, gram[k * count + k] ** 2 / squares[k])
    return least


@step
def _eliminate(blas: Span, rows: Span, count: int, length: int, lower: Span) -> None:
    """rows ← L⁻¹ rows, a panel at a time: dgemm runs several times as fast as one large dtrsm."""
    u, n, one, size, long = blas + _U, blas + _N, blas + _ONE, blas + _COUNT, blas + _LENGTH
    panel, done = blas + _PANEL, blas + _DONE
    for start in range(0, count, SMALLEST):
        panel[0], done[0] = min(SMALLEST, count - start), start
        part, shares = rows + start * length, lower + start * count
        minus = blas + _MINUS_ONE
        _call(
            blas[_GEMM], n, n, long, panel, done, minus, rows, long, shares, size, one, part, long
        )
        _call(blas[_TRSM], blas + _R, u, n, u, long, panel, one, shares + start, size, part, long)


def _cholesky_qr(
    blas: Span, rows: Span, count: int, length: int, triangle: Span, weight: Span, defer: bool
) -> bool:
    blas[_DEFERRED] = 0
    if count < SMALLEST or length == 0:
        return False
    blas[_COUNT], blas[_LENGTH] = count, length  # read as 32 bits, from the little end
    gram = as_floats(blas + blas[_GRAM])
    u, n, one, size = blas + _U, blas + _N, blas + _ONE, blas + _COUNT
    for k in range(count):
        if weight[k] == 0.0:
            for i in range(length):
                rows[k * length + i] = 0.0
    for sweep in range(_MOST_PASSES):
        least = _factor_gram(blas, rows, count, weight, gram)
        inverse = gram + count * count
        for j in range(count):
            inverse[j] = 1.0 / gram[j * count + j]
            for k in range(j):
                gram[j * count + k] *= inverse[k]
        if defer and sweep == 0 and least > _ORTHOGONAL:
            blas[_DEFERRED] = 1
        else:
            _eliminate(blas, rows, count, length, gram)
        if sweep == 0:
            for j in range(count):
                for k in range(count):
                    triangle[j * count + k] = gram[j * count + k] if k < j else 0.0
                triangle[j * count + j] = 1.0
        else:
            _call(blas[_TRMM], blas + _L, u, n, u, size, size, one, gram, size, triangle, size)
        if least > _ORTHOGONAL:
            break
    for k in range(count):
        weight[k] /= gram[k * count + k] ** 2
    return True


def orthogonalized_by_blas(
    blas: Span, rows: Span, count: int, length: int, triangle: Span, weight: Span, defer: bool
) -> bool:
    """Do the work of `factoring._orthogonalize` if the rows are floats and many; else say no.

    With `defer`, rows that need only one pass stay as they are, which saves a third of its cost.
    """
    return False


@overload(orthogonalized_by_blas, jit_options=STEP_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
def _by_number_type(
    blas: Any, rows: Any, count: Any, length: Any, triangle: Any, weight: Any, defer: Any
) -> Any:
    return _cholesky_qr if rows == SpanType(types.float64) else orthogonalized_by_blas


def is_deferred(blas: Span, rows: Span) -> bool:
    """Whether the last orthogonalization found L and D alone, and left its rows as they were."""
    return False


def _read_deferred(blas: Span, rows: Span) -> bool:
    return bool(blas[_DEFERRED])


@overload(is_deferred, jit_options=STEP_OPTIONS, strict=False)  # type: ignore[untyped-decorator]
def _deferred_by_number_type(blas: Any, rows: Any) -> Any:
    return _read_deferred if rows == SpanType(types.float64) else is_deferred
