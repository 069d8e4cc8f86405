"""Convex cones."""
