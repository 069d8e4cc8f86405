"""Mapping the arrays of a .npy or .npz file into memory. Nothing is ever unpickled."""

import io
import math
import shutil
import struct
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.text import quoted

_HEADER_BYTES = 1 << 14
_BLOCK = 1 << 20
_LOCAL_HEADER = struct.Struct("<26xHH")  # of a zip member: the lengths of its name and extra field


class _Cautious(io.FileIO):
    """zipfile reads an archive's whole directory at once, however long that claims to be."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > 4 * _BLOCK:
            raise zipfile.BadZipFile(f"its directory has {size:,} bytes")
        return super().read(-1 if size is None else size)


def map_npy(file: Path) -> NDArray[Any]:
    with file.open("rb") as stream:
        return _map(file.name, stream, 0, file.stat().st_size)


class Archive:
    """The arrays of a .npz file. A compressed one is unpacked to a nameless temporary file."""

    def __init__(self, file: Path) -> None:
        self._file = file
        with _Cautious(file) as stream, self._open(stream) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        if len(members) > limits.ARCHIVE_ARRAYS:
            raise InputError(
                f"{file.name} has {len(members):,} arrays; the limit is {limits.ARCHIVE_ARRAYS}"
            )
        unpacked = sum(each.file_size for each in members if each.compress_type)
        if unpacked > limits.UNPACKED_BYTES:
            raise InputError(
                f"{file.name} unpacks to {unpacked:,} bytes; the limit is "
                f"{limits.UNPACKED_BYTES:,}, unless it is saved with numpy.savez"
            )
        self.members = {each.filename.removesuffix(".npy"): each for each in members}
        if len(self.members) < len(members):
            raise InputError(f"{file.name} has two arrays of one name; keep one")

    def map(self, name: str) -> NDArray[Any]:
        """One array, once its checksum has been found right."""
        member, label = self.members[name], f"{self._file.name}, array {quoted(name)}"
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{label} is not packed as numpy.savez_compressed packs it")
        with _Cautious(self._file) as stream, self._open(stream) as archive:
            if member.compress_type == zipfile.ZIP_DEFLATED:
                with tempfile.TemporaryFile() as copy:
                    return _map(label, copy, 0, _pour(label, archive, member, copy))
            size = _pour(label, archive, member, None)
            stream.seek(member.header_offset)
            lengths = _LOCAL_HEADER.unpack(stream.read(_LOCAL_HEADER.size))
            return _map(label, stream, stream.tell() + sum(lengths), size)

    def _open(self, stream: IO[bytes]) -> zipfile.ZipFile:
        try:
            return zipfile.ZipFile(stream)
        except Exception as error:  # zipfile raises whatever its parser runs into
            raise InputError(f"{self._file.name} is damaged or cut short: {error}") from None


def _pour(
    label: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo, to: IO[bytes] | None
) -> int:
    """Read a member to its end, where zipfile checks it, and return its size."""
    if to is not None and member.file_size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise InputError(
            f"{label} does not fit in the temporary folder; set TMPDIR to a larger one"
        )
    size = 0
    try:
        with archive.open(member) as source:
            while block := source.read(_BLOCK):
                size += len(block) if to is None else to.write(block)
    except Exception as error:  # as above
        raise InputError(f"{label} can't be read: {error}") from None
    return size


def _map(label: str, stream: IO[bytes], start: int, size: int) -> NDArray[Any]:
    stream.seek(start)
    head = io.BytesIO(stream.read(min(size, _HEADER_BYTES)))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            first = npy.read_magic(head) == (1, 0)
            read = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
            shape, fortran, dtype = read(head)
    except Exception:  # NumPy parses the header as Python, with all the errors of that
        raise InputError(
            f"{label} is not an array as numpy.save writes it, or is damaged"
        ) from None
    if dtype.hasobject:
        raise InputError(
            f"{label} holds pickled Python objects, which are never loaded; save arrays of "
            "numbers, padded to one size, with a mask for the contacts that a grasp lacks"
        )
    if min(shape, default=1) < 1 or not dtype.itemsize or dtype.shape or len(shape) > 8:
        raise InputError(f"{label} has shape {shape} and type {dtype}; expected some numbers")
    needed, held = math.prod(shape) * dtype.itemsize, size - head.tell()
    if needed != held:
        raise InputError(f"{label} has {held:,} bytes, but its shape {shape} takes {needed:,}")
    flat = np.memmap(stream, np.uint8, "r", start + head.tell(), (needed,))
    array: NDArray[Any] = flat.view(dtype).reshape(shape, order="F" if fortran else "C")
    return array
