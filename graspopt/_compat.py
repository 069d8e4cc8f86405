"""What Python 3.10's standard library lacks."""

import enum
import sys

__all__ = ["StrEnum"]

if sys.version_info >= (3, 11):
    from enum import StrEnum
else:

    class StrEnum(str, enum.Enum):
        """An enumeration whose members are strings, and print as their values."""

        __str__ = str.__str__
        __format__ = str.__format__
