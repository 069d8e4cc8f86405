"""The compile cache and the hooks into numba, on a copy of the package with one small kernel."""

import os
import py_compile
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import graspopt
from tests.processes import run_script

_KERNEL = """from graspopt._compile import kernel
from graspopt.callee import answer


@kernel
def ask(x):
    return answer() + x
"""
_CALLEE = "from graspopt._compile import step\n\n\n@step\ndef answer():\n    return {}\n"
_ASK = """import sys
sys.dont_write_bytecode = True
{before}
from graspopt.caller import ask
print(ask({argument}), len(ask.stats.cache_hits))
{after}
"""
# Permissions don't stop root, so this refuses to write under a folder as a read-only disk does.
_READ_ONLY = """import errno, os
def refuse(event, arguments):
    writes = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
    if writes and str(arguments[0]).startswith({!r}):
        raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse)
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it moves the user's cache by XDG")


@pytest.fixture
def package(tmp_path, monkeypatch):
    source, copy = Path(graspopt.__file__).parent, tmp_path / "site" / "graspopt"
    shutil.copytree(source / "_compile", copy / "_compile", ignore=lambda *_: ["__pycache__"])
    for name in ("_output.py", "errors.py"):
        shutil.copy(source / name, copy)
    (copy / "__init__.py").touch()
    (copy / "caller.py").write_text(_KERNEL)
    (copy / "callee.py").write_text(_CALLEE.format(1))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    return copy


def ask(package, argument="0", before="", after="", **environment):
    """The kernel's answer, and 1 if it came from the cache. Nothing else may be printed."""
    script = package.with_name("ask.py")
    script.write_text(_ASK.format(argument=argument, before=before, after=after))
    done = run_script(script, cwd=package.parent, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_a_change_to_a_callee_in_another_file_compiles_afresh(package):
    assert [ask(package), ask(package)] == ["1 0", "1 1"]
    (package / "callee.py").write_text(_CALLEE.format(2))
    assert [ask(package), ask(package)] == ["2 0", "2 1"]
    assert len(list(package.glob("__pycache__/*.nbc"))) == 1


@pytest.mark.parametrize(("name", "hit"), [("__init__", 0), ("shortcuts", 0), ("cache", 1)])
def test_of_the_compilers_own_files_those_that_generate_code_count(package, name, hit):
    ask(package)
    with (package / "_compile" / f"{name}.py").open("a") as file:
        file.write("# changed\n")
    assert ask(package) == f"1 {hit}"


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-900] + bytes(300) + b[-600:]])
def test_a_damaged_entry_is_replaced(package, damage):
    ask(package)
    [entry] = package.glob("__pycache__/*.nbc")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [ask(package), ask(package)] == ["1 0", "1 1"]


def test_first_runs_at_once_keep_each_others_work(package):
    def start(argument):
        command = [sys.executable, "-c", _ASK.format(argument=argument, before="", after="")]
        return subprocess.Popen(command, cwd=package.parent, stdout=subprocess.PIPE, text=True)

    runs = [start(argument) for argument in ("0", "0.5", "0")]
    assert [run.communicate()[0].split()[0] for run in runs] == ["1", "1.5", "1"]
    assert [ask(package, "0"), ask(package, "0.5")] == ["1 1", "1.5 1"]


@on_linux
def test_an_installation_that_cannot_be_written_still_works(package):
    (package / "__pycache__").touch()  # a file in the folder's place stops even root
    assert [ask(package), ask(package)] == ["1 0", "1 1"]
    assert ask(package, XDG_CACHE_HOME=str(package / "__pycache__")) == "1 0"


