"""The limit on dense work."""

from graspopt.errors import InputError

# A method holds several arrays of this many numbers at once, some gigabytes in all.
_MOST_ENTRIES = 60_000_000


def has_room(entries: int) -> bool:
    return entries <= _MOST_ENTRIES


def require_room(entries: int, what: str) -> None:
    """Refuse dense work that would exhaust the memory."""
    if not has_room(entries):
        raise InputError(
            f"program is too large: {what} needs dense matrices of {entries:,} entries, and the "
            f"limit is {_MOST_ENTRIES:,}; split the program, or use a general sparse solver"
        )
