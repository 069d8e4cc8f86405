"""What one heading means, in the spellings of people and of other programs."""

import functools
import re
import unicodedata
from typing import NamedTuple

from graspopt.files.units import METRES

POSITION, NORMAL = ("x", "y", "z"), ("nx", "ny", "nz")
VECTORS = {"position": POSITION, "normal": NORMAL}
FORCES = ("min_force", "max_force", "adhesion")
COLUMNS = (*POSITION, *NORMAL, "mu", "name", "torsion", *FORCES)

LENGTH_UNITS = (*METRES, "ft", "feet", "foot", "km", "dm", "mil", "mils", "yd", "px", "pixels")
FORCE_UNITS = ("N", "kn", "mn", "lbf", "kgf", "gf")

_LONGEST = 60
_PLAIN = {
    **{column.replace("_", ""): column for column in COLUMNS},
    **{f"{word}{x}": x for x in POSITION for word in ("p", "pos", "position")},
    **{f"normal{x}": f"n{x}" for x in POSITION},
    **dict.fromkeys(("μ", "friction", "frictioncoefficient"), "mu"),
}
_COEFFICIENT = "coef(?:f|ficient)?"
_FORCE = "(?:normal)?force|fn?"
_SYNONYMS = {
    "mu": rf"cof|(?:mu|μ)(?:s|static)|frictionmu|(?:static)?fric(?:tion)?(?:{_COEFFICIENT})?"
    rf"|{_COEFFICIENT}(?:of)?(?:static)?friction",
    **{x: f"contact{x}" for x in POSITION},
    "name": "(?:contact|finger)name",
    "adhesion": "adhesi(?:on|ve)force",
    "torsion": "torsionalfriction",
    "min_force": rf"min(?:imum)?(?:{_FORCE})|(?:{_FORCE})min(?:imum)?",
    "max_force": rf"max(?:imum)?(?:{_FORCE})|(?:{_FORCE})(?:max(?:imum)?|limit)",
}
_VECTOR_WORDS = {
    "position": "(?:contact)?(?:p|pt|xyz|(?:pos|position|point|coord|coordinate|loc|location)s?)",
    "normal": "(?:contact|surface|unit|inward)?(?:n|nrm|norm|normals?)(?:vector|direction|dir)?",
}
_OTHER_NAMES = re.compile(
    "|".join(
        [
            *(f"(?P<{key}>{words})" for key, words in (_SYNONYMS | _VECTOR_WORDS).items()),
            *(f"{words}(?P<{key}__after>[xyz])" for key, words in _VECTOR_WORDS.items()),
            *(f"(?P<{key}__before>[xyz]){words}" for key, words in _VECTOR_WORDS.items()),
            *(f"{words}(?P<{key}__digit>[0-3])" for key, words in _VECTOR_WORDS.items()),
        ]
    )
)
_NO_CONTACT = re.compile("out|cent|com$|origin")  # as in outward.normal.x or center.position.x
_NO_VECTOR = ("p", "n", "norm", "pt")  # without an axis, these mean something else
_UNIT_SPELLINGS = {
    **{
        f"{prefix}{metre}{plural}": f"{symbol}m"
        for prefix, symbol in (("", ""), ("centi", "c"), ("milli", "m"), ("micro", "u"))
        for metre in ("metre", "meter")
        for plural in ("", "s")
    },
    **{unit: unit for unit in METRES},
    **dict.fromkeys(("μm", "micron", "microns"), "um"),
    **dict.fromkeys(("inch", "inches"), "in"),
    **dict.fromkeys(("n", "newton", "newtons"), "N"),
}
_NO_UNIT = re.compile(
    r"[-–—1/]?|none|n/?a|unitless|dimensionless|no units?|unit(?: vector)?"
    r"|(?:world|global)(?: frame)?"
)
_BRACKETED = re.compile(r"(.*?) ?[(\[](?:in (?=\w))?([^()[\]]*)[)\]]")
_SUFFIXED = re.compile(rf"(.+?)(?:[ _]in)?[ _/.,]+({'|'.join(_UNIT_SPELLINGS)})\.?")
_AXES = re.compile(r" ?[(\[]x[ ,;]*y(?:[ ,;]*z)?[)\]]")
_PUNCTUATION = re.compile(r"[ _.:/'\"*()[\]\u200b\ufeff-]")


class Meaning(NamedTuple):
    """A heading, understood.

    Attributes:
        column: One of `COLUMNS` or of `VECTORS`, or None.
        unit: As `unit_of` gives it.
        rank: 0 for a column's own name, and more for one that yields to it.
        component: The digit of a heading such as "Points:0", whose column is a vector.
    """

    column: str | None
    unit: str = ""
    rank: int = 0
    component: int | None = None


def meaning(heading: str) -> Meaning:
    """The column that a heading names, and the unit that it gives."""
    return _meaning(heading[:_LONGEST])


@functools.lru_cache(maxsize=4096)
def _meaning(heading: str) -> Meaning:
    text, unit = split_unit(heading)
    found = _named(text)
    path = re.split(r"[./]", text)  # such as pose.position.x
    if found.column is None and len(path) > 2 and not _NO_CONTACT.match(path[-3]):
        last = _named(" ".join(path[-2:]))
        found = last._replace(rank=2) if last.column in (*POSITION, *NORMAL) else found
    return found._replace(unit=unit)


def split_unit(heading: str) -> tuple[str, str]:
    """A heading in lower case without its unit, and the unit."""
    text = _AXES.sub("", _folded(heading))
    if match := _BRACKETED.fullmatch(text):
        is_axis = re.fullmatch("[xyz0-3]", match[2]) and _named(text).column is not None
        return (text, "") if is_axis else (match[1], unit_of(match[2]))
    if (match := _SUFFIXED.fullmatch(text)) and not (match[1] in POSITION and match[2] == "n"):
        return match[1], unit_of(match[2])
    return text, ""


def unit_of(text: str) -> str:
    """A key of `METRES`, "N", "" for no unit, or else the text itself."""
    text = _folded(text).strip("()[]<> ").removeprefix("in ")
    return "" if _NO_UNIT.fullmatch(text) else _UNIT_SPELLINGS.get(text.rstrip("."), text)


def is_unit(text: str) -> bool:
    """Whether the text is a unit of length or of force, if only one that is refused."""
    return unit_of(text) in (*LENGTH_UNITS, *FORCE_UNITS)


def units_for(column: str) -> tuple[str, ...]:
    """The units that a column may be in."""
    if column in (*POSITION, "torsion"):
        return tuple(METRES)
    return ("N",) if column in FORCES else ()


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:_LONGEST]).lower().split())


def _named(text: str) -> Meaning:
    word = _PUNCTUATION.sub("", text)
    if word in _PLAIN:
        return Meaning(_PLAIN[word])
    match = None if word in _NO_VECTOR else _OTHER_NAMES.fullmatch(word)
    if match is None or match.lastgroup is None:
        return Meaning(None)
    column, _, form = match.lastgroup.partition("__")
    if not form:
        return Meaning(column, rank=2 if column in VECTORS else 1)
    if form == "digit":
        return Meaning(column, rank=1, component=int(word[-1]))
    return Meaning(VECTORS[column]["xyz".index(match[match.lastgroup])], rank=1)
