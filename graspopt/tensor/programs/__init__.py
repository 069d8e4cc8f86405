"""Convex programs over the cone, and their relaxations to finitely many directions."""
