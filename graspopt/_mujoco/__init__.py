"""Reading a compiled MuJoCo model: what `Hand.from_mjcf` and `graspopt.sim` both need."""
