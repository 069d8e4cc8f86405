"""Sums of squares through cvxpy. By Hilbert's theorem they are the whole cone at orders 2 and 4."""

import cvxpy as cp
import numpy as np

from tests.tensor.known_forms import terms


def sum_of_squares(order):
    """An expression that ranges over the sums of squares of an order."""
    half, full = terms(order // 2), terms(order)
    gather = np.zeros((len(full), len(half), len(half)))
    for i, left in enumerate(half):
        for j, right in enumerate(half):
            gather[full.index(tuple(np.add(left, right))), i, j] = 1
    gram = cp.Variable((len(half), len(half)), PSD=True)
    return gather.reshape(len(full), -1) @ cp.vec(gram, order="C")


def least(objective, constraints=()):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-9)
    return problem.value
