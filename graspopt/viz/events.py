"""The verdict on a tick, and the events of a run: which finger, when and why."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from graspopt.grasp import Grip
from graspopt.grasp.explain.reliance import HARD, TIMES, WEDGED
from graspopt.solver import Status
from graspopt.viz import framing, grips
from graspopt.viz.frame import Frame
from graspopt.viz.marks import FAILING, FINE, OF_MEASURED, STRAINED, Mark, marks_in

_MAX_NAMED = 5
_TRANSIENT = 0.05  # of a run: anything shorter is a transient
_WELL_OUTSIDE = 1.05  # friction use
_SLIGHT = 0.05  # of the load: measured forces miss their commands by about as much
_RELIANCE = {WEDGED: "forces that no motor can make", TIMES: f"forces over {HARD:g} times the load"}


class Verdict(NamedTuple):
    level: int
    title: str
    reason: str


class Event(NamedTuple):
    """The first tick at which something happens.

    Attributes:
        kind: "contact", "joint" or "constraint", which `subject` names, "caveat" or "grasp".
        saturates: Whether the subject reaches a limit of its friction, force or torque.
    """

    tick: int
    level: int
    kind: str
    subject: str
    what: str
    saturates: bool = False


def verdict(frame: Frame) -> Verdict:
    solution, bits = frame.solution, frame.contacts.marks
    reason, holds = _reason(frame), f"Holds {frame.caveats}".rstrip()
    if isinstance(solution, Grip) and frame.case:
        level = grips.level_of(solution, frame.case.readout)
        return Verdict(level, solution.message, f"{frame.case.name}. {reason}".rstrip())
    level = STRAINED if frame.caveats else FINE
    if solution.status is Status.INFEASIBLE:
        return Verdict(FAILING, "Can't hold the load", reason)
    if solution.status is Status.UNBOUNDED:
        return Verdict(level, f"{holds}, with no limit to its margin", solution.message)
    if solution.status is Status.UNDECIDED:
        return Verdict(STRAINED, "Undecided", solution.message.removeprefix("Undecided: "))
    if frame.best_effort:
        return Verdict(FAILING, "Holds only part of the load" + _and_that(frame), reason)
    if _fails(frame):
        return Verdict(FAILING, "Commanded to hold, but no force is measured", reason)
    if (bits & OF_MEASURED).any():
        return Verdict(
            STRAINED, "Holds as commanded, but not as measured" + _and_that(frame), reason
        )
    return Verdict(level, holds, reason or "No contact is about to slip, and no limit is reached.")


def find(frames: Sequence[Frame], times: Sequence[float]) -> list[Event]:
    """A run's events in order of time, with each cause before its effect."""
    found: dict[tuple[str, str, str], Event] = {}
    for tick, frame in enumerate(frames):
        for event in _events_at(tick, frame):
            found.setdefault((event.kind, event.subject, event.what), event)
    last_seen = {name: tick for tick, frame in enumerate(frames) for name in frame.contacts.names}
    gone = [
        Event(tick + 1, STRAINED, "contact", name, "loses contact")
        for name, tick in last_seen.items()
        if tick + 1 < len(frames)
    ]
    events = [*found.values(), *gone, *_failure_events(frames, times)]
    return sorted(events, key=lambda event: event.tick)


