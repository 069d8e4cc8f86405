"""The held object's geometry and mass."""

from graspopt.shapes.mesh import Mesh
from graspopt.shapes.primitives import Box, Cylinder, Sphere
from graspopt.shapes.shape import Shape

__all__ = ["Box", "Cylinder", "Mesh", "Shape", "Sphere"]
