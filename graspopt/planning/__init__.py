"""From a hand and a shape to commands that hold it."""

from graspopt.planning.entry import plan
from graspopt.planning.plans import Approach, Plan, Plans

__all__ = ["Approach", "Plan", "Plans", "plan"]
