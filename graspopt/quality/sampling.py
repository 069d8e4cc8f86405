"""Whether a grasp still holds under sampled errors in its parameters."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import count, number
from graspopt.errors import InputError
from graspopt.grasp import Grasp
from graspopt.grasp.problem.fields import MU, NORMAL, POSITION, TORSION
from graspopt.grasp.problem.loads import spatial_load
from graspopt.grasp.problem.packing import lay_flat
from graspopt.grasp.problem.problem import Problem
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.grasp.solve.driver import verdicts
from graspopt.quality.space import checked_problem, torque_length
from graspopt.solver.kernel.method import OPTIMAL, UNDECIDED

_NUMBERS_AT_ONCE = 1 << 18
_WIDEST_FACTOR = 10.0  # of a logarithm's deviation; much more overflows


@dataclass(frozen=True)
class Robustness:
    """How often a grasp holds under sampled errors. `float()` of it is `share`.

    Attributes:
        share: Of the samples, those in which it was shown to hold.
        undecided: The share in which neither that nor the opposite could be shown.
    """

    share: float
    undecided: float
    samples: int

    @property
    def standard_error(self) -> float:
        """Of `share`. It stays above 0 where all samples agree."""
        centred = (self.share * self.samples + 2) / (self.samples + 4)
        return math.sqrt(centred * (1 - centred) / (self.samples + 4))

    def __float__(self) -> float:
        return self.share


def robustness(
    grasp: Grasp,
    load: ArrayLike,
    *,
    friction: float = 0.2,
    position: float | None = None,
    normal: float = 0.0,
    mass: float = 0.1,
    center: float = 0.0,
    samples: int = 1000,
    seed: int = 0,
) -> Robustness:
    """The share of sampled errors under which some forces still hold a load.

    It takes all that `Grasp.solve` does. The errors are normal and
    independent, with these standard deviations.

    Args:
        friction: Of the logarithm of a factor on each contact's μ and torsion: 0.2 is about 20%.
        position: Of each coordinate of each contact, in m. By default it is 2% of the largest
            distance from the center to a contact. A contact stays on its link.
        normal: Of each normal's tilt about each tangent, in rad.
        mass: Of the logarithm of a factor on the whole load.
        center: Of each coordinate of the point where the load acts, in m.
        seed: The same one gives the same samples.

    Returns:
        The share that holds, and the share that is undecided.

    Raises:
        InputError: If the load is not finite, or a standard deviation is negative.
    """
    problem = checked_problem(grasp)
    wrench = spatial_load(load, problem.form.planar)
    shift = 0.02 * torque_length(problem, None) if position is None else position
    lengths = {"position": shift, "normal": normal, "center": center}
    spreads = {name: _spread(value, name, math.inf) for name, value in lengths.items()}
    for name, value in (("friction", friction), ("mass", mass)):
        spreads[name] = _spread(value, name, _WIDEST_FACTOR)
    samples, rng = count(samples, "samples", 1), np.random.default_rng(count(seed, "seed"))
    chunk, tally = max(_NUMBERS_AT_ONCE // problem.packed.size, 8), np.zeros(4)
    for start in range(0, samples, chunk):
        size = min(chunk, samples - start)
        loads = np.exp(spreads["mass"] * rng.standard_normal((size, 1))) * wrench
        statuses = verdicts(_vary(problem, size, spreads, rng), loads)
        tally += np.bincount(statuses, minlength=4)
    return Robustness(float(tally[OPTIMAL] / samples), float(tally[UNDECIDED] / samples), samples)


def _spread(value: float, name: str, most: float) -> float:
    spread = number(value, name)
    if spread < 0:
        raise InputError(f"{name} is {spread:g}; a standard deviation is 0 or more")
    if spread > most:
        raise InputError(f"{name} is {spread:g}; expected a share, such as 0.2 for 20%")
    return spread


def _vary(
    problem: Problem, size: int, spreads: dict[str, float], rng: np.random.Generator
) -> Problem:
    """Copies with errors, which are drawn in the contacts' own frames."""
    varied, frames = problem.copies(size), Wrenches(problem).frames
    table, jacobians = varied.contacts, varied.jacobians
    contacts, dim = problem.form.contacts, 2 if problem.form.planar else 3
    noise = rng.standard_normal((size, contacts, 2 * dim))
    table[..., MU : TORSION + 1] *= np.exp(spreads["friction"] * noise[..., :1])
    shifts = spreads["position"] * np.einsum("bki,kij->bkj", noise[..., dim:], frames[:, :dim])
    table[..., POSITION : POSITION + 3] += shifts
    jacobians[:, :, :3] += np.cross(jacobians[:, :, 3:], shifts[..., None], axis=2)
    if spreads["normal"]:
        tilts = spreads["normal"] * np.einsum("bki,kij->bkj", noise[..., 1:dim], frames[:, 1:dim])
        angles = np.linalg.norm(tilts, axis=2, keepdims=True)
        normals = np.cos(angles) * frames[:, 0] + np.sinc(angles / math.pi) * tilts
        table[..., NORMAL : NORMAL + 3] = normals
    varied.center[:, :dim] += spreads["center"] * rng.standard_normal((size, dim))
    if dim == 2:
        lay_flat(table)
    return varied
