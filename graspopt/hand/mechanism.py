"""All that is derived from a hand's description, shared by the hand and its poses."""

from functools import cached_property
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.hand.description import Description
from graspopt.hand.drive import Drive
from graspopt.hand.geometry import Solids
from graspopt.hand.kinematics import Kinematics
from graspopt.hand.proximity import Pieces


class Mechanism:
    """A description with the caller's efforts and couplings. It pickles as just those."""

    def __init__(self, description: Description, effort: object, couplings: object) -> None:
        self._arguments = (description, effort, couplings)
        self.description = description
        self.kinematics = Kinematics(description)
        self.drive = Drive(description, self.kinematics.order, effort, couplings)
        self.solids = Solids(description)

    @cached_property
    def pieces(self) -> Pieces:
        """The collision geometry as convex pieces."""
        return Pieces(self.solids.touching, self.kinematics, self.description.label)

    @cached_property
    def drawn_placements(self) -> tuple[list[int], Array]:
        """The joint that carries each drawn part, and the part's pose in that joint's frame."""
        parts = self.solids.drawn
        poses = np.array([part.shape.pose for part in parts]).reshape(-1, 4, 4)
        return self.kinematics.carriers(part.link for part in parts), poses

    def frames(self, q: Array, base: Array) -> Array:
        """(joints + 1, 4, 4) Each joint's frame in the world."""
        return base @ self.kinematics.frames(self.drive.expand(q))

    def __reduce__(self) -> tuple[Any, ...]:
        return Mechanism, self._arguments
