"""Reading XML that may be damaged or hostile, into elements that know their line."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from graspopt.errors import InputError
from graspopt.shapes.reading import xml_text

LARGEST_FILE = 10_000_000  # bytes
_MOST_ELEMENTS = 100_000
_DEEPEST = 100
_LARGEST_NUMBER = 1e12  # so that no product of lengths and masses overflows


@dataclass(slots=True)
class Element:
    """An XML element. What is wrong with it is reported with its file and line."""

    tag: str
    attributes: dict[str, str]
    where: str
    children: list["Element"] = field(default_factory=list)

    def all(self, tag: str) -> Iterator["Element"]:
        """The children of one kind."""
        return (child for child in self.children if child.tag == tag)

    def walk(self) -> Iterator["Element"]:
        """This element and all below it."""
        yield self
        for child in self.children:
            yield from child.walk()

    def optional(self, tag: str) -> "Element":
        """The first child of one kind, or an empty one."""
        return next(self.all(tag), None) or Element(tag, {}, self.where)

    def child(self, tag: str) -> "Element":
        """The first child of one kind, which must be there."""
        for child in self.all(tag):
            return child
        raise self.error(f"has no <{tag}>")

    def text(self, key: str) -> str:
        """An attribute that must be there."""
        if not self.attributes.get(key):
            raise self.error(f"has no {key}")
        return self.attributes[key]

    def numbers(
        self, key: str, count: int, default: str | None = None, *, largest: float = _LARGEST_NUMBER
    ) -> list[float]:
        """An attribute of `count` numbers."""
        text = self.text(key) if default is None else self.attributes.get(key, default)
        try:
            values = [float(word) for word in text.split()]
        except ValueError:
            values = [math.nan]
        if len(values) == count and "_" not in text and all(abs(x) <= largest for x in values):
            return values
        expected = "expected one number" if count == 1 else f"expected {count} numbers"
        if "$" in text:
            expected = "if it is a xacro file, name it .xacro"
        elif "," in text:
            expected += ", with decimal points and no commas"
        elif any(abs(x) > largest for x in values):
            expected += f" of at most {largest:g} in size"
        raise self.error(f"has {key}={text!r:.80}; {expected}")

    def number(
        self, key: str, default: str | None = None, *, largest: float = _LARGEST_NUMBER
    ) -> float:
        """An attribute of one number."""
        return self.numbers(key, 1, default, largest=largest)[0]

    def error(self, complaint: str) -> InputError:
        """An error about this element, for the caller to raise."""
        name = f' "{self.attributes["name"]:.80}"' if "name" in self.attributes else ""
        return InputError(f"{self.where}: <{self.tag:.80}>{name} {complaint}")


def parse(content: bytes, label: str) -> Element:
    """The root element. Entities are refused, so nothing is expanded and nothing is fetched."""
    parser = expat.ParserCreate("utf-8")
    stack = [Element("", {}, label)]
    count = 0

    def where() -> str:
        return f"{label}, line {parser.CurrentLineNumber}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > _MOST_ELEMENTS:
            raise InputError(f"{label} has more than {_MOST_ELEMENTS:,} elements, the limit")
        if len(stack) > _DEEPEST:
            raise InputError(f"{where()}: elements nest more than {_DEEPEST} deep, the limit")
        stack[-1].children.append(element := Element(tag, attributes, where()))
        stack.append(element)

    def doctype(_name: str, system: str | None, _public: str | None, declares: bool) -> None:
        if declares or system:  # expat silently drops the entities of a DTD that it has not read
            raise InputError(
                f"{where()}: XML entities and other declarations in a DOCTYPE are not read; "
                "write their values out"
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _tag: stack.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(xml_text(content).encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{label}, line {error.lineno}, column {error.offset + 1}: "
            f"this is not XML: {expat.ErrorString(error.code)}"
        ) from None
    return stack[0].children[0]
