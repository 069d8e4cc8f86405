"""Convex cones: projections and their Jacobians, spectral decompositions and barriers."""

from graspopt.cones.circular import Circular
from graspopt.cones.cone import Cone, Dual, Polar
from graspopt.cones.exponential import Exponential
from graspopt.cones.flats import HalfSpace, Ray, ShiftedCone
from graspopt.cones.geometric import Geometric
from graspopt.cones.nonnegative import Nonnegative
from graspopt.cones.p_order import POrder
from graspopt.cones.power import Power
from graspopt.cones.product import Product
from graspopt.cones.psd import PSD
from graspopt.cones.second_order import SecondOrder
from graspopt.cones.spectral import Spectral
from graspopt.cones.zero import Free, Zero

__all__ = [
    "PSD",
    "Circular",
    "Cone",
    "Dual",
    "Exponential",
    "Free",
    "Geometric",
    "HalfSpace",
    "Nonnegative",
    "POrder",
    "Polar",
    "Power",
    "Product",
    "Ray",
    "SecondOrder",
    "ShiftedCone",
    "Spectral",
    "Zero",
]
