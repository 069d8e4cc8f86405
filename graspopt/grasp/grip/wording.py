"""Putting a grip into words."""

from collections.abc import Callable

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.explain.diagnosis import AT_LIMIT
from graspopt.grasp.explain.phrases import contact_line, line, motion, vector
from graspopt.grasp.explain.reliance import HARD
from graspopt.grasp.grip import results, search
from graspopt.grasp.grip.model import Model
from graspopt.grasp.grip.search import find_squeeze
from graspopt.grasp.grip.servos import checked_gains
from graspopt.grasp.grip.squeeze import Squeeze
from graspopt.grasp.problem import fields
from graspopt.grasp.problem.answer import friction_use
from graspopt.grasp.problem.friction import row_norms
from graspopt.solver.kernel.method import INFEASIBLE, OPTIMAL

_BLAMED = 1e-2  # of a certificate's largest weight
NEAR = 1e-2
_TRIALS = 64  # of letting go, in each of the many searches for a remedy
_STEPS = 7  # of each bisection


def headline(model: Model, loads: Array, squeeze: Squeeze, stable: bool) -> str:
    these = "this load" if len(loads) == 1 else f"these {len(loads)} loads"
    if squeeze.status == INFEASIBLE:
        return f"No fixed command holds {these} (infeasible)."
    if squeeze.status != OPTIMAL:
        return "Undecided: neither a grip nor a proof that there is none passed the checks."
    size = float(np.linalg.norm(squeeze.forces[0, : len(model.table)]))
    if not stable:
        return (
            f"No contact slips under {these} at this pose, but the squeeze of {size:.4g} N "
            "buckles or gives way (unstable)."
        )
    load, largest = np.abs(loads @ model.to_origin.T).max(), np.abs(squeeze.forces).max()
    if 0 < HARD * load < largest:
        return f"The grip holds {these} by forces of {largest / load:.3g} times the load."
    return f"The grip holds {these} with a squeeze of {size:.4g} N."


def details(model: Model, loads: Array, squeeze: Squeeze, stable: bool) -> list[str]:
    if squeeze.status == OPTIMAL:
        return _at_limits(model, loads, squeeze) + ([] if stable else [_stiffer(model, loads)])
    if squeeze.unresisted:
        return _unresisted(model, loads, squeeze)
    if squeeze.status != INFEASIBLE:
        return []
    share = share_held(model, loads) if squeeze.on_limits.any() else None
    if share is None:
        return (
            _blamed(model, squeeze)
            + _worst(loads, squeeze.on_cones.sum(axis=1))
            + _remedies(model, loads, [])
        )
    # A certificate uses every limit a little. The largest loads that are held show which bind.
    most, lighter = (
        find_squeeze(model, share * loads),
        f"{np.floor(1e3 * share) / 10:g}% of these loads",
    )
    lines = _limits_reached(model, share * loads, most, NEAR) or _blamed(model, squeeze)
    return lines + _worst(loads, _nearness(model, most)) + _remedies(model, loads, [lighter])


def _nearness(model: Model, squeeze: Squeeze) -> Array:
    """(cases,) The largest share of a limit that each case takes."""
    values = np.hstack([squeeze.inputs, squeeze.forces[:, : len(model.table), 0]])
    lower = np.append(model.ranges[:, 0], np.zeros(len(model.table)))
    upper = np.append(model.ranges[:, 1], model.table[:, fields.MAX_FORCE])
    ends = np.where(values < 0, lower, upper)
    return np.asarray((values / np.where(ends == 0, np.inf, ends)).max(axis=1))


def _worst(loads: Array, weights: Array) -> list[str]:
    return [f"It fails most under {_load(loads, int(weights.argmax()))}."] * bool(weights.any())


def share_held(model: Model, loads: Array) -> float | None:
    def holds(share: float) -> bool:
        return find_squeeze(model, share * loads, _TRIALS).status == OPTIMAL

    return _bisect(holds, 1.0, 1e-3, 2 * _STEPS) if holds(1e-3) else None


def _at_limits(model: Model, loads: Array, squeeze: Squeeze) -> list[str]:
    problem, count = model.problem, len(model.table)
    gauges = results.pressing(model, loads, squeeze) / model.slopes[:count]
    normal, orders = gauges[..., 0], np.broadcast_to(model.norms[:count], gauges.shape[:2])
    use = friction_use(normal, row_norms(gauges[..., 1:], orders)).max(axis=0, initial=0.0)
    reserve = f"{model.reserve[0]:g} of each μ" + f" and a tilt of {model.reserve[1]:g} rad" * bool(
        model.reserve[1]
    )
    lines = contact_line(problem, f"At the edge of slipping, with {reserve}", use >= AT_LIMIT)
    unused = np.isin(np.arange(count), squeeze.let_go) | (model.table[:, fields.MAX_FORCE] == 0)
    return (
        lines
        + contact_line(problem, "Let go", unused)
        + _limits_reached(model, loads, squeeze, 1 - AT_LIMIT)
    )


def _limits_reached(model: Model, loads: Array, squeeze: Squeeze, near: float) -> list[str]:
    normal, most = results.pressing(model, loads, squeeze)[..., 0], model.table[:, fields.MAX_FORCE]
    lines = contact_line(
        model.problem, "At max_force", (normal.max(axis=0) >= (1 - near) * most) & (most > 0)
    )
    inputs, count = squeeze.inputs, len(model.gains)
    ends = np.column_stack([inputs.min(axis=0), inputs.max(axis=0)])
    reached = np.abs(ends - model.ranges) < near * np.abs(model.ranges)
    given = search.feedforward(model, squeeze)[1][:, None]
    by_control = model.actuators.has_control_range & (
        np.abs(given - model.ranges[:count]) < near * np.abs(given)
    )
    reached[:count] &= ~by_control
    names = np.array(model.input_names())
    lines += line("At its limit", names[reached.any(axis=1)].tolist())
    return lines + line(
        "At the end of its servo's control range", names[:count][by_control.any(axis=1)].tolist()
    )


