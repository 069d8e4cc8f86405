"""Narrowing the friction cones, to leave a reserve for errors in friction and in the normals."""

import math

from graspopt._compile import inlined, kernel
from graspopt._inputs import Array, number
from graspopt.errors import InputError
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.contact import label
from graspopt.grasp.problem.features import COUPLED, ROWS
from graspopt.grasp.problem.fields import MU, TORSION
from graspopt.grasp.problem.packing import problem_of_contacts
from graspopt.grasp.problem.problem import Problem


@inlined
def _share_left(mu: float, other: float, order: float, tilt: float) -> float:
    """The factor on a cone's slopes that keeps it inside itself tilted; negative if none does."""
    cos, sin = math.cos(tilt), math.sin(tilt)
    if order == 2.0 and mu == other:
        return (cos - sin / mu) / (cos + mu * sin)
    # The section lies between two circles. A tilt moves a force of fₙ = 1 across the normal by at
    # most sin + (1 - cos)·|fₜ|, and leaves at least cos - sin·|fₜ| along it.
    corner = 2.0 ** (0.5 - 1.0 / order)
    inner, outer = min(mu, other) * min(corner, 1.0), max(mu, other) * max(corner, 1.0)
    return float((cos - sin / inner) / (1.0 + outer * sin + (1.0 - cos) * outer / inner))


@kernel
def narrow(table: Array, friction: float, tilt: float, planar: bool) -> int:
    """Derate contacts in place. Returns one that has a min_force and no cone left, or -1."""
    unable = -1
    for index in range(len(table)):
        contact, share = table[index], 1.0
        if tilt > 0.0:
            mu = friction * contact[MU]
            other = mu if planar else friction * contact[MU + 1]
            share = _share_left(mu, other, contact[fields.NORM], tilt) if mu * other > 0.0 else -1.0
        if share < 0.0:
            contact[fields.MAX_FORCE] = 0.0
            unable = index if contact[fields.MIN_FORCE] > 0.0 else unable
        for field in range(MU, TORSION + 1):
            contact[field] *= friction * max(share, 0.0)
    return unable


def checked_reserve(friction: object, tilt: object) -> tuple[float, float]:
    share = friction if type(friction) is float else number(friction, "friction")
    angle = tilt if type(tilt) is float else number(tilt, "tilt")
    if not 0 <= share <= 1:
        raise InputError(f"friction is {share:g}; expected the share of μ to count on, from 0 to 1")
    if not 0 <= angle < math.pi / 2:
        raise InputError(f"tilt is {angle:g}; expected an angle in radians, from 0 to below π/2")
    return share, angle


def narrowed_contacts(problem: Problem, friction: float, tilt: float) -> Array:
    """A copy of the table of contacts, derated."""
    table = problem.contacts.copy()
    if (index := narrow(table, friction, tilt, problem.form.planar)) >= 0:
        raise InputError(
            f"{label(index, problem.labels.names[index])}: a tilt of {tilt:g} leaves nothing of "
            "its cone, so it can't give its min_force"
        )
    return table


def derated(problem: Problem, friction: float, tilt: float) -> Problem:
    """See `Grasp.derate`."""
    new, form = problem.copies(), problem.form
    new.contacts[:] = narrowed_contacts(problem, friction, tilt)
    found = problem_of_contacts(new.packed, form.planar, new.labels).form.features
    new.form = form.with_features(found | form.features & (ROWS | COUPLED))
    return new
