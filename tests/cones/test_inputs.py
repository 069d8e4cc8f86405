"""Bad input, missing operations, and what an import costs."""

import math
import subprocess
import sys

import numpy as np
import pytest

from graspopt import cones
from graspopt.errors import InputError

LENGTH_THREE = [
    cones.Zero(3),
    cones.Nonnegative(3),
    cones.Circular(3, 0.4),
    cones.POrder(3, 3),
    cones.Exponential().dual,
    cones.Power(0.3),
    cones.Geometric(3),
    cones.PSD(2),
    cones.Product([cones.Zero(1), cones.SecondOrder(2)]),
]
METHODS = ["project", "contains", "distance", "moreau", "jacobian", "spectral", "barrier"]


@pytest.mark.parametrize("cone", LENGTH_THREE, ids=repr)
@pytest.mark.parametrize(
    ("point", "message"),
    [
        ([1, 2], r"shape \(2,\).*length 3"),
        (np.ones((3, 4)), r"shape \(3, 4\)"),
        (1.0, r"shape \(\)"),
        ([[1, 0, 0], [0, math.nan, 0]], r"\[1, 1\] is nan"),
        ([-math.inf, 0, 0], r"\[0\] is -inf"),
        ([1j, 0, 0], "real numbers"),
        ([[1, 2, 3], [1]], "real numbers"),
    ],
)
def test_bad_points(cone, point, message):
    for method in METHODS:
        with pytest.raises(InputError, match=message):
            getattr(cone, method)(point)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cones.Zero(-1), "dim is -1"),
        (lambda: cones.Nonnegative(2.5), "dim is 2.5"),
        (lambda: cones.SecondOrder(0), "dim is 0"),
        (lambda: cones.Circular(3, 0), "angle is 0"),
        (lambda: cones.Circular(3, math.pi / 2), "angle is 1.57"),
        (lambda: cones.Circular(3, 30), "radians"),
        (lambda: cones.Circular(3, math.nan), "angle is nan"),
        (lambda: cones.Circular.from_slope(3, -1), "slope is -1"),
        (lambda: cones.POrder(3, 0.5), "p is 0.5"),
        (lambda: cones.POrder(3, math.nan), "p is nan"),
        (lambda: cones.Power(1), "alphas is 1"),
        (lambda: cones.Power([]), "alphas has shape"),
        (lambda: cones.Power([0.5, 0.6]), "sum 1.1"),
        (lambda: cones.Power([1.5, -0.5]), "between 0 and 1"),
        (lambda: cones.Power([0.5, 0.5], 1), "dim is 1"),
        (lambda: cones.Geometric(1), "dim is 1"),
        (lambda: cones.PSD(0), "order is 0"),
        (lambda: cones.PSD(2).from_matrix([[1, 2], [0, 1]]), "symmetric"),
        (lambda: cones.PSD(2).from_matrix(np.eye(3)), r"shape \(3, 3\)"),
        (lambda: cones.Product([cones.Zero(1), "soc"]), r"cones\[1\] is 'soc'"),
        (lambda: cones.Product(cones.Zero(1)), "list of cones"),
        (lambda: cones.Ray([0, 0]), "not zero"),
        (lambda: cones.Zero(1).contains([0], tol=math.nan), "tol is nan"),
        (lambda: cones.Zero(1).contains([0], tol=-1), "tol is -1"),
        (lambda: cones.Nonnegative(1).apply(2, [1]), "f is 2"),
        (lambda: cones.Nonnegative(1).jordan_product([[1]] * 2, [[1]] * 3), "broadcast"),
        (lambda: cones.Nonnegative(1).barrier_gradient([[1], [0]]), r"x\[1\] is .*inside"),
        (lambda: cones.Exponential().spectral([1, 2, 3]), r"Exponential\(\) has no spectral"),
        (lambda: cones.Circular(3, 1).identity(), "Circular.* has no Jordan algebra"),
        (lambda: cones.Zero(2).degree, r"Zero\(dim=2\) has no barrier"),
        (lambda: cones.POrder(3, 3).barrier([2, 1, 1]), "POrder.* has no barrier"),
        (lambda: cones.Geometric(3).dual.barrier([1, 1, 1]), r"\.dual has no barrier"),
    ],
)
def test_errors_name_the_argument_or_the_operation(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_importing_and_barriers_compile_nothing_and_load_no_heavy_module():
    script = """
import sys
from graspopt import cones
from graspopt.cones._kernels import circular, exponential, geometric, p_order, power

cones.Geometric(3), cones.POrder(3, 3)
cone = cones.Product([cones.Circular(3, 1), cones.Exponential().dual, cones.Power(0.3)])
cone.barrier_hessian(cone.interior_point())
assert not any(k.project.signatures for k in (circular, exponential, geometric, p_order, power))
assert not {"scipy.optimize", "scipy.special", "scipy.linalg", "scipy.sparse"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
