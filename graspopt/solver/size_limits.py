"""The limit on the size of matrices, and the warning before a long solve."""

import logging

from graspopt.errors import InputError

MAX_ENTRIES = 60_000_000
"""A method holds several arrays of this many numbers at once, some gigabytes in all."""

DENSE_GAIN = 8.0
"""How many times as quickly BLAS multiplies as a sparse factorization does."""

_PER_SECOND = 1e9  # multiplications in a sparse factorization
_LONG = 5.0  # seconds


def fits_in_memory(entries: int) -> bool:
    return entries <= MAX_ENTRIES


def require_memory(entries: int, what: str) -> None:
    """Raise `InputError` if dense matrices of this many entries would exhaust the memory."""
    if not fits_in_memory(entries):
        raise InputError(
            f"program is too large: {what} needs dense matrices of {entries:,} entries, and the "
            f"limit is {MAX_ENTRIES:,}; split the program, or use a general sparse solver"
        )


def announce(multiplications: float, why: str) -> None:
    """Log a warning if a solve is about to take long. Divide dense work by `DENSE_GAIN`."""
    if multiplications > _LONG * _PER_SECOND:
        logging.getLogger("graspopt").warning(
            "this solve may take some %.0f s: %s", multiplications / _PER_SECOND, why
        )
