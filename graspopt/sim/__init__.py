"""Grasps read from a running MuJoCo simulation, and the forces that it really applies."""

from graspopt.sim.contacts import Measurement
from graspopt.sim.held import HeldBody

__all__ = ["HeldBody", "Measurement"]
