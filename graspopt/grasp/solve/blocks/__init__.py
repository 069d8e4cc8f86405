"""The problem as a block program, for `solver.kernel`."""
