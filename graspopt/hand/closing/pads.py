"""The friction and force limits of each link, which turn touches into contacts."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from graspopt._inputs import suggestion
from graspopt.errors import InputError
from graspopt.grasp import Contact
from graspopt.hand.closing.clearance import Touch
from graspopt.hand.closing.proximity import pieces_of
from graspopt.hand.mechanism import Mechanism

_KEYWORDS = ("mu", "torsion", "min_force", "max_force", "tangent", "norm", "adhesion")
_DEFAULT = "default"


class Pads:
    """Keywords of `Contact`, each one value or a dict by link, checked before the hand moves."""

    def __init__(
        self, mechanism: Mechanism, options: dict[str, Any], caller: str = "close_on"
    ) -> None:
        self._mechanism = mechanism
        self._options: dict[str, dict[str, Any]] = {}
        for keyword, given in options.items():
            if keyword not in _KEYWORDS:
                raise TypeError(
                    f"{caller} has no keyword {keyword!r}; {suggestion(keyword, _KEYWORDS)}"
                )
            by_link = given if isinstance(given, Mapping) else {_DEFAULT: given}
            self._options[keyword] = {}
            for link, value in by_link.items():
                try:
                    if keyword != "tangent":
                        _check(keyword, value)
                    solid = link if link == _DEFAULT else self._link_with_geometry(link)
                except InputError as error:
                    where = f'{keyword}["{link}"]: ' if by_link is given else ""
                    raise InputError(where + str(error).removeprefix("contact: ")) from None
                if solid == link or solid not in by_link:
                    self._options[keyword][solid] = value

    def contacts(self, touches: list[Touch]) -> list[Contact]:
        """Each is named after its link, with a number where the link has several."""
        totals, seen = Counter(touch.link for touch in touches), Counter[str]()
        contacts = []
        for link, position, normal, _ in touches:
            seen[link] += 1
            name = link if totals[link] == 1 else f"{link} {seen[link]}"
            contacts.append(Contact(position, normal, link=link, name=name, **self._for(link)))
        return contacts

    def friction(self, link: str) -> float:
        """A link's least coefficient; 0 if it has none."""
        return float(np.min(self._given(link).get("mu", 0.0)))

    def _for(self, link: str) -> dict[str, Any]:
        if "mu" not in (found := self._given(link)):
            raise InputError(f'mu has no value for "{link}", which touches; add it, or a "default"')
        return found

    def _given(self, link: str) -> dict[str, Any]:
        lineage = [link]
        while parent := self._mechanism.description.links[lineage[-1]].parent:
            lineage.append(parent)
        return {
            keyword: values[each]
            for keyword, values in self._options.items()
            for each in (_DEFAULT, *reversed(lineage))  # the nearest link wins
            if each in values
        }

    def _link_with_geometry(self, link: Any) -> str:
        """A fingertip frame without geometry stands for the link that it is fixed to."""
        self._mechanism.kinematics.carriers([link])
        links, solid = self._mechanism.description.links, set(pieces_of(self._mechanism).links)
        if any(each.parent == link for each in links.values()):
            return str(link)
        while link not in solid and (parent := links[link].parent):
            if links[parent].joint != links[link].joint:
                break
            link = parent
        return str(link)


def _check(keyword: str, value: Any) -> None:
    (_check_number if type(value) in (int, float) else _check_anew)(keyword, value)


@lru_cache(maxsize=64)
def _check_number(keyword: str, value: float) -> None:
    """A planner closes many times with the same few values."""
    _check_anew(keyword, value)


def _check_anew(keyword: str, value: Any) -> None:
    Contact((0, 0, 0), (0, 0, 1), **{"mu": 1.0, "tangent": (1, 0, 0), keyword: value})
