"""The compiled kernel on its own, judged by the optimality conditions."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from graspopt.solver.kernel.blocks import DenseBlock, solve_blocks
from graspopt.solver.kernel.workspace import CONE, LINEAR, SQUARES


@pytest.mark.parametrize("width", [3, 50], ids=["loops", "blas"])
@pytest.mark.parametrize("bordered", [False, True])
@pytest.mark.parametrize("dependent", [False, True])
def test_every_kind_of_block_meets_the_optimality_conditions(width, bordered, dependent):
    rng = np.random.default_rng(width)
    segments = [(SQUARES, 2), (LINEAR, 2 * width), (CONE, 4)]
    stored = [rng.normal(size=(2 * width + 6, width)) for _ in range(2)]
    blocks = [DenseBlock([(CONE, width)], None), *(DenseBlock(segments, each) for each in stored)]
    axis = np.concatenate([np.eye(width)[0], *[[0, 0, *[1] * (2 * width), 1, 0, 0, 0]] * 2])
    G = block_diag(-np.eye(width), *stored)
    h = np.where(np.arange(len(axis)) < width, 0.0, axis)
    border = rng.normal(size=len(h)) * h if bordered else None
    G = np.column_stack([G, border]) if bordered else G
    E = rng.normal(size=(width, G.shape[1]))
    E[0] = E[1] - E[2] if dependent else E[0]
    b, c = E[:, 0], -G.T @ axis  # both the program and its dual have a point inside the cones

    result = solve_blocks(c, E, b, blocks, h, border, tol=1e-9)

    assert result.claim == "optimal"
    assert E @ result.x == pytest.approx(b, abs=1e-8)
    assert c + E.T @ result.y + G.T @ result.z == pytest.approx(0, abs=1e-7)
    s, start, gap = h - G @ result.x, 0, 0.0
    for kind, length in (segment for block in blocks for segment in block.segments):
        slack, dual = s[start : start + length], result.z[start : start + length]
        start += length
        if kind == SQUARES:
            assert dual == pytest.approx(-slack, abs=1e-8)
            continue
        gap += slack @ dual
        for point in (slack, dual):
            assert (point.min() if kind == LINEAR else point[0] - np.linalg.norm(point[1:])) > -1e-8
    assert abs(gap) < 1e-8 * abs(c @ result.x)


def test_a_block_may_hold_nothing_but_the_border():
    """The largest t with t ≤ 3 and t ≤ x = 5."""
    blocks = [
        DenseBlock([(LINEAR, 2)], -np.ones((2, 1))),
        DenseBlock([(LINEAR, 1)], np.ones((1, 0))),
    ]
    c, E, h = np.array([0.0, -1.0]), np.array([[1.0, 0.0]]), np.array([0.0, 0.0, 3.0])
    result = solve_blocks(c, E, np.array([5.0]), blocks, h, np.array([0.0, 1.0, 1.0]), tol=1e-9)
    assert result.x == pytest.approx([5, 3])
    assert result.iterations < 12


def test_contradicting_equalities_are_proved_so_without_a_step():
    E, b = np.array([[1.0, 2.0], [2.0, 4.0]]), np.array([1.0, 3.0])
    result = solve_blocks(
        np.ones(2), E, b, [DenseBlock([(LINEAR, 2)], None)], np.zeros(2), tol=1e-8
    )
    assert (result.claim, result.iterations) == ("infeasible", 0)
    assert E.T @ result.y == pytest.approx(0, abs=1e-14)
    assert b @ result.y < 0
