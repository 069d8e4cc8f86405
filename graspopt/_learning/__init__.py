"""What `graspopt.torch` and `graspopt.jax` share: the two passes over a batch, in NumPy."""
