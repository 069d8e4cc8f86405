"""One value of a scene file, which knows where it stands."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from graspopt._inputs import suggestion
from graspopt.errors import InputError
from graspopt.files.text import quoted

# No leading zero: 010 is octal to some readers, and [0,03] is a decimal comma gone astray.
_NUMBER = re.compile(r"[-+]?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_INFINITY = re.compile(r"[-+]?\.?inf(?:inity)?", re.IGNORECASE | re.ASCII)
_FLAGS = {"true": True, "false": False}


class _Placed(InputError):
    """An error whose message already says where in the file it is."""


class Entry(NamedTuple):
    """A parsed value, the keys that lead to it, and its line, which is 0 where it is unknown."""

    value: Any
    file: Path
    route: str = ""
    line: int = 0

    def error(self, problem: str) -> InputError:
        place = [self.file.name, f"line {self.line}" if self.line else "", self.route]
        return _Placed(f"{', '.join(filter(None, place))}: {problem}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Say that what the library refuses in this block comes from this entry."""
        try:
            yield
        except _Placed:
            raise
        except InputError as error:
            raise self.error(str(error).removeprefix("contact: ")) from None

    def named(self) -> dict[str, "Entry"]:
        """A mapping whose keys are the user's names."""
        if not isinstance(self.value, dict):
            raise self._unexpected("keys with values, as in `key: value`")
        lines, dot = getattr(self.value, "lines", {}), "." * bool(self.route)
        return {
            key: Entry(value, self.file, f"{self.route}{dot}{key[:60]}", lines.get(key, 0))
            for key, value in self.value.items()
        }

    def fields(self, known: Iterable[str], required: Iterable[str] = ()) -> dict[str, "Entry"]:
        """A mapping with only known keys. A key whose value is null counts as absent."""
        known, found = list(known), self.named()
        for key, entry in found.items():
            if key not in known:
                remedy = suggestion(key[:60].lower(), known)
                raise self._replace(line=entry.line).error(f"no key {quoted(key)}; {remedy}")
        found = {key: entry for key, entry in found.items() if entry.value is not None}
        for key in required:
            if key not in found:
                raise self.error(f'"{key}" is missing')
        return found

    def one_of(self, found: Mapping[str, "Entry"], keys: Iterable[str]) -> str:
        """The one of these keys that is among the fields found."""
        keys = list(keys)
        given = [key for key in keys if key in found]
        if len(given) != 1:
            listed = ", ".join(f'"{key}"' for key in keys)
            raise self.error(f"expected one of the keys {listed}, but found {len(given)}")
        return given[0]

    def items(self) -> list["Entry"]:
        if not isinstance(self.value, list):
            raise self._unexpected("a list")
        lines = (min(getattr(x, "lines", {}).values(), default=self.line) for x in self.value)
        return [
            Entry(value, self.file, f"{self.route}[{index}]", line)
            for index, (value, line) in enumerate(zip(self.value, lines, strict=True))
        ]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self._unexpected("text")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, str | bool) or str(self.value).lower() not in _FLAGS:
            raise self._unexpected("true or false")
        return _FLAGS[str(self.value).lower()]

    def number(self) -> float:
        value = _number(self.value)
        if value is None:
            raise self._unexpected("a number, such as 0.5 or 1e-3")
        return value

    def numbers(self, depth: int = 2) -> Any:
        """A number, or lists of numbers that are nested this deep at most."""
        if not (depth and isinstance(self.value, list)):
            return self.number()
        values = [_number(value) for value in self.value]
        return [item.numbers(depth - 1) for item in self.items()] if None in values else values

    def each(self, read: Callable[["Entry"], Any]) -> Any:
        """One value for all, or a dict of them by name."""
        if not isinstance(self.value, dict):
            return read(self)
        return {name: read(entry) for name, entry in self.named().items()}

    def path(self) -> Path:
        """A file or a folder, from the folder of the scene."""
        text = self.text().replace("\\", "/")
        try:
            usable = b"\0" not in os.fsencode(text)
        except UnicodeError:
            usable = False
        if not (usable and text):
            raise self._unexpected("a path")
        return Path(os.path.realpath(self.file.parent), text)

    def _unexpected(self, expected: str) -> InputError:
        value = self.value
        if isinstance(value, str | bool):
            found = quoted(str(value))
        else:
            found = "nothing" if value is None else "a list" if isinstance(value, list) else "keys"
        return self.error(f"found {found}; expected {expected}")


def _number(value: object) -> float | None:
    if not isinstance(value, str):
        return None
    if _NUMBER.fullmatch(value):
        return number if math.isfinite(number := float(value)) else None
    return float(value.replace(".", "")) if _INFINITY.fullmatch(value) else None
