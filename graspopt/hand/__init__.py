"""Robot hands: reading them, posing them through pinocchio, and closing them on an object."""

from graspopt._parts import Part
from graspopt.hand.description import Source
from graspopt.hand.hand import Hand
from graspopt.hand.pose import HandPose

__all__ = ["Hand", "HandPose", "Part", "Source"]
