"""Which of a hand's inputs an explanation names, and under which heading."""

from collections.abc import Iterator

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.explain.diagnosis import NEGLIGIBLE, Flags
from graspopt.grasp.problem.wrenches import Wrenches

TOO_WEAK = "Too weak for the hand's own weight"
_SERVO = "Limited by a servo's control range at this pose, and not by its force limit"
REMEDIES = {
    TOO_WEAK: (
        "No contact loads such a joint: to leave it out, lock it with couplings={name: position}, "
        "give it an effort= of inf, or read the hand alone with root=."
    ),
    _SERVO: "If the real motor gives more, effort= replaces that limit.",
}


def at_limits(
    wrenches: Wrenches, record: Array, saturated: Flags, servos: Flags | None
) -> Iterator[tuple[str, Flags]]:
    """Headings, each with its inputs, for a record that has forces."""
    inputs = record[wrenches.problem.form.inputs]
    motors, _, stops = _kinds(wrenches)
    yield "At the effort limit", saturated & motors
    terms = np.linalg.norm(wrenches.on_rows, axis=1) * record[
        wrenches.problem.form.normal_forces
    ].max(initial=0.0)
    yield "Bearing load", stops & ~saturated & (np.abs(inputs) > NEGLIGIBLE * terms)
    is_upper = np.abs(inputs - wrenches.upper) < np.abs(inputs - wrenches.lower)
    yield _SERVO, saturated & motors & _at_servo_end(servos, is_upper)


def giving_way(
    wrenches: Wrenches, record: Array, blamed: Flags, servos: Flags | None
) -> Iterator[tuple[str, Flags]]:
    """Headings, each with its inputs, for a certificate."""
    rates = record[wrenches.problem.form.rates]
    motors, passive, _ = _kinds(wrenches)
    yield "Giving way at the effort limit", blamed & motors
    yield "Giving way, with no motor of its own to hold it", blamed & passive
    is_upper = rates - rates @ wrenches.problem.coupling > 0
    yield _SERVO, blamed & motors & _at_servo_end(servos, is_upper)


def _kinds(wrenches: Wrenches) -> tuple[Flags, Flags, Flags]:
    """The inputs of motors, of joints without one, and of stops. Constraints are none of these."""
    places, ends = np.arange(len(wrenches.lower)), np.array([wrenches.lower, wrenches.upper])
    is_rated = np.asarray((np.isfinite(ends) & (ends != 0)).any(axis=0))
    names = [name for rows in wrenches.problem.labels.rows for name in rows.names]
    is_passive = np.array([name.startswith("passive joint") for name in names], dtype=bool)
    of_hand = places < wrenches.problem.form.joints
    motors = of_hand & ((is_rated & ~is_passive) | (places < wrenches.problem.torque_count))
    others = of_hand & ~motors
    is_stop = np.isinf(ends).sum(axis=0) == 1
    return motors, others & (is_passive | (ends[0] == ends[1])), others & is_stop


def _at_servo_end(servos: Flags | None, is_upper: Flags) -> Flags:
    found = np.zeros(len(is_upper), dtype=bool)
    if servos is not None:
        found[: len(servos)] = np.where(is_upper[: len(servos)], servos[:, 1], servos[:, 0])
    return found
