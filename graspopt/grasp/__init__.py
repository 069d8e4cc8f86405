"""From contacts to forces: singly, in batches and in a loop."""

from graspopt.grasp.contact import Contact
from graspopt.grasp.grasp import Grasp
from graspopt.grasp.loads import weight
from graspopt.grasp.patches import patch
from graspopt.grasp.solution import Solution

__all__ = ["Contact", "Grasp", "Solution", "patch", "weight"]
