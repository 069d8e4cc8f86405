"""The positive semidefinite space tensor cone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array
from graspopt.cones import Cone
from graspopt.tensor.descent import Descent
from graspopt.tensor.entries import nearest
from graspopt.tensor.faces import on_faces
from graspopt.tensor.forms import binade, checked_order, dimension, even_terms, moments
from graspopt.tensor.jacobian import projection_jacobian
from graspopt.tensor.proof import doubtful_point

_TIGHTEST = 1e-12
"""Below this, rounding leaves a form on the boundary neither in nor out."""


@dataclass(frozen=True)
class SpaceTensor(Cone):
    """The ternary forms of an even order m that are nowhere negative.

    A point holds the coefficients x_ij of y₁^i y₂^j y₃^(m−i−j), with i = 0..m outer and
    j = 0..m−i inner, and distances are Euclidean in them. The dual cone is that of the moments of
    measures on the sphere.
    """

    order: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", checked_order(self.order))

    @property
    def dim(self) -> int:
        return dimension(self.order)

    def interior_point(self) -> Array:
        """The sum of the monomials that are squares."""
        return even_terms(self.order).astype(np.float64)

    def _contains(self, rows: Array, tol: float) -> NDArray[np.bool_]:
        """True only with a proof."""
        return np.array([self._near(row, max(tol, _TIGHTEST)) for row in rows], dtype=np.bool_)

    def _near(self, x: Array, tol: float) -> bool:
        """One negative direction or one proof settles most forms, and a projection the rest."""
        reach, weight = tol * np.linalg.norm(x), self.interior_point()
        points, ratios = Descent(on_faces(weight)).minima(x)
        rows = moments(points[ratios < 0], self.order)
        if np.any(rows @ x < -reach * np.linalg.norm(rows, axis=1)):
            return False
        if doubtful_point(x + reach / np.linalg.norm(weight) * weight) is None:
            return True
        return bool(np.linalg.norm(x - self._project(x[None])[0]) <= reach)

    def _project(self, rows: Array) -> Array:
        return np.reshape([nearest(row, tol=_TIGHTEST).x for row in rows], rows.shape)

    def _jacobian(self, rows: Array) -> Array:
        matrices = []
        for row in rows:
            x = np.ldexp(row, -binade(row))
            found = nearest(x, tol=_TIGHTEST)
            matrices.append(projection_jacobian(x, found.x, found.cuts))
        return np.reshape(matrices, (len(rows), self.dim, self.dim))
