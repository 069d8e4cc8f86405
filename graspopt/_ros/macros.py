"""Expanding a xacro file with the xacro library.

The library keeps its state in globals, prints, and evaluates Python that may never end. So it runs
in a process of its own, which is stopped at the limits.
"""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from graspopt.errors import InputError

_LONGEST = 30.0  # s
# Python puts the working folder first on the path, where a stray file would stand in for a library.
_START = (
    "import sys; sys.path[:] = filter(None, sys.path); import runpy; "
    "runpy.run_module('graspopt._ros.xacro_process', run_name='__main__')"
)


def expand(
    file: Path, package_dirs: tuple[Path, ...], arguments: Mapping[str, str], largest: int
) -> tuple[bytes, list[str]]:
    """The XML that a file stands for, of at most `largest` bytes, and what to warn of.

    Raises:
        InputError: If it can't be expanded, or not within the limits.
    """
    request = [str(file), list(map(str, package_dirs)), dict(arguments), largest]
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    try:
        done = subprocess.run(
            [sys.executable, "-X", "utf8", "-c", _START],
            input=json.dumps(request).encode(),
            env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            timeout=_LONGEST,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{file.name}: xacro ran past the limit of {_LONGEST:g} s") from None
    if done.returncode:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"{file.name}: xacro stopped with code {done.returncode}: {last:.300}")
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise InputError(f"{file.name}: xacro: {answer['error']}")
    return answer["xml"].encode(errors="replace"), answer["warnings"]
