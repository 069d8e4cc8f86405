"""The compiled projections. Each compiles on its first call."""
