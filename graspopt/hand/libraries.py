"""The libraries that not every installation has, imported on first use."""

import importlib
import sys
from typing import Any


def pinocchio() -> Any:
    """The `pinocchio` module, or an ImportError that says how to get it."""
    remedy = (
        "pip has no build of it for Windows: install pinocchio from conda-forge, or use WSL"
        if sys.platform == "win32"
        else "install it with `pip install pin`"
    )
    module = _load("pinocchio", f"a Hand needs pinocchio; {remedy}")
    if not hasattr(module, "Model"):
        raise ImportError(
            "the installed `pinocchio` is an unrelated test plug-in; "
            "run `pip uninstall pinocchio`, then `pip install pin`"
        )
    return module


def coal() -> Any:
    """The `coal` module, which comes with pinocchio."""
    return _load("coal", "closing a hand needs coal; install it with `pip install pin`")


def _load(name: str, message: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ImportError(message) from error
    except ImportError as error:
        raise ImportError(
            f"{name} is installed, but fails to load: {error}. The wheels of pin 3 need "
            '`pip install "cmeel-urdfdom<5" "cmeel-tinyxml2<11"`'
        ) from error
