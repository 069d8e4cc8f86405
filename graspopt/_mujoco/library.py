"""MuJoCo itself, which not every installation has, imported on first use."""

import importlib
from typing import Any


def mujoco() -> Any:
    """The `mujoco` module, or an ImportError that says how to get it."""
    try:
        return importlib.import_module("mujoco")
    except ImportError as error:
        raise ImportError(
            "MJCF files and graspopt.sim need MuJoCo; "
            'install the extra "sim" with `pip install "graspopt[sim]"`'
        ) from error
