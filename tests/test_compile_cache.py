"""The compile cache, on a copy of the package with one small kernel added."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import graspopt

_KERNEL = """from graspopt._compile import kernel
from graspopt.callee import answer


@kernel
def ask(x):
    return answer() + x
"""
_CALLEE = "from graspopt._compile import step\n\n\n@step\ndef answer():\n    return {}\n"
_ASK = "from graspopt.caller import ask; print(ask({}), len(ask.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    source, copy = Path(graspopt.__file__).parent, tmp_path / "graspopt"
    shutil.copytree(source / "_compile", copy / "_compile", ignore=lambda *_: ["__pycache__"])
    for name in ("_output.py", "errors.py"):
        shutil.copy(source / name, copy)
    (copy / "__init__.py").touch()
    (copy / "caller.py").write_text(_KERNEL)
    (copy / "callee.py").write_text(_CALLEE.format(1))
    return copy


def start(package, argument="0", **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", _ASK.format(argument)],
        cwd=package.parent,
        env={**inherited, **environment},
        stdout=subprocess.PIPE,
        text=True,
    )


def ask(package, argument="0", **environment):
    """The kernel's answer, and 1 if it came from the cache."""
    return start(package, argument, **environment).communicate()[0].strip()


def test_a_change_to_a_callee_in_another_file_compiles_afresh(package):
    assert [ask(package), ask(package)] == ["1 0", "1 1"]
    (package / "callee.py").write_text(_CALLEE.format(2))
    assert [ask(package), ask(package)] == ["2 0", "2 1"]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-900] + bytes(300) + b[-600:]])
def test_a_damaged_entry_is_replaced(package, damage):
    ask(package)
    [entry] = package.glob("__pycache__/*.nbc")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [ask(package), ask(package)] == ["1 0", "1 1"]


def test_first_runs_at_once_keep_each_others_work(package):
    runs = [start(package, argument) for argument in ("0", "0.5", "0")]
    assert [run.communicate()[0].split()[0] for run in runs] == ["1", "1.5", "1"]
    assert [ask(package, "0"), ask(package, "0.5")] == ["1 1", "1.5 1"]


@pytest.mark.skipif(sys.platform != "linux", reason="it moves the user's cache folder the XDG way")
def test_an_installation_that_cannot_be_written_still_works(package, tmp_path):
    (package / "__pycache__").touch()  # a file in the folder's place stops even root
    elsewhere = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert [ask(package, **elsewhere), ask(package, **elsewhere)] == ["1 0", "1 1"]
    assert ask(package, XDG_CACHE_HOME=str(package / "__pycache__")) == "1 0"
