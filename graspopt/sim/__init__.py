"""MuJoCo: grasps read from a running simulation, and grips tried in one."""

from graspopt.sim.contacts import Measurement
from graspopt.sim.held import HeldBody
from graspopt.sim.shaking.entry import shake
from graspopt.sim.shaking.verdict import Shake

__all__ = ["HeldBody", "Measurement", "Shake", "shake"]
