"""The disk cache of compiled kernels.

numba's own cache watches only the file of the cached function, trusts the bytes it reads, shares
one index between processes, and reads no folder that it can't write. This one is stamped with every
source file that the kernel's module imports, and keeps each compiled version in its own checksummed
file, replaced atomically. Anything wrong with an entry means a fresh compile, never an error.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba import config

from graspopt._compile.stamp import source_stamp
from graspopt._output import write

_FORMAT = 2
_DIGEST_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("graspopt.compile")


def _user_folder() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "numba", "Cache")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "numba"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "numba")


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class Cache:
    """One kernel's compiled versions, with the interface that numba's dispatcher asks of a cache.

    Attributes:
        files: The entries that this process has loaded or saved, by the types of the arguments.
    """

    def __init__(self, function: Any, blank: Any) -> None:
        """`blank` is numba's cache that keeps nothing. It answers whatever else numba asks."""
        self.files: dict[Any, Path] = {}
        self._blank = blank
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._home = Path(function.__globals__.get("__file__", "")).parent
        self._source = source_stamp(function.__module__)

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_blank"), name)

    def load_overload(self, signature: Any, context: Any, *_rest: Any, **_keywords: Any) -> Any:
        """Search the folders in order, as far as the one that a new entry would go to."""
        with self._optional("loaded"):
            from numba.core.compiler import CompileResult

            for path in self._paths(signature, context.codegen()):
                if (payload := self._read(path)) is not None:
                    context.refresh()
                    compiled = CompileResult._rebuild(context, *pickle.loads(payload))
                    self.files[compiled.signature.args] = path
                    return compiled
                if _is_writable(path.parent):
                    break
        return None

    def save_overload(self, signature: Any, compiled: Any, *_rest: Any, **_keywords: Any) -> None:
        """Write to the first folder that allows it. A full disk costs a compile next time."""
        with self._optional("saved"):
            from numba.core import serialize

            if compiled.library.has_dynamic_globals:  # addresses that hold in this process alone
                return
            for path in self._paths(signature, compiled.codegen):
                if _is_writable(path.parent):
                    payload = serialize.dumps(compiled._reduce())
                    write(path, self._digest(payload) + payload)
                    self.files[compiled.signature.args] = path
                    return

    @contextlib.contextmanager
    def _optional(self, done: str) -> Iterator[None]:
        try:
            yield
        except Exception:
            _log.debug("%s could not be %s", self._name, done, exc_info=True)

    def _paths(self, signature: Any, codegen: Any) -> Iterator[Path]:
        """Beside the source, a new entry replaces a stale one. Installations share the others."""
        if self._source is None:
            return
        version = repr((str(signature), codegen.magic_tuple(), sys.implementation.cache_tag))
        beside = f"{self._name}-{hashlib.sha256(version.encode()).hexdigest()[:16]}.nbc"
        shared = f"{self._name}-{self._digest(version.encode()).hex()[:16]}.nbc"
        if config.CACHE_DIR:
            yield Path(config.CACHE_DIR, "graspopt", shared)
        if self._home.is_dir():  # not in a zip
            yield self._home / "__pycache__" / beside
        yield _user_folder() / "graspopt" / shared

    def _digest(self, content: bytes) -> bytes:
        tools = numba.__version__, llvmlite.__version__, int(config.OPT), config.BOUNDSCHECK
        return hashlib.sha256(repr((_FORMAT, self._source, tools)).encode() + content).digest()

    def _read(self, path: Path) -> bytes | None:
        try:
            content = path.read_bytes()
        except OSError:
            return None
        digest, payload = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        return payload if digest == self._digest(payload) else None
