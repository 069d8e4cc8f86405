"""The verdict on a tick, and the events of a run: which finger, when and why."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from graspopt.solver import Status
from graspopt.viz import marks
from graspopt.viz.frame import Frame
from graspopt.viz.marks import FAILING, FINE, STRAINED

_MOST_NAMED = 5
_CHATTER = 0.05  # of a run: failures nearer together than this are one


class Verdict(NamedTuple):
    level: int
    title: str
    reason: str


class Event(NamedTuple):
    """The first tick at which something happens.

    Attributes:
        kind: "contact" or "joint", which `subject` names, or "grasp".
    """

    tick: int
    level: int
    kind: str
    subject: str
    what: str


def verdict(frame: Frame) -> Verdict:
    solution, bits = frame.solution, frame.contacts.marks
    reason = _reason(frame)
    if solution.status is Status.INFEASIBLE:
        return Verdict(FAILING, "Can't hold the load", reason)
    if solution.status is Status.UNBOUNDED:
        return Verdict(FINE, "Holds, with no limit to its margin", solution.message)
    if solution.status is Status.UNDECIDED:
        return Verdict(STRAINED, "Undecided", solution.message.removeprefix("Undecided: "))
    if solution.best_effort:
        return Verdict(FAILING, "Holds only part of the load", reason)
    if (bits & (marks.OUTSIDE.bit | marks.UNFELT.bit)).any():
        return Verdict(FAILING, "Holds as commanded, but not as measured", reason)
    return Verdict(FINE, "Holds", reason or "No contact is about to slip, and no limit is reached.")


def events(frames: Sequence[Frame], times: Sequence[float]) -> list[Event]:
    """In order, with the cause before the effect."""
    found: dict[tuple[str, str, str], Event] = {}
    for tick, frame in enumerate(frames):
        for event in _happening(tick, frame):
            found.setdefault(event[2:], event)
    last_seen = {name: tick for tick, frame in enumerate(frames) for name in frame.contacts.names}
    gone = [
        Event(tick + 1, STRAINED, "contact", name, "loses contact")
        for name, tick in last_seen.items()
        if tick + 1 < len(frames)
    ]
    failure = _failure(frames, times)
    lost = [] if failure is None else [Event(failure, FAILING, "grasp", "The grasp", "fails")]
    return sorted([*found.values(), *gone, *lost], key=lambda event: event.tick)


def summary(
    frames: Sequence[Frame], happened: Sequence[Event], times: Sequence[float], unit: str
) -> tuple[Verdict, int]:
    """The verdict on a run, and the tick that tells the most."""
    failure = next((event.tick for event in happened if event.kind == "grasp"), None)
    strains = [event for event in happened if event.kind != "grasp"]
    before = [event for event in strains if failure is None or event.tick < failure]
    # What holds from the start, as the edge of a cone often does, is no news.
    news = [event for event in before if event.tick > 0]
    first = ""
    if news or before:
        event = (news or before)[0]
        peers = [
            each.subject for each in before if (each.tick, each.what) == (event.tick, event.what)
        ]
        when = f"at {moment(times, event.tick, unit)}" if news else "from the start"
        also = f" (as {'does' if len(peers) == 2 else 'do'} {_names(peers[1:])})" * (len(peers) > 1)
        first = f"First sign, {when}: {event.subject} {event.what}{also}."
    if failure is None:
        outside = [event for event in strains if event.level == FAILING]
        if outside:
            tick = outside[0].tick
            title = f"Holds as commanded, but not as measured at {moment(times, tick, unit)}"
            return Verdict(STRAINED, title, _reason(frames[tick])), tick
        calm = "No contact comes to the edge of slipping, and no limit is reached."
        return Verdict(FINE, "Holds throughout", first or calm), news[0].tick if news else 0
    title = f"Fails at {moment(times, failure, unit)}"
    if not _fails(frames[-1]):
        title += ", and recovers"
    then = verdict(frames[failure]).reason
    reason = f"{first} Then — {then}" if first and then else first or then
    return Verdict(FAILING, title, reason), failure


def moment(times: Sequence[float], tick: int, unit: str) -> str:
    return f"{times[tick]:.{decimals(times)}f} {unit}" if unit else f"tick {tick}"


def decimals(times: Sequence[float]) -> int:
    """How many it takes to tell one tick's time from the next."""
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    return int(np.clip(np.ceil(-np.log10(step) - 0.01), 0, 9)) if step > 0 else 3


def _happening(tick: int, frame: Frame) -> Iterator[Event]:
    for name, bits in zip(frame.contacts.names, frame.contacts.marks.tolist(), strict=True):
        for mark in reversed(marks.MARKS) if bits else ():
            if bits & mark.bit and mark.level > FINE:
                yield Event(tick, mark.level, "contact", name, mark.onset)
    for index in np.flatnonzero(frame.joints.spent):
        yield Event(tick, STRAINED, "joint", frame.joints.names[index], "reaches its torque limit")


def _fails(frame: Frame) -> bool:
    solution, contacts = frame.solution, frame.contacts
    if not solution.ok:
        return solution.status is not Status.UNBOUNDED
    unfelt = contacts.marks & marks.UNFELT.bit
    return solution.best_effort or bool(unfelt.any() and not contacts.measured.any())


def _failure(frames: Sequence[Frame], times: Sequence[float]) -> int | None:
    """Where the last spell of failure begins. The approach, before anything is held, is none."""
    failing = np.array([_fails(frame) for frame in frames])
    if failing.all():
        return 0
    idle = next(i for i, frame in enumerate(frames) if not failing[i] or _touches(frame))
    ticks = idle + np.flatnonzero(failing[idle:])
    if not ticks.size:
        return None
    pauses = np.diff(np.asarray(times)[ticks]) > _CHATTER * (times[-1] - times[0])
    breaks = np.flatnonzero(pauses & (np.diff(ticks) > 1))
    return int(ticks[breaks[-1] + 1] if breaks.size else ticks[0])


def _touches(frame: Frame) -> bool:
    return bool(frame.contacts.names and frame.contacts.measured.any())


def _reason(frame: Frame) -> str:
    contacts, joints, ok = frame.contacts, frame.joints, frame.solution.ok
    present = int(np.bitwise_or.reduce(contacts.marks))
    clauses = [] if contacts.names else ["Nothing touches the object."]
    for mark in marks.MARKS:
        if present & mark.bit and (mark.level > FINE or not ok):
            chosen = (contacts.names[i] for i in np.flatnonzero(contacts.marks & mark.bit))
            clauses.append(f"{mark.heading}: {_names(chosen)}.")
    if joints.spent.any():
        spent = _names(joints.names[index] for index in np.flatnonzero(joints.spent))
        clauses.insert(0, f"{'At the torque limit' if ok else 'Joints that give way'}: {spent}.")
    return " ".join(clauses)


def _names(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more
