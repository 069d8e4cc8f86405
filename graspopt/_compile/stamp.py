"""A digest of the source that a kernel is compiled from."""

import contextlib
import functools
import hashlib
import pkgutil
import re

_IMPORT = re.compile(r"^(?:from|import) (graspopt[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
# The hooks and the cache generate no code. Of what they import, only the compilers do.
_STAND_INS = {"graspopt._compile.hooks": "graspopt._compile.shortcuts"}


@functools.cache
def _source(module: str) -> bytes | None:
    """Read by the package's loader, which also reads from a zip."""
    parts = module.split(".")[1:]
    for file in ("/".join(parts) + ".py", "/".join([*parts, "__init__.py"])):
        with contextlib.suppress(OSError, ImportError, EOFError):
            return pkgutil.get_data("graspopt", file)
    return None


@functools.cache
def _imports(module: str) -> list[str]:
    modules = []
    for package, names in _IMPORT.findall((_source(module) or b"").decode()):
        members = [f"{package}.{name}" for name in re.findall(r"\w+", re.sub("#.*", "", names))]
        modules += [member if _source(member) is not None else package for member in members]
        modules += [] if members else [package]
    return [_STAND_INS.get(name, name) for name in modules]


@functools.cache
def source_stamp(module: str) -> bytes | None:
    """A digest of a module and of all of graspopt that it imports, however indirectly.

    None if any of that source is missing, as in a frozen program.
    """
    if module.partition(".")[0] != "graspopt":
        return None
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            if (source := _source(name)) is None:
                return None
            sources[name] = source
            pending += _imports(name)
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).digest()
