"""From contacts to forces: singly, in batches and in a loop."""

from graspopt.grasp.batch.entry import solve_batch
from graspopt.grasp.batch.results import Batch
from graspopt.grasp.batch.stacking import stack
from graspopt.grasp.grasp import Grasp, Solution
from graspopt.grasp.grip.grip import Grip
from graspopt.grasp.problem.constraint import Constraint
from graspopt.grasp.problem.contact import Contact
from graspopt.grasp.problem.loads import any_gravity, weight
from graspopt.grasp.problem.patches import patch, suction_cup
from graspopt.grasp.tracker import Tracker

__all__ = [
    "Batch",
    "Constraint",
    "Contact",
    "Grasp",
    "Grip",
    "Solution",
    "Tracker",
    "any_gravity",
    "patch",
    "solve_batch",
    "stack",
    "suction_cup",
    "weight",
]
