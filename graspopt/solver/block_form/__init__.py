"""Converts a general problem to the block form that the compiled primal-dual method takes."""