def summary(
    frames: Sequence[Frame], events: Sequence[Event], times: Sequence[float], unit: str
) -> tuple[Verdict, int]:
    """The verdict on a run, and the tick at which the replay opens."""
    failures = [event for event in events if event.kind == "grasp"]
    failure = failures[-1].tick if failures else None
    before = [event for event in events if failure is None or event.tick < failure]
    # Prefer changes: a contact is often at the edge of its cone from the first tick.
    early = [event for event in before if event.tick > 0] or before
    when = (
        f"at {moment(times, early[0].tick, unit)}" if early and early[0].tick else "from the start"
    )
    first = f"First sign of strain, {when}: {_first_sign(early)}." if early else ""
    if failure is not None:
        title = f"Fails at {moment(times, failure, unit)}"
        title += "" if _fails(frames[-1]) else ", and recovers"
        earlier, left = frames[max(failure - 1, 0)].contacts.names, frames[failure].contacts.names
        lost = [name for name in earlier if name not in left]
        cause = f"Contact lost: {_names(lost)}. " if lost else ""
        if failures[0].tick < failure:
            first = f"It first {failures[0].what} at {moment(times, failures[0].tick, unit)}."
        reason = f"{cause}{verdict(frames[failure]).reason}\n{first}".strip()
        # A finger that has slid off is in the picture only up to the tick before.
        slid = bool(lost) and _disagrees(frames[failure - 1])
        return Verdict(FAILING, title, reason), failure - slid
    reliant = [tick for tick, frame in enumerate(frames) if frame.caveats]
    share = f"at {len(reliant)} of {len(frames)} ticks " * (len(reliant) < len(frames))
    caveats = f"{share}{frames[reliant[0]].caveats}" if reliant else ""
    mismatches = [tick for tick, frame in enumerate(frames) if _disagrees(frame)]
    if len(mismatches) > _TRANSIENT * len(frames):
        count, tick = len(mismatches), mismatches[0]
        title = f"Holds as commanded, but not as measured at {count} of {len(frames)} ticks"
        reason = f"First at {moment(times, tick, unit)}. {_reason(frames[tick])}"
        return Verdict(STRAINED, title + f", and {caveats}" * bool(caveats), reason), tick
    if reliant:
        reason = f"First at {moment(times, reliant[0], unit)}. " * bool(share) + first
        return Verdict(STRAINED, f"Holds{', but' * bool(share)} {caveats}", reason), reliant[0]
    no_strain = "No contact comes to the edge of slipping, and no limit is reached."
    start = early[0].tick if early else 0
    settled = (tick for tick in range(start, len(frames)) if verdict(frames[tick]).level == FINE)
    return Verdict(FINE, "Holds throughout", first or no_strain), next(settled, start)


def moment(times: Sequence[float], tick: int, unit: str) -> str:
    return f"{times[tick]:.{decimals(times)}f} {unit}" if unit else f"tick {tick}"


def decimals(times: Sequence[float]) -> int:
    """The decimals needed to tell the ticks' times apart, plus one if that rounds them."""
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    least = int(np.clip(np.ceil(-np.log10(step) - 0.01), 0, 9)) if step > 0 else 3
    return least + bool(np.abs(np.round(times, least) - times).max() > 0.01 * 10.0**-least)


def _and_that(frame: Frame) -> str:
    return f", and that {frame.caveats}" if frame.caveats else ""


def _first_sign(early: Sequence[Event]) -> str:
    """The first event in words, naming every subject that has it at that tick."""
    first = early[0]
    peers = [
        event.subject for event in early if (event.tick, event.what) == (first.tick, first.what)
    ]
    slippery = first.what == Mark.LOW_FRICTION.onset
    why = ", so μ is probably lower than the solver was told" if slippery else ""
    return f"{'each of ' * (len(peers) > 1)}{_names(peers)} {first.what}{why}"


def _disagrees(frame: Frame) -> bool:
    """Whether the measurements are off by more than noise about a command on the cone's edge."""
    contacts = frame.contacts
    wrong = contacts.marks & OF_MEASURED & ~Mark.OUTSIDE.bit
    return frame.solution.ok and bool(wrong.any() or (contacts.measured_use > _WELL_OUTSIDE).any())


def _events_at(tick: int, frame: Frame) -> Iterator[Event]:
    for name, bits in zip(frame.contacts.names, frame.contacts.marks.tolist(), strict=True):
        for mark in reversed(marks_in(bits)):
            if mark.level > FINE:
                saturates = mark in (Mark.EDGE, Mark.AT_MAX)
                yield Event(tick, mark.level, "contact", name, mark.onset, saturates)
    for name in itertools.compress(frame.joints.names, frame.joints.saturated):
        yield Event(tick, STRAINED, "joint", name, "reaches its torque limit", True)
    if frame.caveats and not frame.best_effort:
        what = "rests on " + " and ".join(
            words for key, words in _RELIANCE.items() if key in frame.caveats
        )
        yield Event(tick, STRAINED, "caveat", "The grasp", what)
    level, what = (STRAINED, "binds") if frame.solution.ok else (FAILING, "can't be met")
    for name in itertools.compress(frame.constraints.names, frame.constraints.binding):
        yield Event(tick, level, "constraint", name, what)


def _fails(frame: Frame) -> bool:
    solution, contacts = frame.solution, frame.contacts
    if not solution.ok:
        return solution.status is not Status.UNBOUNDED
    no_force = contacts.marks & Mark.NO_FORCE.bit
    return frame.best_effort or bool(no_force.any() and not contacts.measured.any())


