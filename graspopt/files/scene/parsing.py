"""From YAML or JSON to mappings, lists, None and text.

Every scalar stays text until the scene's reader asks for a number. So `1e-3` is a number, and the
names `no`, `007` and `1.0` are kept as they are written. No tag is ever acted on.
"""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

import yaml

from graspopt.errors import InputError
from graspopt.files import limits
from graspopt.files.text import Text, quoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{x}" for x in ("str", "int", "float", "bool", "seq", "map")}
_TOO_MANY = f"the limit is {limits.SCENE_VALUES:,} values"
_EXPANDED = "with every alias written out"
_TOO_DEEP = f"the limit on nesting is {limits.SCENE_DEPTH} levels"


class Keys(dict[str, Any]):
    """A mapping that knows the line of each key."""

    __slots__ = ("lines",)

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


def parse(text: Text) -> Any:
    """The file's one document."""
    name = text.file.name
    if text.guessed:
        # Only comments may be in an unknown code page: names must match those of a hand's file.
        for number, line in enumerate(text.content.split("\n", limits.SCENE_VALUES), 1):
            if not line.partition("#")[0].isascii():
                raise InputError(
                    f"{name}, line {number}: the text is not Unicode; save it as UTF-8"
                )
    if text.file.suffix.lower() == ".json":
        return _parse_json(name, text.content)
    try:
        return _Builder(name, yaml.parse(text.content, _LOADER)).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        tab = mark and "\t" in text.content[max(mark.index - 1, 0) : mark.index + 1]
        remedy = "; indent with spaces, not tabs" if tab else ""
        raise InputError(f"{name}{place}: this is not YAML: {error.problem}{remedy}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{name} is not YAML: {str(error).splitlines()[0]}") from None


def _parse_json(name: str, content: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{name}: the key {quoted(key)} is given twice; keep one")
            found[key] = value
        return found

    if sum(map(content.count, ",[{")) > limits.SCENE_VALUES:
        raise InputError(f"{name}: {_TOO_MANY}")
    try:
        return json.loads(
            content, object_pairs_hook=mapping, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{name}, {place}: this is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{name}: {_TOO_DEEP}") from None


class _Anchored(NamedTuple):
    value: Any
    size: int
    length: int


class _Builder:
    """Builds from the parser's events, so that a limit stops it before the memory is spent."""

    def __init__(self, name: str, events: Iterator[Any]) -> None:
        self._name, self._events = name, events
        self._anchors: dict[str, _Anchored] = {}
        self._size = self._length = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._node(event, 0)
                if found is not None and value is not None:
                    self._refuse(event, "a second document; a file holds one scene")
                found = found if value is None else value
        return found

    def _node(self, event: Any, depth: int) -> Any:
        size, length = self._size, self._length
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                self._refuse(event, f"no anchor {quoted(str(event.anchor))} ends above this alias")
            anchored = self._anchors[event.anchor]
            self._count(event, anchored.size, anchored.length)
            return anchored.value
        self._count(event, 1, len(getattr(event, "value", "")))
        if depth > limits.SCENE_DEPTH:
            self._refuse(event, _TOO_DEEP)
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            self._refuse(event, f"the tag {quoted(event.tag)} is refused; a scene is plain data")
        if isinstance(event, yaml.ScalarEvent):
            value: Any = None if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, depth + 1) for item in self._until_end()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor is not None:
            self._anchors[event.anchor] = _Anchored(value, self._size - size, self._length - length)
        return value

    def _mapping(self, depth: int) -> Keys:
        found, merged = Keys(), []
        for event in self._until_end():
            key = self._node(event, depth)
            if not isinstance(key, str):
                self._refuse(event, "a key is a name; put it in quotes")
            value = self._node(next(self._events), depth)
            if key == "<<" and isinstance(event, yaml.ScalarEvent) and event.implicit[0]:
                sources = value if isinstance(value, list) else [value]
                if not all(isinstance(each, Keys) for each in sources):
                    self._refuse(event, "<< takes a mapping, or a list of them")
                merged += sources
            elif key in found:
                self._refuse(event, f"{quoted(key)} is on line {found.lines[key]} too; keep one")
            else:
                found[key], found.lines[key] = value, event.start_mark.line + 1
        for source in merged:
            for key, value in source.items():
                if key not in found:
                    found[key], found.lines[key] = value, source.lines[key]
        return found

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, event: Any, size: int, length: int) -> None:
        self._size += size
        self._length += length
        if self._length > limits.SCENE_BYTES:
            self._refuse(event, f"the limit is {limits.SCENE_BYTES:,} characters, {_EXPANDED}")
        if self._size > limits.SCENE_VALUES:
            self._refuse(event, f"{_TOO_MANY}, {_EXPANDED}")

    def _refuse(self, event: Any, problem: str) -> NoReturn:
        raise InputError(f"{self._name}, line {event.start_mark.line + 1}: {problem}")
