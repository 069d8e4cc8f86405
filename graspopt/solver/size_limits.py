"""The limit on the size of dense matrices."""

from graspopt.errors import InputError

# A method holds several arrays of this many numbers at once, some gigabytes in all.
_MAX_ENTRIES = 60_000_000


def fits_in_memory(entries: int) -> bool:
    return entries <= _MAX_ENTRIES


def require_memory(entries: int, what: str) -> None:
    """Raise `InputError` if dense matrices of this many entries would exhaust the memory."""
    if not fits_in_memory(entries):
        raise InputError(
            f"program is too large: {what} needs dense matrices of {entries:,} entries, and the "
            f"limit is {_MAX_ENTRIES:,}; split the program, or use a general sparse solver"
        )
