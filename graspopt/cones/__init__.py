"""Convex cones: projections and their Jacobians, spectral decompositions and barriers."""

from graspopt.cones.circular import Circular
from graspopt.cones.cone import Cone
from graspopt.cones.dual import Dual, Polar
from graspopt.cones.nonnegative import Nonnegative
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
    "Free",
    "Nonnegative",
    "Polar",
    "Product",
    "SecondOrder",
    "Spectral",
    "Zero",
]
