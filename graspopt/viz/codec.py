"""The bytes that a page reads: a JSON header and tables of numbers, deflated. See web/codec.js."""

import json
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from graspopt._inputs import Array

EXACT, COARSE = 8, 4
"""How many leading bytes of each float64 a table keeps. Four give six digits."""


class Packet:
    """Collects tables, and then joins them to a header that refers to them."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def table(
        self, width: int, columns: dict[str, Any], counts: Sequence[int] | None = None
    ) -> dict[str, Any]:
        """Add a table, whose rows fall into consecutive groups of `counts`, one for each tick.

        What changes slowly from tick to tick becomes runs of zeros: the first rows of all groups
        are stored together, then the second; each byte of a column is stored as its own series,
        and each series as its differences.
        """
        arrays = {name: np.asarray(values, np.float64) for name, values in columns.items()}
        rows: Array = np.column_stack(list(arrays.values()))
        if counts is not None:
            starts = np.cumsum(counts) - counts
            rows = rows[np.argsort(np.arange(len(rows)) - np.repeat(starts, counts), kind="stable")]
        series = np.ascontiguousarray(rows.T, ">f8").reshape(-1, 1).view(np.uint8)[:, :width]
        start = sum(map(len, self._chunks))
        self._chunks.append(np.diff(series.T.ravel(), prepend=np.uint8(0)).tobytes())
        sizes = [[name, array.shape[1] if array.ndim > 1 else 0] for name, array in arrays.items()]
        return {"start": start, "width": width, "rows": len(rows), "columns": sizes}

    def finish(self, header: dict[str, Any], level: int) -> bytes:
        text = json.dumps(header, allow_nan=False, separators=(",", ":")).encode()
        return zlib.compress(b"".join([len(text).to_bytes(4, "big"), text, *self._chunks]), level)
