"""Newton's method on the points where the nearest form touches zero.

At the optimum Q(x − x̄) = Σ μₖ ψ(yₖ) − Aᵀτ, and x and its slope vanish at each yₖ. Cuts only close
in on the yₖ, which leaves x wrong by the square root of the gap; solving for them does not.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from graspopt._inputs import Array
from graspopt.tensor import faces
from graspopt.tensor.forms import moment_slopes, moments
from graspopt.tensor.programs.metric import Metric
from graspopt.tensor.programs.program import Program

_EPS = float(np.finfo(np.float64).eps)
_MOST_STEPS = 10


@dataclass(frozen=True)
class Contacts:
    """The yₖ on D with their μₖ, the τ, and the x and the dual objective that they give."""

    points: Array
    forces: Array
    prices: Array
    x: Array
    bound: float = 0.0


def gather(program: Program, cuts: Array, multipliers: Array, prices: Array, x: Array) -> Contacts:
    """One contact for each cluster of active cuts, at its centre of force."""
    points = cuts[multipliers > 0]
    forces = multipliers[multipliers > 0] / (moments(points, program.order) @ program.weight)
    near = faces.separation(points, points) < 0.1 / program.order
    free = np.ones(len(points), dtype=np.bool_)
    centres, totals = [], []
    for leader in np.argsort(-forces):
        if free[leader]:
            group = near[leader] & free
            free &= ~group
            pivots = points[group, np.abs(points[leader]).argmax()]
            shares = forces[group] * pivots**program.order
            centres.append(shares @ (points[group] / pivots[:, None]) / shares.sum())
            totals.append(shares.sum())
    return Contacts(np.reshape(centres, (-1, 3)), np.array(totals), prices, x)


def settle(program: Program, metric: Metric, guess: Contacts) -> Contacts | None:
    """The contacts that Newton's method converges to from a guess, if it does."""
    if not len(guess.points):
        return None
    contacts, previous = guess, np.inf
    goal = _EPS * program.size(guess.x)
    for _ in range(_MOST_STEPS):
        moved = _newton_step(program, metric, contacts)
        if moved is None:
            return None
        change = program.length(moved.x - contacts.x)
        contacts = moved
        if change <= 16 * goal or change > previous / 2:
            return contacts if change <= 2**20 * goal else None
        previous = change
    return None


def linearise(program: Program, contacts: Contacts) -> tuple[Array, Array]:
    """The functions of x that vanish at the optimum, and how the slopes answer a shift μₖ·Δyₖ.

    The rows are each value, then each pair of slopes, then the binding rows of −A.
    """
    face, places = faces.to_places(contacts.points)
    slopes = moment_slopes(contacts.points, program.order)
    tangent = slopes[np.arange(len(face))[:, None], faces.free_axes(face)]
    binding = -program.A[contacts.prices > 0]
    rows = np.vstack([moments(contacts.points, program.order), *tangent, binding])
    _, bends = faces.slope_and_curvature(faces.jets(faces.on_faces(contacts.x), face, places))
    stiffness = block_diag(
        np.zeros((len(face), len(face))),
        *(bends / contacts.forces[:, None, None]),
        np.zeros((len(binding), len(binding))),
    )
    return rows, stiffness


def _newton_step(program: Program, metric: Metric, contacts: Contacts) -> Contacts | None:
    count, binding = len(contacts.points), contacts.prices > 0
    rows, stiffness = linearise(program, contacts)
    whitened = metric.rows(rows)
    residual = rows @ _primal(program, metric, contacts).x
    residual[3 * count :] += program.b[binding]
    error = np.abs(residual / np.linalg.norm(whitened, axis=1)).max() / program.size(contacts.x)
    change = -pseudo_inverse(whitened @ whitened.T + stiffness, 5 * error) @ residual
    forces, prices = contacts.forces + change[:count], contacts.prices.copy()
    prices[binding] += change[3 * count :]
    if forces.min() <= 0 or prices.min(initial=0.0) < 0:
        return None
    face, places = faces.to_places(contacts.points)
    shifts = change[count : 3 * count].reshape(-1, 2) / forces[:, None]
    if np.abs(shifts).max() > 1 / program.order:
        return None
    points = faces.to_points(face, places + shifts)
    sizes = np.abs(points).max(axis=1)
    moved = Contacts(points / sizes[:, None], forces * sizes**program.order, prices, contacts.x)
    on_faces = faces.to_points(*faces.to_places(moved.points))
    return _primal(program, metric, replace(moved, points=on_faces))


def _primal(program: Program, metric: Metric, contacts: Contacts) -> Contacts:
    """The contacts, with the x and the bound that their multipliers give."""
    rows = np.vstack([moments(contacts.points, program.order), -program.A])
    weights = np.concatenate([contacts.forces, contacts.prices])
    pull = weights @ rows
    z = metric.rows(pull[None])[0]
    terms = weights @ np.abs(rows) @ np.abs(program.start) + contacts.prices @ np.abs(program.b)
    bound = -pull @ program.start - contacts.prices @ program.b - z @ z / 2 - 4 * _EPS * terms
    return replace(contacts, x=program.start + metric.step(z), bound=float(bound))


def pseudo_inverse(matrix: Array, blur: float = 0.0) -> Array:
    """The inverse of a symmetric matrix, but for eigenvalues that are relatively below `blur`.

    On a curve of zeros the contacts can slide and leave x as it is. The matrix is then singular at
    the answer, and nearby its least eigenvalues are as small as the error, and mean nothing.
    """
    scales = 1 / np.sqrt(np.abs(np.diagonal(matrix)))
    values, vectors = np.linalg.eigh(matrix * scales * scales[:, None])
    vectors *= scales[:, None]
    inverse: Array = vectors * (values**3 / (values**4 + max(blur, 1e-9) ** 4)) @ vectors.T
    return inverse
