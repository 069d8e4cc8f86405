"""The problem that every method solves: contacts and rows. A solve adds a load and an objective."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.problem import answer, fields
from graspopt.grasp.problem.features import COUPLED, TARGET
from graspopt.grasp.problem.rows import Rows


class Form:
    """A problem's sizes and features, with a slice for each part of its records.

    `form_of` gives the same object for equal forms, which makes it a quick key.

    Attributes:
        joints: How many of the rows are a hand's. They come first.
        picks: A load indexed by these is a new record.
    """

    def __init__(self, contacts: int, rows: int, joints: int, planar: bool, features: int) -> None:
        self.contacts, self.rows, self.joints = contacts, rows, joints
        self.planar, self.features = planar, features
        starts = [answer.start_of(part, contacts, rows) for part in range(answer.END + 1)]
        self.forces = slice(starts[answer.FORCES], starts[answer.SPINS])
        parts = (slice(starts[i], starts[i + 1]) for i in range(answer.SPINS, answer.END))
        self.spins, self.normal_forces, self.gauges, self.inputs, self.rates = parts
        self.record_size = starts[answer.END] + 4 * contacts * bool(features & TARGET)
        self.picks = np.minimum(np.arange(starts[answer.END]), 5)

    def with_features(self, features: int) -> "Form":
        return form_of(self.contacts, self.rows, self.joints, self.planar, features)

    def __reduce__(self) -> tuple[Any, ...]:
        return form_of, (self.contacts, self.rows, self.joints, self.planar, self.features)


@functools.lru_cache(maxsize=128)
def form_of(contacts: int, rows: int, joints: int, planar: bool, features: int) -> Form:
    return Form(contacts, rows, joints, planar, features)


class Labels(NamedTuple):
    """What a problem's parts are called. No method reads them."""

    names: Sequence[str | None] = ()
    links: Sequence[str | None] = ()
    rows: tuple[Rows, ...] = ()  # as they were given


_UNNAMED = Labels()


def table_of(packed: Array, contacts: int) -> Array:
    """The view (…, k, FIELDS) of the contacts of one packed grasp, or of several."""
    end = fields.CONTACTS + fields.FIELDS * contacts
    if packed.ndim == 1:
        return packed[fields.CONTACTS : end].reshape(contacts, fields.FIELDS)
    return packed[:, fields.CONTACTS : end].reshape(len(packed), contacts, fields.FIELDS)


class Problem:
    """One packed grasp, or several of one form along a first axis. The properties are views."""

    __slots__ = ("form", "labels", "packed")

    def __init__(self, form: Form, packed: Array, labels: Labels = _UNNAMED) -> None:
        self.form, self.packed, self.labels = form, packed, labels

    @property
    def center(self) -> Array:
        return self.packed[..., : fields.CONTACTS]

    @property
    def contacts(self) -> Array:
        """(…, k, FIELDS)"""
        return table_of(self.packed, self.form.contacts)

    @property
    def rows(self) -> Array:
        """(…, ROW_FIELDS, n)"""
        return self._view(fields.rows_start(self.form.contacts), fields.ROW_FIELDS)

    @property
    def jacobians(self) -> Array:
        """(…, k, 6, n)"""
        contacts = self.form.contacts
        return self._view(fields.jacobian_start(contacts, self.form.rows, 0), contacts, 6)

    @property
    def coupling(self) -> Array:
        """(…, n, n) A new array of zeros unless the rows are coupled."""
        contacts, rows = self.form.contacts, self.form.rows
        if not self.form.features & COUPLED:
            return np.zeros((*self.packed.shape[:-1], rows, rows))
        return self._view(fields.packed_size(contacts, rows, False), rows)

    @property
    def torque_count(self) -> int:
        """How many joint torques the hand has."""
        to_torques = (
            self.labels.rows[0].to_torques if self.labels.rows and self.form.joints else None
        )
        return self.form.joints if to_torques is None else len(to_torques)

    def _view(self, start: int, *shape: int) -> Array:
        shape = (*shape, self.form.rows)
        part = self.packed[..., start : start + math.prod(shape)]
        return part.reshape(*part.shape[:-1], *shape)

    def copies(self, count: int | None = None) -> "Problem":
        """A copy of one grasp to change, or so many copies along a first axis."""
        packed = self.packed.copy() if count is None else np.tile(self.packed, (count, 1))
        return Problem(self.form, packed, self.labels)

    def select(self, index: Any) -> "Problem":
        """Some of several grasps. A single grasp stands for all."""
        many = self.packed.ndim == 2 and len(self.packed) > 1
        return Problem(self.form, self.packed[index] if many else self.packed.ravel(), self.labels)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self.form, self.packed, self.labels)


def _unpickle(form: Form, packed: Array, labels: Labels) -> Problem:
    return Problem(form, np.array(packed), labels)  # a read-only array would compile kernels anew
