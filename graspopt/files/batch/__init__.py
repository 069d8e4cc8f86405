"""Batches in NumPy's formats, which may be larger than memory."""
