"""Every library that we import is declared, and not only brought along by another."""

import ast
import re
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import graspopt as go

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
FOR_US = ("test", "lint", "docs", "bench")
FOR_USERS = tuple(name for name in EXTRAS if name not in FOR_US)
DISTRIBUTIONS = {
    "PIL": "pillow",
    "pinocchio": "pin",
    "umsgpack": "u-msgpack-python",
    "yaml": "pyyaml",
    "zmq": "pyzmq",
}
IMPORTERS = ("import_module", "importorskip", "_load")


def requirements(extras):
    lines = PROJECT["dependencies"] + [line for name in extras for line in EXTRAS[name]]
    return list(map(Requirement, lines))


def canonical(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def imported(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            name = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            yield from [node.args[0].value] if name in IMPORTERS else []


@pytest.mark.parametrize(
    ("folder", "extras"),
    [
        ("graspopt", FOR_USERS),
        ("examples", FOR_USERS),
        ("tests", (*FOR_USERS, "test")),
        ("docs", (*FOR_USERS, "test")),
        ("benchmarks", (*FOR_USERS, "test", "bench")),
        (".ci", ("test", "lint", "docs")),
    ],
)
def test_every_import_is_declared(folder, extras):
    files = list((ROOT / folder).rglob("*.py"))
    ours = {"graspopt", "benchmarks", "examples", "tests", "tomllib", *sys.stdlib_module_names}
    if folder != "graspopt":  # scripts import their neighbours, and tests import examples
        ours |= {file.stem for file in [*files, *(ROOT / "examples").glob("*.py")]}
    declared = {canonical(each.name) for each in requirements(extras)}
    undeclared = {
        (str(file.relative_to(ROOT)), name)
        for file in files
        for name in {module.partition(".")[0] for module in imported(file)} - ours
        if canonical(DISTRIBUTIONS.get(name, name)) not in declared
    }
    assert files and undeclared == set()


def test_every_library_that_a_user_gets_has_a_lower_bound():
    unbounded = [each.name for each in requirements(FOR_USERS) if ">=" not in str(each.specifier)]
    assert unbounded == []


def test_a_pinocchio_that_fails_to_load_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "pinocchio.py").write_text("raise ImportError('liburdfdom_sensor.so.4.0')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pinocchio", raising=False)
    with pytest.raises(ImportError, match=r"fails to load: liburdfdom_sensor.*cmeel-urdfdom<5"):
        go.Hand.load("gripper")
