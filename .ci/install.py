"""Installs into this Python's environment what `pip install` would, given the same arguments.

uv does in seconds what takes pip minutes. It reads none of pip's settings, so those that say where
packages come from are passed on. Where uv can't be had or fails, pip does the work.
"""

import ast
import subprocess
import sys
from importlib.util import find_spec

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
UV = [sys.executable, "-m", "uv"]
_SOURCES = ("index-url", "extra-index-url", "find-links", "constraint")


def has_uv():
    return find_spec("uv") or subprocess.call([*PIP, "install", "-qq", "uv>=0.8"]) == 0


def pip_sources():
    """As flags of uv. Like pip, it is to take the best version that any of them has."""
    listed = subprocess.check_output([*PIP, "config", "list"], text=True)
    settings = dict(line.split("=", 1) for line in listed.splitlines())
    flags = ["--index-strategy=unsafe-best-match"]
    for name in _SOURCES:
        keys = (f"{section}.{name}" for section in (":env:", "install", "global"))
        value = next((ast.literal_eval(settings[key]) for key in keys if key in settings), "")
        flags += [f"--{name}={each}" for each in value.split()]
    return flags


def install_with_uv(python, arguments):
    """Whether it worked."""
    command = [*UV, "pip", "install", "--quiet", f"--python={python}", *pip_sources(), *arguments]
    return subprocess.call(command) == 0


if __name__ == "__main__":
    if not (has_uv() and install_with_uv(sys.executable, sys.argv[1:])):
        sys.exit(subprocess.call([*PIP, "install", "--quiet", "--no-compile", *sys.argv[1:]]))
