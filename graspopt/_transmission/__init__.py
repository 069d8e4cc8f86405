"""How actuators, couplings and loops drive a hand's joints; for `hand` and `sim`."""
