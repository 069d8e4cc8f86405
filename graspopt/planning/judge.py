"""From a pose and its touches to a grasp, a grip, a score and a plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from graspopt._inputs import Array, frozen
from graspopt.grasp import Grasp, Grip
from graspopt.grasp.grasp import grasp_of, problem_of
from graspopt.grasp.grip.grip import find_grip
from graspopt.grasp.problem import packing
from graspopt.hand import HandPose
from graspopt.hand.closing.clearance import Touch
from graspopt.hand.closing.pads import Pads
from graspopt.hand.hand import mechanism_of_hand
from graspopt.planning.plans import Approach, Plan
from graspopt.planning.task import Found, Task
from graspopt.planning.terms import STIFFNESS, Terms

_DISC = 2 / 3  # a patch of even pressure resists a spin as if all of it were this far out


class Judge:
    """Judges poses for one task, in the world frame. Threads may share it."""

    def __init__(self, task: Task) -> None:
        self.task, self.mechanism = task, mechanism_of_hand(task.hand)
        self._center = task.shape.center_of_mass
        self._pads: dict[float, Pads] = {}

    def pose(self, x: Array, base: Array) -> HandPose:
        return HandPose(self.task.hand, self.mechanism, x, base, self.task.gravity)

    def grasp(self, pose: HandPose, touches: list[Touch], pad: float) -> Grasp:
        """With soft pads of this radius, unless it is 0. It raises no warning."""
        if pad not in self._pads:
            options = self.task.options
            soft = {"torsion": _torsion(options["mu"], pad)} if pad else {}
            self._pads[pad] = Pads(self.mechanism, options | soft, "plan")
        contacts = tuple(self._pads[pad].contacts(touches))
        problem = packing.problem_from_contacts(contacts, self._center)
        return grasp_of(packing.with_rows(problem, pose, ()), pose, self.task.shape)

    def grip(self, grasp: Grasp, terms: Terms, trials: int, share: float = 1.0) -> Grip:
        """For a share of the loads, with so many trials at letting contacts go."""
        task, reserve = self.task, (terms.friction, 0.0)
        loads = share * task.loads
        return find_grip(grasp, problem_of(grasp), loads, task.gains, reserve, STIFFNESS, trials)

    def score(self, grip: Grip) -> float:
        """See `Plan`. A torque counts as a force at half the object's longest side."""
        lever = np.ptp(self.task.shape.bounds, axis=0).max() / 2
        load = np.linalg.norm(grip.loads / np.repeat([1.0, lever], 3), axis=1).max()
        return float((1 - grip.friction) * (1 + load / (load + grip.squeeze)))

    def plan(self, found: Found) -> Plan:
        """Its grip is the one that was checked: what few trials find, more find too."""
        task, terms = self.task, found.terms
        grasp = self.grasp(self.pose(found.closed, found.base), found.touches, terms.pad)
        grip = grasp.grip(task.loads, gains=task.gains, friction=terms.friction)
        opened = self.pose(found.opened, found.base)
        approach = Approach(opened, frozen(found.direction), found.distance)
        return Plan(grasp, grip, found.score, approach, dict(task.obstacles))


def _torsion(mu: Any, radius: float) -> Any:
    if isinstance(mu, Mapping):
        return {link: _torsion(each, radius) for link, each in mu.items()}
    return _DISC * radius * float(np.min(mu))