def _is_stable_grip(model: Model, loads: Array) -> bool:
    squeeze = find_squeeze(model, loads, _TRIALS)
    return squeeze.status == OPTIMAL and results.is_stable(model, loads, squeeze)


def _gain_that_would_do(model: Model, loads: Array) -> float | None:
    """One gain for all joints that gives a stable grip, a little above the least, to two digits."""
    actuators = model.actuators

    def works(gain: float) -> bool:
        gains = checked_gains(gain, actuators, model.hand.joints)
        return _is_stable_grip(model.with_settings(gains, model.reserve), loads)

    rigid = model.contact_stiffness * float(np.square(model.scales).max())
    gain = float(model.servos.diagonal().min()) or 1e-4 * rigid
    while not works(gain := 4 * gain):
        if gain > 100 * rigid:
            return None
    least = _bisect(works, gain / 4, gain)
    return next((x for x in (float(f"{f * least:.2g}") for f in (1.25, 1.1)) if works(x)), least)


def _bisect(
    works: Callable[[float], bool], failing: float, working: float, steps: int = _STEPS
) -> float:
    for _ in range(steps):
        middle = float(np.sqrt(failing * working))
        failing, working = (failing, middle) if works(middle) else (middle, working)
    return working


def _stiffer(model: Model, loads: Array) -> str:
    if (gain := _gain_that_would_do(model, loads)) is None:
        return "No gain gives a stable grip: add a contact, or choose ones that need less squeeze."
    return f"With gains={gain:g} there is a stable grip."


def _load(loads: Array, case: int) -> str:
    index = (case - 1) % len(loads)
    return "no load" if case == 0 else f"load {index} {vector(loads[index])}"


def _unresisted(model: Model, loads: Array, squeeze: Squeeze) -> list[str]:
    case, on_object = squeeze.unresisted[0], model.strain[:, -6:]
    if case == 0:
        return ["Nothing that presses can balance the adhesion."]
    wrench = model.to_origin @ loads[case - 1]
    free = wrench - np.linalg.lstsq(on_object.T, wrench, 1e-7)[0] @ on_object
    if np.abs(free).max() > 1e-8 * np.abs(wrench).max():
        moving = motion(
            free @ model.to_origin, model.problem.center, 1 / model.to_origin[3, 3], False
        )
        return [
            f"Under {_load(loads, case)} the object escapes by {moving}, which no contact resists.",
            "Another contact, or soft fingers (torsion=), would help.",
        ]
    loaded = np.abs(model.strain[:, :-6]).max(axis=0) > 1e-9
    slack = np.flatnonzero(loaded & (model.stiffness.diagonal() == 0)).tolist()
    names = model.problem.labels.rows[0].names
    return [
        f"Under {_load(loads, case)} the hand gives way: a constant torque resists no change.",
        *line("With no gain and no spring", (names[i] for i in slack)),
        _stiffer(model, loads),
    ]


def _blamed(model: Model, squeeze: Squeeze) -> list[str]:
    problem, count, inputs = model.problem, len(model.table), len(model.idle)
    floor = _BLAMED * max(squeeze.on_cones.max(initial=0.0), squeeze.on_limits.max(initial=0.0))
    cones, limits = squeeze.on_cones.max(axis=0) > floor, squeeze.on_limits > floor
    lines = []
    if not np.abs(model.strain[: count * model.width, :-6]).max(initial=0.0) > 1e-9:
        lines.append("No joint moves any of the contacts, so no motor can squeeze the object.")
    lines += contact_line(
        problem,
        "Slipping or letting go, whatever the squeeze" if not limits.any() else "Slipping",
        cones[:count],
    )
    if squeeze.is_far:
        lines.append(
            "To make the squeeze that it needs, joints would travel far or past their limits."
        )
    lines += line("Lifting off", np.array(model.actuators.stop_names)[cones[count:]].tolist())
    lines += line(
        "Past its limit", np.array(model.input_names())[limits[:inputs].any(axis=1)].tolist()
    )
    if len(limits) > inputs:
        lines += contact_line(problem, "Below min_force", limits[inputs:, 0])
        lines += contact_line(problem, "Past max_force", limits[inputs:, 1])
    return lines


def _remedies(model: Model, loads: Array, helps: list[str]) -> list[str]:
    def holds(changed: Model) -> bool:
        return find_squeeze(changed, loads, _TRIALS).status == OPTIMAL

    friction, tilt = model.reserve
    if friction and holds(model.with_settings(model.gains, (4 * friction, tilt))):
        factor = _bisect(
            lambda x: holds(model.with_settings(model.gains, (x * friction, tilt))), 1, 4
        )
        helps.append(f"{np.ceil(100 * factor) / 100:g} times the friction")
    if tilt and holds(model.with_settings(model.gains, (friction, 0.0))):
        helps.append("no tilt")
    if not helps and (gain := _gain_that_would_do(model, loads)) is not None:
        helps.append(f"gains={gain:g}")
    if helps:
        return [f"There is a grip with {', or with '.join(helps)}."]
    return ["It needs another contact, on a finger that opposes these."]
