"""The cone of ternary forms of even order that are nowhere negative, and programs over it."""

from graspopt.tensor.cone import SpaceTensor
from graspopt.tensor.eigenvalue import Minimum, cube_minimum, min_eigenvalue
from graspopt.tensor.entries import minimize, nearest
from graspopt.tensor.forms import MAX_ORDER, evaluate, exponents, monomials, sphere
from graspopt.tensor.programs.smooth_function import Smooth
from graspopt.tensor.result import Result
from graspopt.tensor.symmetric import from_tensor, to_tensor

__all__ = [
    "MAX_ORDER",
    "Minimum",
    "Result",
    "Smooth",
    "SpaceTensor",
    "cube_minimum",
    "evaluate",
    "exponents",
    "from_tensor",
    "min_eigenvalue",
    "minimize",
    "monomials",
    "nearest",
    "sphere",
    "to_tensor",
]
