"""From contacts to forces: singly, in batches and in a loop."""

from graspopt.grasp.batch.entry import solve_batch
from graspopt.grasp.batch.results import Batch
from graspopt.grasp.contact import Contact
from graspopt.grasp.grasp import Grasp
from graspopt.grasp.loads import weight
from graspopt.grasp.loop.tracker import Tracker
from graspopt.grasp.patches import patch
from graspopt.grasp.solution import Solution

__all__ = ["Batch", "Contact", "Grasp", "Solution", "Tracker", "patch", "solve_batch", "weight"]
