"""What graspopt raises and warns of."""


class InputError(ValueError):
    """An argument or a file is wrong. The message names it, its value and the way out."""


class NoSolutionError(RuntimeError):
    """Forces or torques were read from a solution that has none."""


class GraspWarning(UserWarning):
    """The input is usable, but probably not what was meant."""
