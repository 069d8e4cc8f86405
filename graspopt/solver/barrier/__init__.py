"""The barrier method of Ma, Bai and Chen, with a phase I."""
