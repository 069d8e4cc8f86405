"""Robot hands: reading them, posing them through pinocchio, and closing them on an object."""

from graspopt._solids import Part
from graspopt.hand.closing.collisions import Collision
from graspopt.hand.description import Source
from graspopt.hand.hand import Hand, HandPose

__all__ = ["Collision", "Hand", "HandPose", "Part", "Source"]