def _failure_events(frames: Sequence[Frame], times: Sequence[float]) -> list[Event]:
    """The failure of the grasp, after the slight shortfall that may lead up to it."""
    period = _last_failure(frames, times)
    if not period:
        return []
    runs = itertools.groupby(period, lambda tick: _nearly_holds(frames[tick]))
    failure = max((next(ticks) for slight, ticks in runs if not slight), default=period[0])
    fails = Event(failure, FAILING, "grasp", "The grasp", "fails")
    lead = Event(period[0], STRAINED, "grasp", "The grasp", "falls short of the load")
    return [lead, fails] if lead.tick < failure else [fails]


def _nearly_holds(frame: Frame) -> bool:
    """Whether a best effort misses by too little for its measured forces to show."""
    measured = frame.contacts.measured
    if not frame.best_effort or not measured.any() or np.isnan(measured).any():
        return False
    middle, reach = framing.focus(frame)
    load, shortfall = (
        np.linalg.norm(framing.wrench_about(middle, frame, wrench) / np.repeat([1.0, reach], 3))
        for wrench in (frame.load, frame.shortfall)
    )
    return bool(shortfall < _SLIGHT * load)


def _last_failure(frames: Sequence[Frame], times: Sequence[float]) -> list[int]:
    """The ticks of the last period of failure, ignoring those before the first touch."""
    failing = np.array([_fails(frame) for frame in frames])
    first_touch = next((i for i, frame in enumerate(frames) if _touches(frame)), 0)
    ticks = first_touch + np.flatnonzero(failing[first_touch:])
    if not ticks.size:
        return []
    pauses = np.diff(np.asarray(times)[ticks]) > _TRANSIENT * (times[-1] - times[0])
    breaks = np.flatnonzero(pauses & (np.diff(ticks) > 1))
    return [int(tick) for tick in ticks[breaks[-1] + 1 if breaks.size else 0 :]]


def _touches(frame: Frame) -> bool:
    """Whether an active contact measures a force. An unmeasured one (NaN) counts as touching."""
    return bool(frame.contacts.measured[frame.contacts.touching].any())


def _reason(frame: Frame) -> str:
    contacts, joints, ok = frame.contacts, frame.joints, frame.solution.ok
    present = int(np.bitwise_or.reduce(contacts.marks))
    if not contacts.touching.any():
        return "Nothing touches the object."
    clauses = []
    # If the load cannot be held, name the limits: the measurements are only an effect.
    if not ok or frame.best_effort:
        present &= ~OF_MEASURED
    elif present & OF_MEASURED:
        present &= OF_MEASURED
    for mark in marks_in(present):
        if mark.level > FINE or not ok:
            chosen = itertools.compress(contacts.names, contacts.marks & mark.bit)
            clauses.append(f"{mark.heading}: {_names(chosen)}.")
    if joints.saturated.any():
        names = _names(itertools.compress(joints.names, joints.saturated))
        clauses.insert(0, f"{'At the torque limit' if ok else 'Joints that give way'}: {names}.")
    if frame.constraints.binding.any():
        names = _names(itertools.compress(frame.constraints.names, frame.constraints.binding))
        heading = "Constraints that bind" if ok else "Constraints that can't be met"
        clauses.insert(0, f"{heading}: {names}.")
    if frame.escape.any():
        clauses.append(_motion(frame))
    return " ".join(clauses)


def _motion(frame: Frame) -> str:
    """The escape in words: its translation or its rotation, whichever dominates."""
    middle, reach = framing.focus(frame)
    step = framing.escape_step(frame, middle, reach)
    slide, turn = step[:3] / reach, step[3:]
    turns = np.linalg.norm(turn) > 0.3 * np.linalg.norm(slide)
    if turns and frame.planar:
        return f"The object turns {'anticlockwise' if turn[2] > 0 else 'clockwise'}."
    direction = (turn if turns else slide)[: 2 if frame.planar else 3]
    listed = ", ".join(f"{x:g}" for x in (direction / np.linalg.norm(direction)).round(2) + 0.0)
    return f"The object {'turns about' if turns else 'moves along'} ({listed})."


def _names(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MAX_NAMED} more" if len(distinct) > _MAX_NAMED else ""
    return ", ".join(distinct[:_MAX_NAMED]) + more
