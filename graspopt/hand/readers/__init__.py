"""URDF, MJCF and pinocchio models, each read into a `Description`."""
