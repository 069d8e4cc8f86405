"""The module that pickles from 0.1.0 name for these classes."""

from graspopt.cones.cone import Dual, Polar

__all__ = ["Dual", "Polar"]