@on_linux
@pytest.mark.parametrize("folder", ["", "cache"], ids=["beside the source", "NUMBA_CACHE_DIR"])
def test_a_warm_cache_is_used_where_nothing_can_be_written(package, tmp_path, folder):
    named = {"NUMBA_CACHE_DIR": folder and str(tmp_path / folder)}
    assert ask(package, **named) == "1 0"
    moved = package.parent.rename(tmp_path / "robot") / "graspopt"
    frozen = {"before": _READ_ONLY.format(str(tmp_path)), **named}
    assert ask(moved, **frozen) == "1 1"
    assert [ask(moved, "0.5", **frozen), ask(moved, "0.5", **frozen)] == ["1.5 0", "1.5 0"]


def test_an_empty_named_folder_is_an_empty_cache(package, tmp_path):
    assert [ask(package), ask(package, NUMBA_CACHE_DIR=str(tmp_path / "new"))] == ["1 0", "1 0"]


def zipped(package, name):
    archive = Path(shutil.make_archive(package.parents[1] / "made", "zip", package.parent))
    archive = archive.replace(archive.with_name(name))
    os.utime(archive, (1e9, 1e9))  # as in a reproducible build
    return f"sys.path[0] = {str(archive)!r}"


@on_linux
@pytest.mark.parametrize("name", ["app.zip", "app.pyz"])
def test_a_kernel_in_a_zip_is_cached_and_never_stale(package, name):
    for value in (1, 2):
        (package / "callee.py").write_text(_CALLEE.format(value))
        before = zipped(package, name)
        assert [ask(package, before=before) for _ in range(2)] == [f"{value} 0", f"{value} 1"]
    assert not list(package.rglob("*.nbc"))


def test_a_kernel_whose_source_is_not_all_there_is_not_cached(package):
    for value in (1, 2):
        (package / "callee.py").write_text(_CALLEE.format(value))
        py_compile.compile(package / "callee.py", package / "callee.pyc")
        (package / "callee.py").unlink()
        assert ask(package) == f"{value} 0"


def test_compiling_is_logged_once_before_it_starts_and_only_when_it_happens(package):
    logged = {
        "before": "import logging; logging.basicConfig(stream=sys.stdout, format='%(name)s')",
        "after": "ask(0.5); import numba; numba.njit(lambda: 0)()",
    }
    assert ask(package, **logged).splitlines() == ["graspopt.compile", "1 0"]
    assert ask(package, **logged) == "1 1"


def test_numba_disable_jit_holds_for_the_users_functions_alone(package):
    after = "import numba; print(type(numba.njit(lambda: 0)).__name__)"
    runs = [ask(package, after=after, NUMBA_DISABLE_JIT="1") for _ in range(2)]
    assert runs == ["1 0\nfunction", "1 1\nfunction"]


def test_compiling_takes_the_shortcuts_and_leaves_the_process_as_it_was(package):
    state = "(gc.get_threshold(), numba.types.Function.get_call_type)"
    after = (
        "from graspopt._compile.shortcuts import KernelCompiler\n"
        f"assert KernelCompiler.shortcuts_work and {state} == was"
    )
    assert ask(package, before=f"import gc, numba; was = {state}", after=after) == "1 0"


@pytest.mark.parametrize(
    "name",
    [
        "JITCodeLibrary",
        "_final_module",
        "_finalize_final_module",
        "_optimize_final_module",
        "compile_extra",
        "define_pipelines",
        ".passes",
        "_impl_keys",
        "VariableLifetime",
        "top_or_none",
        "CPUTargetOptions",
        "_nrt",
        "._cache",
        "._rebuild",
        "._reduce",
        "magic_tuple",
        "load_overload",
    ],
)
def test_a_private_name_of_numba_may_change(package, name):
    """To numba, our using another name is the same as its own having changed."""
    changed = False
    for file in (package / "_compile").glob("*.py"):
        source = file.read_text(encoding="utf-8")
        renamed = re.sub(rf"{re.escape(name)}\b", f"{name}_of_old", source)
        file.write_text(renamed, encoding="utf-8")
        changed |= renamed != source
    assert changed
    assert ask(package) == "1 0"
    if name == "._rebuild":  # only a second run has an entry to load
        assert ask(package) == "1 0"
