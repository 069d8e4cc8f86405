"""The points of an object at which a search starts."""

import numpy as np

from graspopt._inputs import Array
from graspopt.planning.surfaces import Sampler
from graspopt.shapes import Shape
from graspopt.shapes.kernel.points import Field
from graspopt.shapes.placement import to_world

_COUNT, _SURVEYED = 768, 12_000
_LARGE = 8.0  # squares of the hand's opening, in the object's area
_DEPTHS = np.array([0.03, 0.15, 0.4, 0.7, 1.0])  # as shares of that opening


class Sites:
    """Any point of a small object. Of a large one, those where it is no wider than a hand opens."""

    def __init__(self, shape: Shape, field: Field, opening: float) -> None:
        self._sampler = Sampler(field.surface.corners.reshape(-1, 3, 3) + field.origin)
        self._narrow = np.empty((0, 6))
        if self._sampler.area > _LARGE * opening**2 and np.ptp(shape.bounds, 0).min() > opening:
            points = self._sampler.draw(_SURVEYED, np.random.default_rng(0))
            below = points[:, :3] - opening * _DEPTHS[:, None, None] * points[:, 3:]
            self._narrow = points[(shape.signed_distance(to_world(shape.pose, below)) > 0).any(0)]

    @property
    def are_few(self) -> bool:
        """Whether the object is large, and can be held only at these."""
        return len(self._narrow) > 1

    def draw(self, rng: np.random.Generator) -> Array:
        """(k, 6) Points and their outward normals, in the object's own frame."""
        if not self.are_few:
            return self._sampler.draw(_COUNT, rng)
        return rng.permutation(self._narrow)[:_COUNT]
