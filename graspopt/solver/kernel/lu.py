"""LU with row pivoting, for a matrix so small that calling a library would cost more."""

from graspopt._compile import step
from graspopt._compile.memory import Span
from graspopt.solver.kernel.vectors import add_scaled, clear, dot


@step
def factor(values: Span, columns: Span, starts: Span, size: int, dense: Span) -> None:
    """From a symmetric matrix's lower triangle: the factors by rows, and then the row swaps."""
    clear(dense, size * size)
    for i in range(size):
        for k in range(starts[i], starts[i + 1]):
            dense[i * size + columns[k]] = dense[columns[k] * size + i] = values[k]
    for k in range(size):
        best, pivot = k, dense + k * size
        for i in range(k + 1, size):
            if abs(dense[i * size + k]) > abs(dense[best * size + k]):
                best = i
        dense[size * size + k] = best
        for j in range(size):
            pivot[j], dense[best * size + j] = dense[best * size + j], pivot[j]
        for i in range(k + 1, size):
            row = dense + (i * size + k)
            if row[0] != 0.0:
                row[0] /= pivot[k]
                add_scaled(row + 1, -row[0], pivot + (k + 1), size - k - 1)


@step
def solve(dense: Span, size: int, vector: Span) -> None:
    for k in range(size):
        other = int(dense[size * size + k])
        vector[k], vector[other] = vector[other], vector[k]
        vector[k] -= dot(dense + k * size, vector, k)
    for k in range(size - 1, -1, -1):
        row = dense + (k * size + k)
        vector[k] = (vector[k] - dot(row + 1, vector + (k + 1), size - k - 1)) / row[0]
