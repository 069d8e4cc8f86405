"""The shortest solution of a small semidefinite system whose entries are about 1."""

import math

from graspopt._compile import inlined, step
from graspopt._compile.memory import Span

_SAFE_PIVOT = 1e-6  # of its diagonal entry, or of 1
_FLAT, _ROUNDING = 1e-11, 1e-15  # an eigenvalue counts from this, plus this much of the trace
_SWEEPS = 30


@step
def _eliminate(matrix: Span, vector: Span, m: int, factor: Span, half: Span) -> bool:
    """Solve by LDLᵀ, unless a pivot is too small to trust. A row of zeros gets a zero."""
    for a in range(m):
        row, diagonal = factor + a * m, matrix[a * m + a]
        pivot, rest = diagonal, vector[a]
        for b in range(a):  # L goes above the diagonal, one over D on it, and LD below
            entry = matrix[a * m + b]
            for c in range(b):
                entry -= row[c] * factor[c * m + b]
            row[b], factor[b * m + a] = entry, entry * factor[b * m + b]
            pivot, rest = pivot - entry * factor[b * m + a], rest - half[b] * factor[b * m + a]
        if diagonal != 0.0 and not pivot > _SAFE_PIVOT * max(diagonal, 1.0):
            return False
        row[a], half[a] = 1.0 / pivot if diagonal != 0.0 else 0.0, rest
    for a in range(m - 1, -1, -1):
        entry = half[a] * factor[a * m + a]
        for b in range(a + 1, m):
            entry -= factor[a * m + b] * vector[b]
        vector[a] = entry
    return True


@inlined
def _rotate(first: Span, second: Span, m: int, stride: int, cos: float, sin: float) -> None:
    for i in range(0, m * stride, stride):
        first[i], second[i] = cos * first[i] - sin * second[i], sin * first[i] + cos * second[i]


@step
def _diagonalize(matrix: Span, m: int, axes: Span, negligible: float) -> None:
    """Jacobi's method. The rows of `axes` become the eigenvectors."""
    for a in range(m):
        for b in range(a + 1):
            matrix[b * m + a] = matrix[a * m + b]
            axes[a * m + b] = axes[b * m + a] = 1.0 * (a == b)
    for _ in range(_SWEEPS):
        turned = False
        for a in range(m):
            for b in range(a):
                if not abs(matrix[a * m + b]) > negligible:
                    continue
                lean = (matrix[b * m + b] - matrix[a * m + a]) / (2.0 * matrix[a * m + b])
                tan = math.copysign(1.0, lean) / (abs(lean) + math.sqrt(1.0 + lean * lean))
                cos, turned = 1.0 / math.sqrt(1.0 + tan * tan), True
                _rotate(matrix + a * m, matrix + b * m, m, 1, cos, tan * cos)
                _rotate(matrix + a, matrix + b, m, m, cos, tan * cos)
                _rotate(axes + a * m, axes + b * m, m, 1, cos, tan * cos)
        if not turned:
            return


@step
def solve_least_norm(matrix: Span, vector: Span, m: int, scratch: Span) -> None:
    """Replace a vector by the matrix's pseudoinverse times it, in m·(m + 1) numbers of scratch.

    Only the matrix's lower triangle is read, and all of it may be overwritten.
    """
    axes, parts, trace = scratch, scratch + m * m, 0.0
    if _eliminate(matrix, vector, m, axes, parts):
        return
    for a in range(m):
        trace += matrix[a * m + a]
    _diagonalize(matrix, m, axes, 0.1 * _ROUNDING * trace)
    for a in range(m):
        value, parts[a] = matrix[a * m + a], 0.0
        for b in range(m if value > _FLAT + _ROUNDING * trace else 0):
            parts[a] += axes[a * m + b] * vector[b] / value
    for b in range(m):
        vector[b] = 0.0
        for a in range(m):
            vector[b] += parts[a] * axes[a * m + b]
