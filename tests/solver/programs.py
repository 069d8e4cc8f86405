"""Programs for the solver's tests, and checks on results that use nothing of the solver."""

import clarabel
import numpy as np
from scipy import sparse

from graspopt import cones
from graspopt.solver import ConeProgram

METHODS = ["primal_dual", "barrier"]
KINDS = ["optimal", "optimal", "degenerate", "infeasible", "unbounded", "any"]


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def from_record(record):
    """The program of one entry in the reference data."""
    makers = {
        "zero": cones.Zero,
        "nonneg": cones.Nonnegative,
        "soc": cones.SecondOrder,
        "exp": lambda _: cones.Exponential(),
        "pow": cones.Power,
    }
    factors = [makers[kind](size) for kind, size in record["cones"]]
    return ConeProgram(record["c"], record["A"], record["b"], factors, record["P"])


def in_other_units(program, rng, decades=6):
    """The program with its rows, columns, b and c rescaled, and the factor on its objective."""
    apart = (cones.Zero, cones.Nonnegative)
    logs = [
        np.broadcast_to(rng.uniform(-1, 1, cone.dim if isinstance(cone, apart) else 1), cone.dim)
        for cone in program.cones
    ]
    rows = 10 ** (decades * np.concatenate([[], *logs]))
    columns = 10 ** rng.uniform(-decades, decades, program.c.size)
    size, price = 10 ** rng.uniform(-9, 9, 2)
    A = dense(program.A) * np.outer(rows, columns)
    P = None if program.P is None else dense(program.P) * np.outer(columns, columns) * price / size
    c, b = program.c * columns * price, program.b * rows * size
    return ConeProgram(c, A, b, program.cones, P), size * price


def random_program(seed):
    """An LP, QP or SOCP built around an optimum or a certificate, or with none in mind."""
    rng = np.random.default_rng(seed)
    kind, n = KINDS[seed % len(KINDS)], int(rng.integers(1, 25))
    factors = [cones.Zero(int(rng.integers(n))), cones.Nonnegative(int(rng.integers(2 * n)))]
    factors += [cones.SecondOrder(int(dim)) for dim in rng.integers(2, 7, rng.choice([0, 1, 5]))]
    factors = [factors[i] for i in rng.permutation(len(factors))]
    product = cones.Product(factors)
    m = product.dim
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.15, 0.4, 1]))
    if rng.random() < 0.3:
        rank = rng.integers(1, n + 1)
        A = A[:, :rank] @ rng.normal(size=(rank, n))
    L = rng.normal(size=(rng.choice([0, 0, n // 2, n]), n))
    x, point = rng.normal(size=n), rng.normal(size=m)
    s, z = product.project(point), product.dual.project(-point)
    if kind == "degenerate":
        keep = np.repeat(rng.random((2, len(factors))) < 0.7, [k.dim for k in factors], axis=1)
        s, z = s * keep[0], z * keep[1]
    if kind == "infeasible" and z.any():
        A = _cleaned(A - np.outer(z, z @ A) / (z @ z))
    if kind == "unbounded":
        ray = rng.normal(size=n)
        A = _cleaned(A - np.outer(A @ ray + s, ray) / (ray @ ray))
        L = _cleaned(L - np.outer(L @ ray, ray) / (ray @ ray))
    b, c = A @ x + s, -z @ A - L @ x @ L
    if kind == "infeasible":
        b = b - z
    if kind == "unbounded":
        c = c - (c @ ray + 1) * ray / (ray @ ray)
    if kind == "any":
        b, c = rng.normal(size=m), rng.normal(size=n)
    return ConeProgram(_cleaned(c), A, _cleaned(b), factors, L.T @ L if len(L) else None)


def _cleaned(array):
    return np.where(abs(array) < 1e-12, 0.0, array)


def by_clarabel(program):
    """Clarabel's status and objective, or None for a status where it is unsure."""
    makers = {
        cones.Zero: clarabel.ZeroConeT,
        cones.Nonnegative: clarabel.NonnegativeConeT,
        cones.SecondOrder: clarabel.SecondOrderConeT,
    }
    factors = [makers[type(cone)](cone.dim) for cone in program.cones if cone.dim]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-9
    n, A = program.c.size, sparse.csc_matrix(program.A)

    def run(P, c):
        P = sparse.triu(sparse.csc_matrix((n, n) if P is None else P), format="csc")
        return clarabel.DefaultSolver(P, c, A, program.b, factors, settings).solve()

    found = run(program.P, program.c)
    status = {"Solved": "optimal", "PrimalInfeasible": "infeasible"}
    if str(found.status) == "DualInfeasible":
        found, status = run(None, np.zeros(n)), status | {"Solved": "unbounded"}
    return status.get(str(found.status)), found.obj_val


def assert_proved(program, result, tol=1e-6):
    """The result's vectors meet the conditions of its status, for data of a size near 1."""
    A, b, c, x, s, z = dense(program.A), program.b, program.c, result.x, result.s, result.z
    P = np.zeros((c.size, c.size)) if program.P is None else dense(program.P)
    cone = cones.Product(program.cones)

    def small(error, *beside):
        return np.linalg.norm(error) <= tol * max(1.0, *map(np.linalg.norm, beside))

    assert result.status != "undecided", result.message
    if result.status != "infeasible":
        assert cone.contains(s)
    if result.status != "unbounded":
        assert cone.dual.contains(z)
    if result.status == "optimal":
        assert small(A @ x + s - b, b, x)
        assert small(P @ x + c + z @ A, c, z)
        assert small(s @ z, result.objective, c @ x)
        assert small(result.objective - x @ (c + P @ x / 2), result.objective)
    elif result.status == "infeasible":
        assert small(z @ A, z)
        assert small(b @ z + 1, 1)
    else:
        assert small(A @ x + s, x)
        assert small(P @ x, x)
        assert small(c @ x + 1, 1)
