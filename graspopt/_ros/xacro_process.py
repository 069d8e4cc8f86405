"""The process that runs xacro: a request comes in as JSON, and the answer goes out as JSON."""

import builtins
import contextlib
import io
import itertools
import json
import os
import re
import sys
import types
from pathlib import Path
from typing import Any
from xml.dom import minidom
from xml.parsers import expat

import xacro
from xacro import substitution_args

from graspopt._inputs import suggestion
from graspopt._ros.packages import Packages
from graspopt.shapes.reading import read_bytes, xml_text

_MOST_CALLS = 10_000  # of macros
_MOST_FILES = 1000
_MEMORY = 2_000_000_000  # bytes
_BUILTINS = ("abs", "bool", "float", "int", "len", "max", "min", "round", "str")
_INTERNAL = re.compile(r"__|(gi|cr|ag)_(frame|code)$|f_(back|globals|locals|builtins)$")


class _Arguments(dict[str, str]):
    """The caller's arguments, with the names that the file has asked about."""

    def __init__(self, given: dict[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = set()

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)


class _Expansion:
    """xacro, with packages found without ROS, and with its files and its macros held to limits."""

    def __init__(self, file: Path, package_dirs: list[str], largest: int) -> None:
        self._file, self._largest = file, largest
        self._packages = Packages(file.parent, tuple(map(Path, package_dirs)))
        self._files, self._calls = itertools.count(1), itertools.count(1)
        self._call_macro = xacro.handle_macro_call
        self.warnings: list[str] = []
        index: Any = types.ModuleType("ament_index_python.packages")
        index.get_package_share_directory = self._find
        sys.modules["ament_index_python"] = sys.modules[index.__name__] = index
        xacro.parse, xacro.handle_macro_call, xacro.open = self._parse, self._counted, self._open
        xacro.warning = lambda *words, **_: self.warnings.append(" ".join(map(str, words)))
        xacro.eval = substitution_args.eval = _evaluate

    def run(self, arguments: dict[str, str]) -> str:
        """The expanded XML."""
        mappings = _Arguments(arguments)
        text: str = xacro.process_file(str(self._file), mappings=mappings).toxml()
        if len(text) > self._largest:
            raise ValueError(f"it expands to {len(text):,} bytes; the limit is {self._largest:,}")
        for name in arguments.keys() - mappings.asked:
            hint = suggestion(name, sorted(mappings.asked))
            self.warnings.insert(0, f'xacro_args has "{name}", which the file does not use; {hint}')
        return text

    def _find(self, name: str) -> str:
        """A package that is missing stays a name, as its meshes may never be needed."""
        if (folder := next(self._packages.find(name), None)) is None:
            return f"package://{name}"
        return folder.as_posix()

    def _text(self, name: str) -> bytes:
        if next(self._files) > _MOST_FILES:
            raise ValueError(f"it reads more than {_MOST_FILES:,} files, the limit")
        if named := re.search(r"package://([^/]*)", name):
            if (folder := next(self._packages.find(named[1]), None)) is None:
                absent = f'the package "{named[1]}" is not found; name its folder in package_dirs'
                raise xacro.XacroException(absent, exc=FileNotFoundError())
            name = folder.as_posix() + name[named.end() :]
        if not os.path.exists(name):  # an optional include looks for this kind of error
            raise xacro.XacroException(f"there is no file {name!r}", exc=FileNotFoundError())
        return read_bytes(name, self._largest)[1]

    def _open(self, name: str) -> io.BytesIO:
        return io.BytesIO(self._text(name))

    def _parse(self, _stream: None, name: str) -> minidom.Document:
        try:
            text = xml_text(self._text(name))
        except xacro.XacroException:
            xacro.filestack.pop()
            raise
        if "<!ENTITY" in text:
            raise ValueError("XML entities are not read; write their values out")
        return minidom.parseString(text)

    def _counted(self, node: Any, macros: Any, symbols: Any) -> Any:
        if node.tagName.startswith("xacro:") and next(self._calls) > _MOST_CALLS:
            raise ValueError(f"it calls macros more than {_MOST_CALLS:,} times, the limit")
        return self._call_macro(node, macros, symbols)


def _evaluate(code: Any, names: dict[str, Any], more: Any = None) -> Any:
    """`eval`, without the ways into Python's internals that xacro's own check leaves open."""
    if isinstance(code, str):
        code = compile(code.strip(), "<expression>", "eval")
    pending = [code]
    while pending:
        part = pending.pop()
        for name in part.co_names:
            if name == "vars" or _INTERNAL.match(name):
                raise ValueError(f'the name "{name}" is not allowed in an expression')
        pending += [each for each in part.co_consts if isinstance(each, types.CodeType)]
    names.update(__builtins__={key: getattr(builtins, key) for key in _BUILTINS})
    return eval(code, names, more)


def _words(error: Exception) -> str:
    """What went wrong, and in which macro and file."""
    text = " ".join(str(error).split())
    if isinstance(error, RecursionError) or "recursion depth" in text:
        text = "a macro or a file includes itself without end"
    elif isinstance(error, MemoryError) or isinstance(getattr(error, "exc", 0), MemoryError):
        text = f"it needs more than {_MEMORY:,} bytes of memory, the limit"
    elif isinstance(error, expat.ExpatError):
        text = f"this is not XML: {text}"
    elif text.startswith("Undefined substitution argument"):
        text += "; give it in xacro_args"
    macros = [f'the macro "{each.body.getAttribute("name")}"' for each in xacro.macrostack or ()]
    files = [os.path.basename(each) for each in (xacro.filestack or ())[1:]]
    return ", in ".join([f"{text:.300}", *macros[-1:], *files[-1:]])


def main() -> None:
    """Answer one request."""
    file, package_dirs, arguments, largest = json.load(sys.stdin)
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    expansion = _Expansion(Path(file), package_dirs, largest)
    try:
        with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
            sys.stderr = nowhere
            answer = {"xml": expansion.run(arguments), "warnings": expansion.warnings[:100]}
    except Exception as error:  # an expression can raise anything
        answer = {"error": _words(error)}
    sys.stderr = sys.__stderr__
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    main()
