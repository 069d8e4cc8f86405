"""The verdict on a tick, and the events of a run: which finger, when and why."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from graspopt.solver import Status
from graspopt.viz import framing, marks
from graspopt.viz.frame import Frame
from graspopt.viz.marks import FAILING, FINE, STRAINED

_MOST_NAMED = 5
_CHATTER = 0.05  # of a run: a spell shorter than this is a transient
_WELL_OUTSIDE = 1.05  # friction use
_SLIGHT = 0.05  # of the load: measured forces miss their commands by about as much


class Verdict(NamedTuple):
    level: int
    title: str
    reason: str


class Event(NamedTuple):
    """The first tick at which something happens.

    Attributes:
        kind: "contact" or "joint", which `subject` names, or "grasp".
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
    reason = _reason(frame)
    if solution.status is Status.INFEASIBLE:
        return Verdict(FAILING, "Can't hold the load", reason)
    if solution.status is Status.UNBOUNDED:
        return Verdict(FINE, "Holds, with no limit to its margin", solution.message)
    if solution.status is Status.UNDECIDED:
        return Verdict(STRAINED, "Undecided", solution.message.removeprefix("Undecided: "))
    if _fails(frame) and not solution.best_effort:
        return Verdict(FAILING, "Commanded to hold, but no force is measured", reason)
    if solution.best_effort:
        return Verdict(FAILING, "Holds only part of the load", reason)
    if (bits & marks.OF_MEASURED).any():
        return Verdict(STRAINED, "Holds as commanded, but not as measured", reason)
    return Verdict(FINE, "Holds", reason or "No contact is about to slip, and no limit is reached.")


def events(frames: Sequence[Frame], times: Sequence[float]) -> list[Event]:
    """In order, with the cause before the effect."""
    found: dict[tuple[str, str, str], Event] = {}
    for tick, frame in enumerate(frames):
        for event in _happening(tick, frame):
            found.setdefault((event.kind, event.subject, event.what), event)
    last_seen = {name: tick for tick, frame in enumerate(frames) for name in frame.contacts.names}
    gone = [
        Event(tick + 1, STRAINED, "contact", name, "loses contact")
        for name, tick in last_seen.items()
        if tick + 1 < len(frames)
    ]
    return sorted([*found.values(), *gone, *_downfall(frames, times)], key=lambda event: event.tick)


def summary(
    frames: Sequence[Frame], happened: Sequence[Event], times: Sequence[float], unit: str
) -> tuple[Verdict, int]:
    """The verdict on a run, and the tick that tells the most."""
    downfall = [event for event in happened if event.kind == "grasp"]
    failure = downfall[-1].tick if downfall else None
    before = [event for event in happened if failure is None or event.tick < failure]
    # What holds from the start, as the edge of a cone often does, is no news.
    signs = [event for event in before if event.tick > 0] or before
    when = (
        f"at {moment(times, signs[0].tick, unit)}" if signs and signs[0].tick else "from the start"
    )
    first = f"First sign of strain, {when}: {_sign(signs)}." if signs else ""
    if failure is not None:
        title = f"Fails at {moment(times, failure, unit)}"
        title += "" if _fails(frames[-1]) else ", and recovers"
        earlier, left = frames[max(failure - 1, 0)].contacts.names, frames[failure].contacts.names
        lost = [name for name in earlier if name not in left]
        cause = f"Contact lost: {_names(lost)}. " if lost else ""
        if downfall[0].tick < failure:
            first = f"It first {downfall[0].what} at {moment(times, downfall[0].tick, unit)}."
        reason = f"{cause}{verdict(frames[failure]).reason}\n{first}".strip()
        # A finger that has slid off is in the picture only up to the tick before.
        slid = bool(lost) and _disagrees(frames[failure - 1])
        return Verdict(FAILING, title, reason), failure - slid
    odd = [tick for tick, frame in enumerate(frames) if _disagrees(frame)]
    if len(odd) > _CHATTER * len(frames):
        title = f"Holds as commanded, but not as measured at {len(odd)} of {len(frames)} ticks"
        reason = f"First at {moment(times, odd[0], unit)}. {_reason(frames[odd[0]])}"
        return Verdict(STRAINED, title, reason), odd[0]
    calm = "No contact comes to the edge of slipping, and no limit is reached."
    start = signs[0].tick if signs else 0
    settled = (tick for tick in range(start, len(frames)) if verdict(frames[tick]).level == FINE)
    return Verdict(FINE, "Holds throughout", first or calm), next(settled, start)


def moment(times: Sequence[float], tick: int, unit: str) -> str:
    return f"{times[tick]:.{decimals(times)}f} {unit}" if unit else f"tick {tick}"


def decimals(times: Sequence[float]) -> int:
    """How many it takes to tell one tick's time from the next; one more if they then round."""
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    least = int(np.clip(np.ceil(-np.log10(step) - 0.01), 0, 9)) if step > 0 else 3
    return least + bool(np.abs(np.round(times, least) - times).max() > 0.01 * 10.0**-least)


def _sign(signs: Sequence[Event]) -> str:
    """The first event, of all who do the same at the same tick."""
    first = signs[0]
    peers = [
        event.subject for event in signs if (event.tick, event.what) == (first.tick, first.what)
    ]
    why = ", so μ is probably lower than the solver was told" * (first.what == marks.SHORT.onset)
    return f"{'each of ' * (len(peers) > 1)}{_names(peers)} {first.what}{why}"


