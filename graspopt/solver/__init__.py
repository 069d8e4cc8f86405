"""Cone programs, and two interior-point methods whose verdicts are checked."""

from graspopt.solver.entry import solve
from graspopt.solver.program import ConeProgram
from graspopt.solver.result import PathPoint, Result
from graspopt.solver.settings import Barrier
from graspopt.solver.status import Status

__all__ = ["Barrier", "ConeProgram", "PathPoint", "Result", "Status", "solve"]
