"""How hard each finger must press to hold an object, or why it can't."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from graspopt._moved import MovedModules as _MovedModules
from graspopt.errors import GraspWarning, InputError, NoSolutionError

if TYPE_CHECKING:
    from graspopt.grasp import (
        Batch,
        Constraint,
        Contact,
        Grasp,
        Grip,
        Solution,
        Tracker,
        any_gravity,
        patch,
        solve_batch,
        stack,
        suction_cup,
        weight,
    )
    from graspopt.hand import Hand, HandPose
    from graspopt.planning import Approach, Plan, Plans, plan
    from graspopt.solver import Status

__version__ = "0.2.0"
__all__ = [
    "Approach",
    "Batch",
    "Constraint",
    "Contact",
    "Grasp",
    "GraspWarning",
    "Grip",
    "Hand",
    "HandPose",
    "InputError",
    "NoSolutionError",
    "Plan",
    "Plans",
    "Solution",
    "Status",
    "Tracker",
    "any_gravity",
    "patch",
    "plan",
    "solve_batch",
    "stack",
    "suction_cup",
    "weight",
]

# Names load on first use, so that the command starts without numba, and scripts without pinocchio.
_HOMES = {"Hand": "hand", "HandPose": "hand", "Status": "solver"}
_HOMES |= dict.fromkeys(("Approach", "Plan", "Plans", "plan"), "planning")
_PACKAGES = ("cones", "files", "quality", "shapes", "sim", "solver", "tensor", "viz")
_EXTRAS = ("jax", "torch")  # left out of dir(), since they fail without their libraries

sys.meta_path.insert(0, _MovedModules())

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _PACKAGES or name in _EXTRAS:
            return importlib.import_module(f"graspopt.{name}")
        if name not in __all__:
            raise AttributeError(f"module 'graspopt' has no attribute {name!r}")
        home = importlib.import_module(f"graspopt.{_HOMES.get(name, 'grasp')}")
        globals()[name] = getattr(home, name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])
