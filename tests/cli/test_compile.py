"""`graspopt compile`. With --all-compiled, every other test checks that it left nothing out."""

import pytest

from graspopt import _warm_up
from graspopt._compile.hooks import KERNELS
from tests.processes import run_script

_UNREACHED = """
import importlib, pathlib
import graspopt.cli
from graspopt._compile.hooks import KERNELS

assert graspopt.cli.main(["compile", "--jobs", "1"]) == 0
package = pathlib.Path(graspopt.__file__).parent
for file in package.rglob("*.py"):
    if b"@kernel" in file.read_bytes():
        importlib.import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
# A kernel that another one calls is part of that one's entry.
called = {name for kernel in KERNELS for name in kernel.py_func.__code__.co_names}
for kernel in KERNELS:
    if not kernel.signatures and kernel.__name__ not in called:
        print(kernel.__module__, kernel.__name__)
"""


def test_it_reaches_every_kernel_of_the_package(tmp_path):
    for library in ("pinocchio", "mujoco"):
        pytest.importorskip(library)
    (tmp_path / "unreached.py").write_text(_UNREACHED)
    done = run_script(tmp_path / "unreached.py", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    summary, *unreached = done.stdout.splitlines()
    assert "kernels are cached" in summary and "left out" not in done.stderr
    assert unreached == [], "add calls to graspopt/_warm_up.py"


def needs_a_library():
    raise ImportError("a Hand needs pinocchio")


@pytest.fixture
def few(monkeypatch):
    rounds = ({"hands": needs_a_library}, {"forces": _warm_up.ROUNDS[0]["forces"]})
    monkeypatch.setattr(_warm_up, "ROUNDS", rounds)


def test_what_needs_a_missing_library_is_named_and_the_rest_is_cached(run, few):
    done = run("compile --jobs 1")
    assert done.status == 0 and "kernels are cached" in done.out
    assert "hands: left out, because a Hand needs pinocchio" in done.err


def test_a_cache_that_keeps_nothing_is_an_error(run, few, monkeypatch):
    assert run("compile --jobs 1").status == 0
    for kernel in KERNELS:
        monkeypatch.setattr(kernel._cache, "files", {})
    done = run("compile --jobs 1")
    assert done.status == 2 and "NUMBA_CACHE_DIR" in done.err and done.out == ""


def test_jobs_are_one_or_more(run):
    assert run("compile --jobs 0") == (2, "", "graspopt: error: --jobs is 0; expected 1 or more\n")
