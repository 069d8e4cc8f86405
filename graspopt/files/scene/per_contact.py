"""Values that a scene gives for each contact: as a list, or by name."""

import functools
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from graspopt._inputs import Array, finite_array, suggestion
from graspopt.files.scene.entry import Entry
from graspopt.files.text import quoted
from graspopt.grasp import Contact

_CORNER = re.compile(r"\[\d+\]\Z")


class PerContact:
    """Reads arrays with a row for each of a scene's contacts."""

    def __init__(self, contacts: Sequence[Contact], size: int) -> None:
        self.contacts, self.size = contacts, size

    def vectors(self, entry: Entry) -> Array:
        """(k, size) A contact that is not named gets zeros."""
        return self._read(entry, (self.size,), 0.0)

    def numbers(self, entry: Entry, default: float) -> Array:
        """(k,) One number may stand for all."""
        if isinstance(entry.value, list | dict):
            return self._read(entry, (), default)
        return np.full(len(self.contacts), _value(entry, ()))

    def _read(self, entry: Entry, shape: tuple[int, ...], default: float) -> Array:
        values = np.full((len(self.contacts), *shape), default)
        if not isinstance(entry.value, dict):
            if len(items := entry.items()) != len(values):
                raise entry.error(
                    f"found {len(items):,} in the list; expected {len(values):,}, one for each "
                    "contact, with those of every patch, cup and closed hand; or give them by name"
                )
            for index, item in enumerate(items):
                values[index] = _value(item, shape)
            return values
        given: dict[int, str] = {}
        for key, item in entry.named().items():
            name = _composed(key)
            if name not in self._indices:
                known = list(self._indices)
                remedy = suggestion(name[:60], known) if known else 'give the contacts a "name"'
                raise item.error(f"no contact has the name or the link {quoted(name)}; {remedy}")
            for index in self._indices[name]:
                if given.setdefault(index, key) != key:
                    raise item.error(f"contact {index} is set by {quoted(given[index])} too")
            values[self._indices[name]] = _value(item, shape)
        return values

    @functools.cached_property
    def _indices(self) -> dict[str, list[int]]:
        """The contacts of each name, or else of the patch or cup of that name, or else link."""
        names: dict[str, list[int]] = {}
        groups: dict[str, list[int]] = {}
        links: dict[str, list[int]] = {}
        for index, contact in enumerate(self.contacts):
            if contact.name is not None:
                name = _composed(contact.name)
                names.setdefault(name, []).append(index)
                groups.setdefault(_CORNER.sub("", name), []).append(index)
            if contact.link is not None:
                links.setdefault(_composed(contact.link), []).append(index)
        return links | groups | names


def _composed(name: str) -> str:
    """An accent is one character or two, by the program that wrote it."""
    return unicodedata.normalize("NFC", name)


def _value(entry: Entry, shape: tuple[int, ...]) -> Array:
    with entry.blamed():
        return finite_array(entry.numbers(1), "the value", shape)
