"""The active-set method against the interior-point one."""

import numpy as np
import pytest

from graspopt.grasp.grip.active_set import solve_active
from graspopt.grasp.grip.lanes import solve_round


@pytest.mark.parametrize("width", [3, 4])
def test_the_active_set_finds_most_optima_and_never_a_wrong_one(width):
    rng, feasible, found = np.random.default_rng(width), 0, 0
    for _ in range(200):
        size, count = rng.integers(1, 10), rng.integers(2, 7)
        cones, offsets = rng.normal(size=(count, width, size)), rng.normal(size=(6, count, width))
        cones[:, 0, 0] += 2.0
        rows = rng.normal(size=(4, size + 1)) + np.eye(size + 1)[-1] * 5
        claim, y, _ = solve_active(cones, offsets, rows, len(rows), 1e-9)
        verdict, expected, _ = solve_round(cones, offsets, rows, len(rows), 1e-9)
        feasible, found = feasible + (verdict == 0), found + (claim == 0)
        if claim == 0:
            assert verdict != 1
            assert y @ y == pytest.approx(expected @ expected, rel=1e-6)
    assert found > 0.9 * feasible > 50
