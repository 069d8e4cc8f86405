"""The kinematics, drive and solids of a hand, which its poses share."""

from functools import cached_property
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.hand.description import Description
from graspopt.hand.drive import Drive
from graspopt.hand.geometry import Solids
from graspopt.hand.kinematics import Kinematics

_ON_SURFACE = 0.1  # of a solid's thickness


class Mechanism:
    """A description with the caller's efforts and couplings. Only these three are pickled."""

    def __init__(self, description: Description, effort: object, couplings: object) -> None:
        self._arguments = (description, effort, couplings)
        self.description = description
        self.kinematics = Kinematics(description)
        self.drive = Drive(description, self.kinematics.order, effort, couplings)
        self.solids = Solids(description)

    @cached_property
    def drawn_placements(self) -> tuple[list[int], Array]:
        """The joint that carries each drawn part, and the part's pose in that joint's frame."""
        parts = self.solids.drawn
        poses = np.array([part.shape.pose for part in parts]).reshape(-1, 4, 4)
        return self.kinematics.carriers(part.link for part in parts), poses

    def frames(self, q: Array, base: Array) -> Array:
        """(joints + 1, 4, 4) Each joint's frame in the world."""
        return base @ self.kinematics.frames(self.drive.expand(q))

    def outward_normals(self, carriers: list[int], points: Array) -> Array:
        """(k, 3) Of the primitive solid that each point lies on, or 0; in the carriers' frames."""
        parts = self.solids.primitives
        normals, nearest = np.zeros_like(points), np.full(len(points), np.inf)
        for part, owner in zip(parts, self.kinematics.carriers(p.link for p in parts), strict=True):
            for i in (i for i, carrier in enumerate(carriers) if carrier == owner):
                distance = abs(part.shape.signed_distance(points[i]))
                if distance < min(nearest[i], _ON_SURFACE * np.ptp(part.shape.bounds, 0).min()):
                    nearest[i], normals[i] = distance, -part.shape.inward_normals(points[i])
        return normals

    def __reduce__(self) -> tuple[Any, ...]:
        return Mechanism, self._arguments
