"""Frames as the tables that a page draws. Lengths are in reaches, from the camera's target."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp import Grip, Solution
from graspopt.grasp.grasp import problem_of, record_of
from graspopt.grasp.problem.target import read_target
from graspopt.shapes import Mesh
from graspopt.viz import codec, events, framing, grips, pads, palette, sections
from graspopt.viz.frame import Frame
from graspopt.viz.marks import Mark
from graspopt.viz.solids import Model, form

_GRID = 2.0**-12  # in reaches: a twentieth of a pixel. Finer digits would only fill the file.


class Tables:
    """Builds one packet for a page.

    Args:
        targets: (n, 3) The camera's target at each frame.
    """

    def __init__(self, frames: Sequence[Frame], view: framing.View, targets: Array) -> None:
        self._frames, self._view, self._targets = frames, view, targets
        self._packet = codec.Packet()
        self._still = len(frames) == 1
        self._width = codec.EXACT if self._still else codec.COARSE
        self._texts: dict[Hashable, int] = {}
        self._models: dict[Hashable, int] = {}
        self._meshes: dict[int, dict[str, Any]] = {}

    def pack(self, extra: dict[str, Any], times: Sequence[float], *, solids: bool = True) -> bytes:
        """The packet's bytes. Without `solids`, the page keeps those of the previous packet."""
        view = self._view
        norms = np.unique(np.concatenate([frame.contacts.norms for frame in self._frames]))
        header: dict[str, Any] = {
            "ticks": self._ticks(),
            "times": self._packet.table(codec.EXACT, {"time": times}),
            "contacts": self._contacts(norms),
            "joints": self._joints(),
            "bodies": self._bodies(),
            "texts": list(self._texts),
            "models": [self._model(model) for model in self._models] if solids else None,
            "sections": [
                {"norm": f"{norm:g}", "outline": sections.outline(norm).round(12).tolist()}
                for norm in norms
            ],
            "view": {
                "reach": view.reach,
                "axes": view.axes.tolist(),
                "extent": view.extent.tolist(),
                "perNewton": view.per_newton,
                "slant": framing.CONE_SLANT,
            },
            "marks": [[mark.bit, mark.level, mark.word] for mark in Mark],
            "outside": Mark.OUTSIDE.bit,
            "inactive": Mark.INACTIVE.bit,
            "ramp": palette.RAMP,
        }
        first = self._frames[0]
        if isinstance(first.solution, Grip) and first.case:
            header["command"] = grips.command(first.solution, first.case.readout)
        return self._packet.finish(header | extra, 1 if self._still else 6)

    def add_model(self, model: Model) -> int:
        """Have the packet hold a model that no frame has; return its number."""
        return _intern(self._models, model)

    def _ticks(self) -> dict[str, Any]:
        rows = [self._tick(*pair) for pair in zip(self._frames, self._targets, strict=True)]
        return self._packet.table(self._width, {key: [row[key] for row in rows] for key in rows[0]})

    def _tick(self, frame: Frame, target: Array) -> dict[str, Any]:
        solution, reach = frame.solution, self._view.reach
        anchor = framing.anchor(frame, reach)
        step = framing.escape_step(frame, anchor, reach)
        level, title, reason = events.verdict(frame)
        return {
            "contacts": len(frame.contacts.names),
            "joints": len(frame.joints.names),
            "bodies": len(frame.hand.poses) + len(frame.held.poses),
            "hand": _intern(self._models, frame.hand.model),
            "held": _intern(self._models, frame.held.model),
            "level": level,
            "title": _intern(self._texts, title),
            "reason": _intern(self._texts, reason),
            "goal": _intern(self._texts, _goal(solution)),
            "objective": _objective(solution),
            "planar": frame.planar,
            "offCenter": anchor is not frame.center,
            "anchor": self._snap((anchor - target) / reach),
            "load": framing.wrench_about(anchor, frame, frame.load),
            "shortfall": framing.wrench_about(anchor, frame, frame.shortfall),
            "escape": np.append(step[:3] / reach, step[3:]),
        }

    def _contacts(self, norms: Array) -> dict[str, Any]:
        parts = [frame.contacts for frame in self._frames]
        counts = [len(part.names) for part in parts]

        def column(field: str) -> Array:
            return np.concatenate([getattr(part, field) for part in parts])

        axes, forces = column("axes"), column("forces")
        labels, sizes = zip(
            *(pads.labels_and_sizes(part, self._view.reach) for part in parts), strict=True
        )
        columns = {
            "name": [_intern(self._texts, name) for part in parts for name in part.names],
            "pad": [_intern(self._texts, label) for part in labels for label in part],
            "size": self._snap(np.concatenate(sizes)),
            "adhesion": column("adhesion"),
            "position": self._in_view(column("positions"), counts),
            "normal": self._snap(axes[:, 0]),
            "tangent": self._snap(axes[:, 1]),
            "friction": column("friction"),
            "derated": column("derated"),
            "section": np.searchsorted(norms, column("norms")),
            "force": forces,
            "spin": column("spins"),
            "use": self._snap(column("use")),
            "slidingShare": self._snap(column("sliding_share")),
            "measured": column("measured"),
            "measuredUse": self._snap(column("measured_use")),
            "marks": column("marks"),
        }
        return self._packet.table(self._width, columns, counts)

    def _joints(self) -> dict[str, Any]:
        parts = [frame.joints for frame in self._frames]
        columns = {
            "name": [_intern(self._texts, name) for part in parts for name in part.names],
            "torque": np.concatenate([part.torques for part in parts]),
            "effort": np.concatenate([part.effort for part in parts]),
            "saturated": np.concatenate([part.saturated for part in parts]),
        }
        return self._packet.table(self._width, columns, [len(part.names) for part in parts])

    def _bodies(self) -> dict[str, Any]:
        """The hand's bodies, and then the object."""
        counts = [len(frame.hand.poses) + len(frame.held.poses) for frame in self._frames]
        poses = np.concatenate(
            [placed.poses for frame in self._frames for placed in (frame.hand, frame.held)]
        )
        columns = {
            "position": self._in_view(poses[:, :3, 3], counts),
            "normal": self._snap(poses[:, :3, 2]),
            "tangent": self._snap(poses[:, :3, 0]),
        }
        return self._packet.table(self._width, columns, counts)

    def _model(self, model: Any) -> list[dict[str, Any]]:
        reach, solids = self._view.reach, []
        for solid in model.solids:
            offset, (low, high) = solid.offset.copy(), solid.shape.bounds / reach
            offset[:3, 3] /= reach
            solids.append(
                {
                    "form": form(solid.shape),
                    "size": (high - low).tolist(),
                    "mesh": self._mesh(solid.shape) if isinstance(solid.shape, Mesh) else None,
                    "offset": offset.T.ravel().tolist(),
                    "body": solid.body,
                    "color": solid.color,
                    "opacity": solid.opacity,
                    "joints": solid.joints,
                }
            )
        return solids

    def _mesh(self, mesh: Mesh) -> dict[str, Any]:
        key, table = id(mesh.vertices), self._packet.table
        if key not in self._meshes:
            self._meshes[key] = {
                "vertices": table(codec.COARSE, {"point": mesh.vertices / self._view.reach}),
                "faces": table(codec.EXACT, {"corners": mesh.faces}),
            }
        return self._meshes[key]

    def _in_view(self, points: Array, counts: Sequence[int]) -> Array:
        return self._snap((points - np.repeat(self._targets, counts, axis=0)) / self._view.reach)

    def _snap(self, values: Array) -> Array:
        return values if self._still else np.round(values / _GRID) * _GRID + 0.0


def _objective(solution: Solution | Grip) -> float:
    if not solution.ok:
        return math.nan
    return solution.squeeze if isinstance(solution, Grip) else solution.objective


def _goal(solution: Solution | Grip) -> str:
    """The objective's name, with what changes the meaning of its value."""
    if isinstance(solution, Grip):
        return "Squeeze"
    if not solution.ok:
        return solution.goal
    target, weights = read_target(problem_of(solution.grasp).form, record_of(solution))
    weighted = ", weighted" * bool((weights != 1).any())
    return solution.goal + " from the target" * bool(target.any()) + weighted


def _intern(known: dict[Hashable, int], value: str | Model) -> int:
    return known.setdefault(value, len(known))
