"""The second-order cone, and its Jordan algebra."""

import math
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array
from graspopt.cones.circular import Circular


@dataclass(frozen=True, init=False, repr=False)
class SecondOrder(Circular):
    """‖x̄‖ ≤ x₁: the self-dual circular cone, with a slope of exactly 1.

    Its Jordan product is x ∘ y = (x·y, x₁ȳ + y₁x̄).
    """

    def __init__(self, dim: int) -> None:
        self._shape(dim, (math.pi / 4, 1.0), (math.pi / 4, 1.0))

    def __repr__(self) -> str:
        return f"SecondOrder(dim={self.dim})"

    @property
    def dual(self) -> "SecondOrder":
        return self

    def identity(self) -> Array:
        return self.interior_point()

    def _jordan_product(self, left: Array, right: Array) -> Array:
        product = left[:, :1] * right + right[:, :1] * left
        product[:, 0] = np.vecdot(left, right)
        return product

    def _trace(self, rows: Array) -> Array:
        return 2 * rows[:, 0]
