"""The results of a batch so far, on disk, so that a run can go on where it stopped."""

import contextlib
import glob
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graspopt.files.batch.results import write_results

_CHECK_BYTES = 4
_STAMP_DIGITS = 32


class Journal:
    """Stretches of records, each followed by its checksum, in a file beside the results.

    The file is named by a stamp of the input and the options, so another run never takes its
    records. Each stretch has a fixed place, so two runs with one stamp write the same bytes.
    """

    def __init__(self, target: Path, stamp: str, dtype: np.dtype[Any], count: int, stretch: int):
        self._target, self._dtype, self._count, self._stretch = target, dtype, count, stretch
        self._path = target.with_name(f"{target.name}.{stamp[:_STAMP_DIGITS]}.partial")
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
        self._stream = os.fdopen(os.open(self._path, flags, 0o666), "r+b")
        self.done = sum(len(records) for records in self.stretches())

    def others(self) -> list[Path]:
        """The journals that other inputs or options have left for the same results."""
        pattern = f"{glob.escape(self._target.name)}.{'[0-9a-f]' * _STAMP_DIGITS}.partial"
        return [path for path in self._target.parent.glob(pattern) if path != self._path]

    def stretches(self) -> Iterator[NDArray[Any]]:
        """The records, up to the first stretch that is missing, cut short or damaged."""
        self._stream.seek(0)
        for start in range(0, self._count, self._stretch):
            size = min(self._stretch, self._count - start) * self._dtype.itemsize
            content = self._stream.read(size)
            if len(content) < size or self._stream.read(_CHECK_BYTES) != _checksum(content):
                return
            yield np.frombuffer(content, self._dtype)

    def append(self, records: NDArray[Any]) -> None:
        content = records.tobytes()
        checks = self.done // self._stretch * _CHECK_BYTES
        self._stream.seek(self.done * self._dtype.itemsize + checks)
        self._stream.write(content)
        self._stream.write(_checksum(content))
        self._stream.flush()
        self.done += len(records)

    def publish(self) -> None:
        """Write the results whole, and remove the journals of other runs for them."""
        write_results(self._target, self._dtype, self._count, self._all_stretches)
        self.done = 0
        for path in self.others():
            with contextlib.suppress(OSError):
                path.unlink()

    def close(self) -> None:
        """Keep the file only if it holds work that is not published."""
        with contextlib.suppress(OSError):  # a full disk has been reported already
            self._stream.close()
        if not self.done:
            with contextlib.suppress(OSError):
                self._path.unlink()

    def _all_stretches(self) -> Iterator[NDArray[Any]]:
        seen = 0
        for records in self.stretches():
            seen += len(records)
            yield records
        if seen < self._count:
            raise OSError(0, f"{self._path.name} was damaged meanwhile; run the command again")


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECK_BYTES, "big")
