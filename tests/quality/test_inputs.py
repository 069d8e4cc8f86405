import math

import numpy as np
import pytest

import graspopt as go
from graspopt import quality
from graspopt.grasp.grasp import problem_of
from tests.quality.peers import flat_pinch, pinch, tripod

GRASP, LOAD = tripod(), go.weight(1.0)
POINTS = np.array([(0.03, 0, 0), (-0.03, 0, 0)])
ARRAYS = (POINTS, -POINTS, 0.5)


@pytest.mark.parametrize(
    ("name", "arguments", "options", "message"),
    [
        ("force_closure", [GRASP.contacts], {}, "expected a Grasp"),
        ("epsilon", [None], {}, "grasp is None"),
        ("epsilon", [GRASP], {"norm": "L1"}, "norm is 'L1'"),
        ("epsilon", [GRASP], {"length": 0}, "length is 0"),
        ("epsilon", [GRASP], {"edges": 2}, "edges is 2"),
        ("epsilon", [GRASP], {"edges": 10**9}, "the limit is"),
        ("epsilon", [GRASP], {"tol": math.nan}, "tol is nan"),
        ("volume", [GRASP], {"edges": 4.5}, "edges is 4.5"),
        ("min_weight", [GRASP], {"edges": None}, "edges is None"),
        ("isotropy", [GRASP], {"length": math.inf}, "length is inf"),
        ("max_load", [GRASP, np.zeros(6)], {}, "direction is zero"),
        ("max_load", [GRASP, (0, 0, -1)], {}, r"direction has shape \(3,\)"),
        ("max_load", [flat_pinch(), LOAD], {}, "a planar grasp takes"),
        ("max_load", [GRASP, LOAD], {"base": [math.inf] * 6}, r"base\[0\] is inf"),
        ("max_load_batch", [*ARRAYS, [LOAD, 0 * LOAD]], {}, "grasp 1: direction is zero"),
        ("max_load_batch", [*ARRAYS, (0, 0, 1)], {}, "directions has shape"),
        ("max_load_batch", [*ARRAYS, None], {}, "directions is None"),
        ("max_load_batch", [*ARRAYS, LOAD], {"base": (0, 1)}, "base has shape"),
        ("max_load_batch", [*ARRAYS, LOAD], {"base": [math.nan] * 6}, "base holds nan"),
        ("max_load_batch", [*ARRAYS, LOAD], {"max_forces": 1}, 'did you mean "max_force"'),
        ("force_closure_batch", [POINTS, -POINTS, -1], {}, "grasp 0, contact 0: mu is -1"),
        ("force_closure_batch", ARRAYS, {"threads": 0}, "threads is 0"),
        ("min_friction", [GRASP, [math.nan] * 6], {}, r"load\[0\] is nan"),
        ("task_force", [GRASP, np.zeros((0, 6))], {}, "loads is empty"),
        ("task_force", [GRASP, LOAD], {}, r"expected \(n, 6\)"),
        ("task_force", [GRASP, [LOAD]], {"objective": "max_margin"}, "objective is 'max_margin'"),
        ("task_force", [GRASP, [LOAD]], {"objective": "min_effort"}, "needs a hand"),
        ("robustness", [GRASP, LOAD], {"position": -1}, "position is -1"),
        ("robustness", [GRASP, LOAD], {"friction": 20}, "0.2 for 20%"),
        ("robustness", [GRASP, LOAD], {"samples": 0}, "samples is 0"),
        ("gradient", [GRASP], {}, "expected what grasp.solve returns"),
    ],
)
def test_bad_input_is_named(name, arguments, options, message):
    with pytest.raises(go.InputError, match=message):
        getattr(quality, name)(*arguments, **options)


@pytest.mark.parametrize("function", [quality.gradient, quality.force_jacobian])
def test_only_an_optimum_has_slopes(function):
    twist = (0, 0, 0, 1, 0, 0)
    for solution in (pinch().solve(twist), pinch().closest(twist)):
        with pytest.raises(go.NoSolutionError, match="can't hold"):
            function(solution)


def test_only_unique_forces_have_a_jacobian():
    with pytest.raises(go.InputError, match="min_norm"):
        quality.force_jacobian(GRASP.solve(LOAD, objective="min_total"))


def test_a_grasp_is_left_as_it_was():
    grasp = tripod(max_force=[0, 9, 9])
    before = problem_of(grasp).packed.copy()
    for metric in (quality.max_load, quality.min_friction, quality.robustness):
        metric(grasp, LOAD)
    np.testing.assert_array_equal(problem_of(grasp).packed, before)
