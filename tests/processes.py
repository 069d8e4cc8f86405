"""New Python processes for tests, without the second that each takes to load numba and SciPy.

On Linux, this file runs as a server that has loaded those libraries, and none of graspopt. It forks
for each script, which then runs and exits as it would in a process of its own.
"""

import atexit
import functools
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

_LONGEST = 600  # s


def run_script(script, *arguments, cwd, env=None):
    """Like `subprocess.run` of Python on a script, with `env` added and the output as text."""
    command = [os.fspath(each) for each in (script, *arguments)]
    env = {**os.environ, "PYTHONUTF8": "1", **(env or {})}
    if sys.platform != "linux":
        options = {"capture_output": True, "encoding": "utf-8", "timeout": _LONGEST}
        return subprocess.run([sys.executable, *command], cwd=cwd, env=env, **options)
    with tempfile.TemporaryDirectory() as folder:
        outputs = [os.path.join(folder, name) for name in ("out", "err")]
        print(json.dumps([command, os.fspath(cwd), env, outputs]), file=_server().stdin, flush=True)
        status = int(_server().stdout.readline())
        texts = (Path(each).read_text(encoding="utf-8") for each in outputs)
        return subprocess.CompletedProcess(command, status, *texts)


@functools.cache
def _server():
    start = f"import runpy; runpy.run_path({__file__!r}, run_name='server')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    server = subprocess.Popen([sys.executable, "-X", "utf8", "-c", start], **pipes)
    atexit.register(server.communicate)
    return server


def _serve():
    """Returns only in a child, with its request."""
    for line in sys.stdin:
        if (child := os.fork()) == 0:
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
    os._exit(0)


if __name__ == "server":
    import gc

    del sys.path[0]
    import numba
    import scipy.optimize  # noqa: F401, with most of the rest of SciPy

    numba.njit(lambda x: x + 1)(0)
    gc.freeze()
    sys.argv, folder, environment, outputs = _serve()
    signal.alarm(_LONGEST)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    numba.config.reload_config()
    for descriptor, name in enumerate([os.devnull, *outputs]):
        os.dup2(os.open(name, os.O_RDWR | os.O_CREAT), descriptor)
    sys.path.insert(0, os.path.dirname(os.path.abspath(sys.argv[0])))
    runpy.run_path(sys.argv[0], run_name="__main__")
