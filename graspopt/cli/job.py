"""A batch file and its flags, solved a stretch at a time so that memory does not grow with it."""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt import files
from graspopt._inputs import Array, count, finite_array, tolerance
from graspopt.cli.assumptions import of_batch, warn_if_most_are_far
from graspopt.cli.question import flagged_load
from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.scene.scene import default_gravity
from graspopt.files.units import metres_in
from graspopt.grasp.batch.problems import Problems, gather_problems
from graspopt.grasp.batch.results import solve_all
from graspopt.grasp.problem.objectives import objective_code

_STRETCH_BYTES = 1 << 24
_STRETCH_CHUNKS = 64
_SAMPLED_CONTACTS = 10_000
_LENGTHS = ("positions", "centers", "torsion")


class Job:
    """The grasps of a batch file.

    Attributes:
        record: The type of one grasp's results, whose fields are attributes of `Batch`.
        stretch: How many grasps `solve` takes on.
        later_arrays: The names of its arrays that version 0.1.0 left out.
        assumed: What the results rest on.
    """

    def __init__(self, options: argparse.Namespace) -> None:
        self._name = Path(options.file).name
        self._scale = metres_in("m" if options.unit is None else options.unit)
        self._outward = options.outward_normals
        self._tol = tolerance(options.tol, "--tol")
        self._threads = None if options.threads is None else count(options.threads, "--threads", 1)
        arrays = files.load_batch(options.file)
        try:
            gravity = _gravity(arrays, options)
            self._problems = problems = _problems(arrays, options, gravity, self._scale)
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None
        self.objective = "min_norm" if options.objective is None else options.objective
        objective_code(self.objective, problems.form.joints > 0)
        assumed = of_batch("centers" in arrays, gravity, options)
        self.assumed = assumed._replace(phrases={**assumed.phrases, "objective": self.objective})
        self._arrays = arrays
        self.later_arrays = sorted(x for x in arrays if x.startswith(("adhesion", "constraint_")))
        self.count, self.record = problems.count, _record(problems)
        chunks = min(_STRETCH_BYTES // (self.record.itemsize * problems.chunk), _STRETCH_CHUNKS)
        self.stretch = problems.chunk * max(chunks, 1)

    def warn_if_far(self) -> None:
        """Doubt the default center, by a sample of the grasps that is spread over the file."""
        if "centers" in self._arrays:
            return
        shape = (self.count, self._problems.form.contacts)
        sample = slice(None, None, max(self.count * shape[1] // _SAMPLED_CONTACTS, 1))
        positions = self._arrays["positions"]
        positions = np.broadcast_to(positions, (*shape, positions.shape[-1]))[sample]
        mask = np.broadcast_to(self._arrays.get("mask", True), shape)[sample]
        warn_if_most_are_far(np.asarray(positions, np.float64), mask.astype(bool))

    def solve(self, start: int) -> NDArray[Any]:
        """The records of the stretch that starts at this grasp."""
        part = self._problems.part(start, start + self.stretch)
        arrays = dict(part.arrays)
        with np.errstate(all="ignore"):  # a masked contact's numbers may be anything
            for name in _LENGTHS:
                if self._scale != 1 and name in arrays:
                    arrays[name] = np.multiply(arrays[name], self._scale, dtype=np.float64)
            if self._outward:
                arrays["normals"] = np.subtract(0.0, arrays["normals"], dtype=np.float64)
        part = replace(part, arrays=arrays, first=0)
        try:
            batch = solve_all(part, self.objective, self._tol, self._threads, None, False)
        except InputError as error:
            message = re.sub(r"(?<=^grasp )\d+", lambda i: str(start + int(i[0])), str(error))
            raise InputError(f"{self._name}: {message}") from None
        records = np.empty(part.count, self.record)
        for field in self.record.names or ():
            records[field] = getattr(batch, field)
        return records


def _gravity(arrays: dict[str, Any], options: argparse.Namespace) -> Array:
    planar = arrays["positions"].shape[-1:] == (2,)
    gravity = default_gravity(planar) if options.gravity is None else options.gravity
    return finite_array(gravity, "--gravity", (2 if planar else 3,))


def _problems(
    arrays: dict[str, Any], options: argparse.Namespace, gravity: Array, scale: float
) -> Problems:
    flagged = {
        "mu": options.mu,
        "loads": flagged_load(options, gravity),
        "centers": options.center and finite_array(options.center, "--center", gravity.shape),
    }
    arrays |= {name: value for name, value in flagged.items() if value is not None}
    for name, flags in (("mu", "--mu"), ("loads", "--mass or --load")):
        if name not in arrays:
            raise InputError(f'there is no array "{name}"; add one, or give {flags}')
    if scale != 1 and "jacobians" in arrays:
        raise InputError("--unit can't convert jacobians; give all the arrays in metres")
    problems = gather_problems(**arrays)
    form = problems.form
    if (entries := form.contacts * (6 + form.rows) ** 2) > limits.BATCH_GRASP_SIZE:
        raise InputError(
            f"a grasp of {form.contacts:,} contacts and {form.rows:,} joints or constraints has "
            f"contacts × (6 + those)² = {entries:,}; the limit is {limits.BATCH_GRASP_SIZE:,}"
        )
    return problems


def _record(problems: Problems) -> np.dtype[Any]:
    contacts, planar = problems.form.contacts, problems.form.planar
    return np.dtype(
        [
            ("status", "<U10"),
            ("ok", "?"),
            ("objective", "<f8"),
            ("gap", "<f8"),
            ("iterations", "<i4"),
            ("forces", "<f8", (contacts, 2 if planar else 3)),
            *((name, "<f8", (contacts,)) for name in ("normal_forces", "spins", "friction_use")),
            ("torques", "<f8", (problems.form.joints,)),
            ("escape", "<f8", (3 if planar else 6,)),
        ]
    )
