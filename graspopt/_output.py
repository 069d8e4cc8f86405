"""Writing files whole or not at all."""

import contextlib
import hashlib
import itertools
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from graspopt.errors import InputError

_SWEPT_DRAFTS = 8  # a file has more than one draft only while several writers are at it


def destination(path: object, name: str = "path") -> Path:
    """A path that a file can be written to, checked before the work of making one."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InputError(f"{name} is {path!r}; expected a file name")
    file = Path(os.path.expanduser(os.fsdecode(path)))
    if os.path.exists(file) and not os.path.isfile(file):
        kind = "a folder" if file.is_dir() else "not a regular file"
        raise InputError(f'{name} is "{file}", which is {kind}; expected the name of a file')
    if not os.path.isdir(file.parent):
        raise InputError(f'{name} is "{file}", but there is no folder "{file.parent}"')
    _refuse_read_only(file, name)
    return file


@contextlib.contextmanager
def replacing(file: Path) -> Iterator[BinaryIO]:
    """A stream that replaces the file in one step, so that a failure leaves what was there.

    It writes to a hidden draft beside the file. The draft of a process that was killed is removed
    when the same file is next written.
    """
    target = Path(os.path.realpath(file))
    try:
        draft, stream = _new_draft(target)
        with stream:
            try:
                _copy_access(target, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
                _refuse_read_only(file, "path")
                if sys.platform == "win32":  # it can't rename an open file
                    stream.close()
                os.replace(draft, target)
            except BaseException:
                _discard(draft, stream)
                raise
    except OSError as error:
        raise InputError(f'path is "{file}", which can\'t be written: {error.strerror}') from error


def write(file: Path, content: bytes) -> None:
    """Replace the file with this content."""
    with replacing(file) as stream:
        stream.write(content)


def _refuse_read_only(file: Path, name: str) -> None:
    """Renaming over a file ignores its permissions, and `os.access` allows root everything."""
    if os.path.exists(file) and not (file.stat().st_mode & 0o222 and os.access(file, os.W_OK)):
        raise InputError(
            f'{name} is "{file}", which is read-only; make it writable, or name another file'
        )


def _new_draft(target: Path) -> tuple[Path, BinaryIO]:
    """A new, locked file. Its name follows from the target's, so no folder has to be listed."""
    stem = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:16]
    drafts = (target.with_name(f".{stem}.{number}.part") for number in itertools.count())
    first = list(itertools.islice(drafts, _SWEPT_DRAFTS))
    for draft in first:
        _remove_if_abandoned(draft)
    names = itertools.chain(first, drafts)
    while True:
        draft = next(names)
        try:
            stream = draft.open("xb")
        except FileExistsError:
            continue
        with contextlib.suppress(OSError):  # where nothing can be locked, nothing is swept either
            _lock(stream.fileno(), wait=True)
        if _is_named(stream.fileno(), draft):  # or else it was swept before it was locked
            return draft, stream
        stream.close()


def _remove_if_abandoned(draft: Path) -> None:
    """A lock ends with its process, so a draft that can be locked has no writer."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":  # it refuses to remove a file that is open
            draft.unlink()
            return
        descriptor = os.open(draft, os.O_WRONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            _lock(descriptor, wait=False)
            if _is_named(descriptor, draft):
                draft.unlink()
        finally:
            os.close(descriptor)


def _lock(descriptor: int, wait: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))


def _is_named(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.lstat(path))
    except FileNotFoundError:
        return False


def _discard(draft: Path, stream: BinaryIO) -> None:
    """Once a draft is renamed, its name may be another writer's."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            stream.close()
        if stream.closed or _is_named(stream.fileno(), draft):
            draft.unlink()


def _copy_access(target: Path, draft: Path) -> None:
    """Keep the old file's group, owner and permissions, as far as this user may set them."""
    if not target.exists():
        return
    old = target.stat()
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    with contextlib.suppress(PermissionError):  # some file systems have no permissions
        draft.chmod(stat.S_IMODE(old.st_mode) | stat.S_IWUSR)
