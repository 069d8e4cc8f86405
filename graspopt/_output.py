"""Writing files whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from graspopt.errors import InputError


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
    return file


@contextlib.contextmanager
def replacing(file: Path) -> Iterator[BinaryIO]:
    """A stream that replaces the file in one step, so that a failure leaves what was there."""
    target = Path(os.path.realpath(file))
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f'path is "{file}", which can\'t be written: {error.strerror}') from error


def write(file: Path, content: bytes) -> None:
    """Replace the file with this content."""
    with replacing(file) as stream:
        stream.write(content)
