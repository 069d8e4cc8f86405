"""A grip as frames: the squeeze under no load, and then one for each load."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp import Grip
from graspopt.grasp.explain.diagnosis import AT_LIMIT
from graspopt.grasp.explain.phrases import vector
from graspopt.grasp.grasp import problem_of
from graspopt.grasp.grip.grip import readout_of
from graspopt.grasp.grip.readout import Readout
from graspopt.grasp.problem.wrenches import Wrenches
from graspopt.shapes import Shape
from graspopt.solver import Status
from graspopt.viz import frame
from graspopt.viz.frame import Case, Contacts, Frame, Joints
from graspopt.viz.marks import FAILING, FINE, STRAINED, Mark
from graspopt.viz.solids import NO_SOLIDS, ModelCache


def frames_of(
    grip: Grip,
    shape: Shape | None = None,
    models: ModelCache | None = None,
    names: Sequence[str] | None = None,
    *,
    worst_only: bool = False,
) -> list[Frame]:
    """Without `models` they have no solids. `names` are those of the loads."""
    grasp, readout = grip.grasp, readout_of(grip)
    wrenches = Wrenches(problem_of(grasp))
    bare = frame.bare_contacts(wrenches)._replace(derated=readout.derated)
    hand = models.of_hand(grasp.hand) if models else NO_SOLIDS
    held = models.of_object(shape or grasp.shape) if models else NO_SOLIDS
    labels = ["Squeeze", *(names or (f"Load {index}" for index in range(len(grip.loads))))]
    cases: Iterable[int] = [readout.worst] if worst_only else range(len(labels))
    joints = tuple(grasp.hand.joints)
    frames = []
    for case in cases:
        contacts = _contacts(bare, grip, readout, wrenches, case)
        frames.append(
            Frame(
                grip,
                False,
                wrenches.center,
                readout.loads[case],
                np.zeros(6),
                readout.escapes[case],
                contacts,
                Joints(joints, readout.torques[case], readout.reach[case], readout.saturated[case]),
                frame.constraints_of(grasp, contacts.forces, None),
                hand,
                held,
                case=Case(case, labels[case], readout),
            )
        )
    return frames


def level_of(grip: Grip, readout: Readout) -> int:
    if grip.stable:
        return STRAINED if readout.is_hard else FINE
    return STRAINED if grip.status is Status.UNDECIDED else FAILING


def case_rows(frames: Sequence[Frame]) -> list[dict[str, Any]]:
    """For the page's list of loads."""
    rows = []
    for each in frames:
        level, state = case_state(each)
        name = each.case.name if each.case else ""
        rows.append({"name": name, "load": load_text(each), "level": level, "state": state})
    return rows


def opening_case(frames: Sequence[Frame], readout: Readout, toward: Array) -> int:
    """The worst case, or among equals the one whose load is best seen from that direction."""
    worst = frames[readout.worst]
    if not worst.solution.ok or case_state(worst)[0] == FINE:
        return readout.worst
    equals = [i for i, each in enumerate(frames) if i and case_state(each) == case_state(worst)]
    return max(equals, key=lambda i: np.linalg.norm(np.cross(readout.loads[i, :3], toward)).item())


def load_text(shown: Frame) -> str:
    force, torque = shown.load[:3], shown.load[3:]
    parts = [f"{vector(x)} {unit}" for x, unit in ((force, "N"), (torque, "N·m")) if x.any()]
    return ", ".join(parts) or "no load"


def case_state(shown: Frame) -> tuple[int | None, str]:
    """The level of one of a grip's frames, if that is known, and what stands out in it."""
    if shown.case and shown.case.readout.failing[shown.case.number]:
        return FAILING, "stands in the way"
    if not shown.solution.ok:
        return None, ""
    if shown.joints.saturated.any():
        return STRAINED, "a joint at its limit"
    if (shown.contacts.marks & Mark.DERATED_EDGE.bit).any():
        return STRAINED, Mark.DERATED_EDGE.word
    return FINE, ""


def command(grip: Grip, readout: Readout) -> dict[str, Any]:
    """What is the same under every load, for the page. What is not known is None."""
    q = getattr(grip.grasp.hand, "q", None)
    columns = {
        "q": np.full(len(readout.gains), math.nan) if q is None else q,
        "setpoint": readout.setpoints,
        "gain": readout.gains,
        "torque": readout.torques[0],
    }
    known = {key: [None if math.isnan(x) else x for x in v.tolist()] for key, v in columns.items()}
    return known | {"reserve": reserve_text(grip)}


def reserve_text(grip: Grip) -> str:
    return f"{grip.friction:g} of μ" + f", less a tilt of {grip.tilt:g} rad" * bool(grip.tilt)


def _contacts(
    bare: Contacts, grip: Grip, readout: Readout, wrenches: Wrenches, case: int
) -> Contacts:
    bits = bare.marks | Mark.NO_CONE.bit * readout.coneless
    if not grip.ok:
        return bare._replace(marks=bits | Mark.SLIPS.bit * readout.slipping[case] * bare.touching)
    normal, use, least = readout.normal_forces[case], readout.use[case], wrenches.min_force
    bits |= Mark.LET_GO.bit * np.isin(np.arange(len(bits)), grip.let_go) * (bits == 0)
    bits |= Mark.DERATED_EDGE.bit * (use >= AT_LIMIT)
    bits |= Mark.AT_MAX.bit * (normal >= AT_LIMIT * wrenches.max_force) * bare.touching
    bits |= Mark.AT_MIN.bit * ((least > 0) & (AT_LIMIT * normal <= least))
    forces, moments = np.hsplit(readout.wrenches[case], 2)
    spins = np.einsum("ki,ki->k", moments, bare.axes[:, 0])
    share = frame.sliding_share(spins, readout.derated[:, 2] * normal, use, bare.norms)
    return bare._replace(forces=forces, spins=spins, use=use, sliding_share=share, marks=bits)
