"""A P that is indefinite, by rounding or by more."""

import pickle
import re

import numpy as np
import pytest
from scipy import sparse

from graspopt import cones, solver
from graspopt.errors import InputError
from graspopt.solver import ConeProgram

ROUNDINGS = [np.float32, np.vectorize(lambda entry: float(f"{entry:.7g}"))]
pytestmark = pytest.mark.parametrize("kind", [np.array, sparse.csr_array])


def contacts(count):
    """A Delassus matrix of half rank, and the rest of its program."""
    rng, n = np.random.default_rng(count), 3 * count
    J = rng.normal(size=(n, n // 2))
    friction = [cones.Circular.from_slope(3, 0.4)] * count
    return J @ J.T, (J @ rng.normal(size=n // 2), -np.eye(n), np.zeros(n), friction)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize(("count", "method"), [(4, "auto"), (4, "barrier"), (40, "auto")])
def test_rounding_is_accepted_and_barely_moves_the_optimum(kind, rounding, count, method):
    P, rest = contacts(count)
    rounded = rounding(P).astype(float)
    assert np.linalg.eigvalsh(rounded)[0] < -1e-9 * P.max()
    program = pickle.loads(pickle.dumps(ConeProgram(*rest, kind(rounded))))
    result = solver.solve(program, method=method)
    assert result.objective == pytest.approx(solver.solve(ConeProgram(*rest, P)).objective, 1e-5)
    assert result.objective == pytest.approx(program.objective(result.x), 1e-12)
    assert "indefinite by rounding" in result.message
    assert abs(program.P - rounded).max() == 0


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
@pytest.mark.parametrize("depth", [1e-5, 1e-2, 3])
def test_more_than_rounding_is_refused_with_its_eigenvalue(kind, unit, depth):
    P, rest = contacts(4)
    values, vectors = np.linalg.eigh(P)
    values[0] = -depth * values[-1]
    with pytest.raises(InputError, match="negative eigenvalue") as refusal:
        ConeProgram(*rest, kind(unit * (vectors * values) @ vectors.T))
    stated = float(re.search(r"eigenvalue, (\S+),", str(refusal.value))[1])
    assert stated == pytest.approx(unit * values[0], rel=1e-3)


def test_an_optimum_that_only_the_rounding_makes_is_undecided(kind):
    """Without the rounding, the cost falls without end along (1, -1)."""
    P = kind([[1, 1 + 1e-7], [1 + 1e-7, 1]])
    result = solver.solve(ConeProgram([1, 0], np.zeros((0, 2)), [], [], P))
    assert result.status == "undecided"
    assert "decides the optimum" in result.message
