"""Modules that have moved since a release, whose old names its pickles still hold."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "graspopt._mujoco.motors": "graspopt.sim.released",
    "graspopt._parts": "graspopt._solids",
    "graspopt.cones.dual": "graspopt.cones.cone",
    "graspopt.grasp.contact": "graspopt.grasp.problem.contact",
    "graspopt.grasp.loop": "graspopt.grasp",
    "graspopt.grasp.loop.tracker": "graspopt.grasp.tracker",
    "graspopt.grasp.solution": "graspopt.grasp.grasp",
    "graspopt.hand.pose": "graspopt.hand.hand",
    "graspopt.sim.drive": "graspopt.sim.released",
}


class MovedModules:
    """An import hook that gives the new module for an old name."""

    def find_spec(self, name: str, *_context: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, _spec: ModuleSpec) -> None:
        """The default module will do, since `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])
