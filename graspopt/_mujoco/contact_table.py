"""MuJoCo's array of contacts, as compiled code can read it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from graspopt._inputs import Array

_FIELDS = (
    *("dist", "pos", "frame", "includemargin", "friction", "adhesion"),
    *("dim", "geom", "flex", "exclude"),
)
DIST, POS, FRAME, MARGIN, FRICTION, ADHESION, DIM, GEOM, FLEX, EXCLUDE = range(len(_FIELDS))


class ContactTable(NamedTuple):
    """Two views of the same memory, with a row for each contact.

    Attributes:
        columns: Where each of DIST to EXCLUDE starts, in the view that has its type; -1 for a
            field that this MuJoCo lacks.
    """

    floats: Array
    integers: NDArray[np.int32]
    columns: NDArray[np.intp]


def contact_table(data: Any) -> ContactTable:
    """It shows the contacts of any instant that has as many as the present one."""
    contact, count = data.contact, data.ncon
    columns = np.full(len(_FIELDS), -1, np.intp)
    if not count:
        return ContactTable(np.empty((0, 0)), np.empty((0, 0), np.int32), columns)
    first = contact.dist  # the first member of the struct
    for index, name in enumerate(_FIELDS):
        if (view := getattr(contact, name, None)) is not None:
            columns[index] = (view.ctypes.data - first.ctypes.data) // view.itemsize
    [stride] = first.strides
    floats = as_strided(first, (count, stride // first.itemsize), (stride, first.itemsize))
    return ContactTable(floats, floats.view(np.int32), columns)
