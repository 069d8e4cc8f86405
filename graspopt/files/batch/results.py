"""Writing a batch's results, a stretch of records at a time, in the format that their name says."""

import itertools
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from graspopt._output import replacing
from graspopt.errors import InputError
from graspopt.files.limits import WORKBOOK_COLUMNS, WORKBOOK_ROWS
from graspopt.files.table.writing import Value, is_workbook, write_table

SUFFIXES = (".npz", ".npy", ".csv", ".xlsx")

_Stretches: TypeAlias = Callable[[], Iterator[NDArray[Any]]]


def check_size(target: Path, record: np.dtype[Any], count: int) -> None:
    """Refuse, before any is solved, results that a workbook can't hold."""
    if is_workbook(target):
        columns = len(_headings(record))
        if count >= WORKBOOK_ROWS or columns > WORKBOOK_COLUMNS:
            raise InputError(
                f'"{target}" would have {count + 1:,} rows of {columns:,} columns; the limit of a '
                f"workbook is {WORKBOOK_ROWS:,} of {WORKBOOK_COLUMNS:,}, so write .npz or .csv"
            )


def write_results(target: Path, record: np.dtype[Any], count: int, stretches: _Stretches) -> None:
    """A .npy of records, a .npz with an array for each field, or a table with a row for each."""
    suffix = target.suffix.lower()
    if suffix in (".csv", ".xlsx"):
        write_table(target, "results", itertools.chain([_headings(record)], _rows(stretches)))
        return
    with replacing(target) as stream:
        if suffix == ".npy":
            _write_array(stream, record, count, stretches())
            return
        with zipfile.ZipFile(stream, "w") as archive:
            for field in record.names or ():
                with archive.open(f"{field}.npy", "w", force_zip64=True) as member:
                    _write_array(member, record[field], count, (x[field] for x in stretches()))


def _write_array(
    stream: IO[bytes], dtype: np.dtype[Any], count: int, parts: Iterator[NDArray[Any]]
) -> None:
    shape = (count, *dtype.shape)
    header = {"descr": npy.dtype_to_descr(dtype.base), "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(stream, header)
    for part in parts:
        stream.write(part.tobytes())


def _headings(record: np.dtype[Any]) -> list[Value]:
    """A column for each number of a record, such as forces_1_2 for the second contact's fz."""
    fields = ((field, np.ndindex(record[field].shape)) for field in record.names or ())
    return ["grasp", *("_".join([x, *map(str, at)]) for x, indices in fields for at in indices)]


def _rows(stretches: _Stretches) -> Iterator[list[Value]]:
    for index, record in enumerate(itertools.chain.from_iterable(stretches())):
        fields = (np.ravel(record[field]).tolist() for field in record.dtype.names)
        yield [index, *itertools.chain.from_iterable(fields)]
