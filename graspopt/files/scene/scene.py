"""What a scene file holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen
from graspopt.errors import InputError
from graspopt.grasp import Grasp
from graspopt.grasp.grasp import problem_of
from graspopt.grasp.problem.loads import STANDARD_GRAVITY, spatial_load
from graspopt.grasp.problem.objectives import objective_code
from graspopt.grasp.problem.target import checked_weights, require_min_norm, target_rows
from graspopt.hand import HandPose

VERSIONS = (1, 2)
SUFFIXES = (".yaml", ".yml", ".json")


def default_gravity(planar: bool) -> tuple[float, ...]:
    """Down the z axis, and in the plane down the y axis."""
    return STANDARD_GRAVITY[1:] if planar else STANDARD_GRAVITY


@dataclass(frozen=True, init=False, eq=False)
class Scene:
    """A grasp, with its hand and its object, and the loads to try on it.

    Args:
        loads: Wrenches about the grasp's center, by name.
        objective: As for `Grasp.solve`.
        gravity: In m/s², for turning masses into loads. By default the hand's, or else 9.81 down
            the z axis, and in the plane down the y axis.
        target: (k, 3) As for `Grasp.solve`, under every load. Only "min_norm" takes it.
        weights: (k,) Likewise.

    Raises:
        InputError: If an argument does not fit the grasp, or the objective.
    """

    grasp: Grasp
    loads: dict[str, Array]
    objective: str
    gravity: Array
    target: Array | None = None
    weights: Array | None = None

    def __init__(
        self,
        grasp: Grasp,
        loads: Mapping[str, ArrayLike] | None = None,
        *,
        objective: str = "min_norm",
        gravity: ArrayLike | None = None,
        target: ArrayLike | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        if not isinstance(grasp, Grasp):
            raise InputError(f"grasp is a {type(grasp).__name__}; expected a Grasp")
        objective_code(objective, grasp.hand is not None)
        object.__setattr__(self, "grasp", grasp)
        object.__setattr__(self, "loads", _loads({} if loads is None else loads, grasp.planar))
        object.__setattr__(self, "objective", str(objective))
        object.__setattr__(self, "gravity", _gravity(gravity, grasp))
        if not (target is weights is None):
            require_min_norm(objective)
            rows = target_rows(problem_of(grasp).form, target, checked_weights(weights))
            if target is not None:
                object.__setattr__(self, "target", frozen(finite_array(target, "target")))
            if weights is not None:
                object.__setattr__(self, "weights", frozen(rows[:, 3]))

    def _repr_html_(self) -> str:
        """In 3D, under the first load that is not held, or else the first."""
        from graspopt.viz import inline

        loads = self.loads or {"no load": np.zeros(3 if self.grasp.planar else 6)}
        solve = partial(
            self.grasp.solve, objective=self.objective, target=self.target, weights=self.weights
        )
        name = next((name for name in loads if not solve(loads[name]).ok), next(iter(loads)))
        return inline(solve(loads[name]), title=name)._repr_html_()


def _loads(loads: object, planar: bool) -> dict[str, Array]:
    if not isinstance(loads, Mapping) or not all(isinstance(name, str) for name in loads):
        raise InputError('loads is not a dict by name; expected one like {"rest": weight(0.2)}')
    for name, load in loads.items():
        spatial_load(load, planar, f'loads["{name}"]')
    return {str(name): frozen(load) for name, load in loads.items()}


def _gravity(given: ArrayLike | None, grasp: Grasp) -> Array:
    hand = grasp.hand
    on_hand = hand.gravity if isinstance(hand, HandPose) else None
    if given is None:
        given = default_gravity(grasp.planar) if on_hand is None else on_hand
    gravity = finite_array(given, "gravity", grasp.center.shape)
    if on_hand is not None and (gravity != on_hand).any():
        raise InputError(
            f"gravity is {gravity.tolist()}, but the hand is posed under {on_hand.tolist()}; "
            "a scene has one gravity"
        )
    return frozen(gravity)