def _disagrees(frame: Frame) -> bool:
    """Whether the measurements are off by more than noise about a command on the cone's edge."""
    contacts = frame.contacts
    wrong = contacts.marks & marks.OF_MEASURED & ~marks.OUTSIDE.bit
    return frame.solution.ok and bool(wrong.any() or (contacts.measured_use > _WELL_OUTSIDE).any())


def _happening(tick: int, frame: Frame) -> Iterator[Event]:
    for name, bits in zip(frame.contacts.names, frame.contacts.marks.tolist(), strict=True):
        for mark in reversed(marks.MARKS) if bits else ():
            if bits & mark.bit and mark.level > FINE:
                saturates = mark in (marks.EDGE, marks.CAPPED)
                yield Event(tick, mark.level, "contact", name, mark.onset, saturates)
    for index in np.flatnonzero(frame.joints.spent):
        yield Event(
            tick, STRAINED, "joint", frame.joints.names[index], "reaches its torque limit", True
        )


def _fails(frame: Frame) -> bool:
    solution, contacts = frame.solution, frame.contacts
    if not solution.ok:
        return solution.status is not Status.UNBOUNDED
    unfelt = contacts.marks & marks.UNFELT.bit
    return solution.best_effort or bool(unfelt.any() and not contacts.measured.any())


def _downfall(frames: Sequence[Frame], times: Sequence[float]) -> list[Event]:
    """The failure of the grasp, after the slight shortfall that may lead up to it."""
    spell = _last_spell(frames, times)
    if not spell:
        return []
    runs = itertools.groupby(spell, lambda tick: _barely_short(frames[tick]))
    failure = max((next(ticks) for slight, ticks in runs if not slight), default=spell[0])
    fails = Event(failure, FAILING, "grasp", "The grasp", "fails")
    lead = Event(spell[0], STRAINED, "grasp", "The grasp", "falls short of the load")
    return [lead, fails] if lead.tick < failure else [fails]


def _barely_short(frame: Frame) -> bool:
    """Whether a best effort misses by too little for its measured forces to show."""
    measured = frame.contacts.measured
    if not frame.solution.best_effort or not measured.any() or np.isnan(measured).any():
        return False
    middle, reach = framing.focus(frame)
    load, shortfall = (
        np.linalg.norm(framing.about(middle, frame, wrench) / np.repeat([1.0, reach], 3))
        for wrench in (frame.load, frame.shortfall)
    )
    return bool(shortfall < _SLIGHT * load)


def _last_spell(frames: Sequence[Frame], times: Sequence[float]) -> list[int]:
    """The ticks of the last spell of failure. The approach, before anything touches, is none."""
    failing = np.array([_fails(frame) for frame in frames])
    idle = next((i for i, frame in enumerate(frames) if _touches(frame)), 0)
    ticks = idle + np.flatnonzero(failing[idle:])
    if not ticks.size:
        return []
    pauses = np.diff(np.asarray(times)[ticks]) > _CHATTER * (times[-1] - times[0])
    breaks = np.flatnonzero(pauses & (np.diff(ticks) > 1))
    return [int(tick) for tick in ticks[breaks[-1] + 1 if breaks.size else 0 :]]


def _touches(frame: Frame) -> bool:
    """Where forces are measured, they have the last word; NaN counts as a force."""
    return bool(frame.contacts.measured[frame.contacts.touching].any())


def _reason(frame: Frame) -> str:
    contacts, joints, ok = frame.contacts, frame.joints, frame.solution.ok
    present = int(np.bitwise_or.reduce(contacts.marks))
    if not contacts.touching.any():
        return "Nothing touches the object."
    clauses = []
    # Once the solver itself gives up, its limits are the cause and the measurements an effect.
    if not ok or frame.solution.best_effort:
        present &= ~marks.OF_MEASURED
    elif present & marks.OF_MEASURED:
        present &= marks.OF_MEASURED
    for mark in marks.MARKS:
        if present & mark.bit and (mark.level > FINE or not ok):
            chosen = (contacts.names[i] for i in np.flatnonzero(contacts.marks & mark.bit))
            clauses.append(f"{mark.heading}: {_names(chosen)}.")
    if joints.spent.any():
        spent = _names(joints.names[index] for index in np.flatnonzero(joints.spent))
        clauses.insert(0, f"{'At the torque limit' if ok else 'Joints that give way'}: {spent}.")
    if frame.escape.any():
        clauses.append(_motion(frame))
    return " ".join(clauses)


def _motion(frame: Frame) -> str:
    """The larger part of the escape, as seen at the contacts."""
    middle, reach = framing.focus(frame)
    step = framing.escape_step(frame, middle, reach)
    slide, turn = step[:3] / reach, step[3:]
    turns = np.linalg.norm(turn) > 0.3 * np.linalg.norm(slide)
    if turns and frame.planar:
        return f"The object turns {'anticlockwise' if turn[2] > 0 else 'clockwise'}."
    way = (turn if turns else slide)[: 2 if frame.planar else 3]
    listed = ", ".join(f"{x:g}" for x in (way / np.linalg.norm(way)).round(2) + 0.0)
    return f"The object {'turns about' if turns else 'moves along'} ({listed})."


def _names(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MOST_NAMED} more" if len(distinct) > _MOST_NAMED else ""
    return ", ".join(distinct[:_MOST_NAMED]) + more
