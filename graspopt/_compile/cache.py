"""The disk cache of compiled kernels.

numba's own cache watches only the file of the cached function, trusts the bytes it reads, and
shares one index between processes. This one is stamped with every source file that the kernel's
module imports, and keeps each compiled version in its own checksummed file, replaced atomically.
Anything wrong with an entry means a fresh compile, never an error.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from graspopt.errors import InputError

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^(?:from|import) (graspopt[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_DIGEST_BYTES = hashlib.sha256().digest_size


@functools.cache
def _source(module: str) -> bytes | None:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        with contextlib.suppress(OSError):
            return file.read_bytes()
    return None


def _imports(source: bytes) -> list[str]:
    modules = []
    for package, names in _IMPORT.findall(source.decode()):
        members = [f"{package}.{name}" for name in re.findall(r"\w+", names)]
        modules += [member if _source(member) is not None else package for member in members]
        modules += [] if members else [package]
    return modules


@functools.cache
def source_stamp(module: str) -> bytes:
    """A digest of a module and of all of graspopt that it imports, however indirectly."""
    sources: dict[str, bytes] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in sources:
            sources[name] = _source(name) or b""
            pending += _imports(sources[name])
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).digest()


class _Entries:
    """One function's compiled versions, with the interface of numba's index file."""

    def __init__(self, folder: str, function: Any) -> None:
        self._folder = Path(folder)
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._stamp = source_stamp(function.__module__) + numba.__version__.encode()

    def _path(self, key: Any) -> Path:
        signature, machine = key[:2]
        version = repr((str(signature), machine, sys.implementation.cache_tag)).encode()
        return self._folder / f"{self._name}-{hashlib.sha256(version).hexdigest()[:16]}.nbc"

    def _digest(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()

    def load(self, key: Any) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        return pickle.loads(payload) if digest == self._digest(payload) else None

    def save(self, key: Any, compiled: Any) -> None:
        from graspopt._output import write  # here, so that it is no part of any kernel's stamp

        payload = serialize.dumps(compiled)
        write(self._path(key), self._digest(payload) + payload)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}-*.nbc"):
            path.unlink(missing_ok=True)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _Entries(self._cache_path, function)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full or read-only disk costs a compile next time.
        with contextlib.suppress(OSError, InputError):
            super().save_overload(signature, compiled)


def enable_cache(dispatcher: Any) -> None:
    """Cache beside the source, or else in the user's cache folder, or else nowhere."""
    with contextlib.suppress(RuntimeError):  # numba found no folder that it can write
        dispatcher._cache = _Cache(dispatcher.py_func)
