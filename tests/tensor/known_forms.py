"""Forms whose minima are known, built by polynomial arithmetic of the tests' own."""

import math
from fractions import Fraction

import numpy as np
from scipy.signal import convolve2d


def terms(order):
    return [(i, j, order - i - j) for i in range(order + 1) for j in range(order - i + 1)]


def order_of(x):
    return (math.isqrt(8 * len(x) + 1) - 3) // 2


def form(coefficients):
    """A form from {(i, j, k): coefficient}."""
    order = sum(next(iter(coefficients)))
    return np.array([coefficients.get(term, 0.0) for term in terms(order)], dtype=float)


def product(*factors):
    total = np.ones((1, 1))
    for factor in factors:
        order = order_of(factor)
        table = np.zeros((order + 1, order + 1))
        table[tuple(np.array(terms(order)).T[:2])] = factor
        total = convolve2d(total, table)
    return total[tuple(np.array(terms(len(total) - 1)).T[:2])]


def linear(a):
    return np.array(a, dtype=float)[::-1]


def random_form(order, seed):
    return np.random.default_rng([order, seed]).standard_normal(len(terms(order)))


def ball(order):
    return product(*[form({(2, 0, 0): 1, (0, 2, 0): 1, (0, 0, 2): 1})] * (order // 2))


def at(x, points):
    return np.prod(np.asarray(points)[..., None, :] ** np.array(terms(order_of(x))), axis=-1) @ x


def directions(count, seed=0):
    points = np.random.default_rng(seed).standard_normal((count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


MOTZKIN = form({(4, 2, 0): 1, (2, 4, 0): 1, (0, 0, 6): 1, (2, 2, 2): -3})
ROBINSON = form(
    {(6, 0, 0): 1, (0, 6, 0): 1, (0, 0, 6): 1, (2, 2, 2): 3}
    | dict.fromkeys([(4, 2, 0), (4, 0, 2), (2, 4, 0), (0, 4, 2), (2, 0, 4), (0, 2, 4)], -1)
)


def random_metric(dim, seed=0):
    rng = np.random.default_rng([dim, seed, 1])
    turn = np.linalg.qr(rng.standard_normal((dim, dim)))[0]
    return turn * rng.uniform(0.01, 1, dim) @ turn.T


def exact_value(x, point):
    """x(point) in rational arithmetic."""
    y = [Fraction(each) for each in point]
    order = order_of(x)
    a, b, c = ([each**k for k in range(order + 1)] for each in y)
    pairs = zip(x.tolist(), terms(order), strict=True)
    return sum(Fraction(value) * a[i] * b[j] * c[k] for value, (i, j, k) in pairs)


def exact_on_sphere(x, point):
    return exact_value(x, point) / sum(Fraction(each) ** 2 for each in point) ** (order_of(x) // 2)
