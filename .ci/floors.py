"""Tests the main paths on the oldest Python, and the oldest release of each library, that we allow.

The floors are read from pyproject.toml. Arguments go to pytest in place of the usual tests.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import install
from packaging.requirements import Requirement

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / "build" / "floors"
EXTRAS = ("cluster", "jax", "plot", "sim")  # old releases of PyTorch bring gigabytes of CUDA
# What the tests alone need, in any version.
TOOLS = ("pytest", "pytest-xdist", "hypothesis", "clarabel", "cvxpy", "xlsxwriter")
# pin 3.8 is linked against these, but its wheel lets later ones be installed.
FOR_PIN = ("cmeel-urdfdom<5", "cmeel-tinyxml2<11")
# The tests that need one of these would skip if it failed to load.
IMPORTS = "import coal, distributed, jax, matplotlib.pyplot, mujoco, pinocchio"
TESTS = (
    "cli/test_commands.py cli/test_batch.py grip hand learning/test_jax.py planning released sim "
    "test_compile_cache.py shapes/test_formats.py shapes/test_mesh.py quality/test_closure.py "
    "files/test_scenes.py files/test_workbooks.py grasp/test_closed_forms.py grasp/test_tracker.py "
    "solver/test_answers.py viz/test_files.py viz/test_views.py"
)
LEFT_OUT = (
    "test_each_direction_has_its_own or test_a_lower_limit",  # pin 3 has no lower effort limit
    "PID or capstan",  # MuJoCo 3.11 has no such elements
    "test_physics and allegro",  # the model's package is not installed
    "twice_mu and 100000.0 and (cylinder or mesh)",  # in MuJoCo 3.11 these press 3% harder
)


def floors(project):
    """Each library that a user gets, at exactly its lower bound."""
    extras = [line for name in EXTRAS for line in project["optional-dependencies"][name]]
    for requirement in map(Requirement, project["dependencies"] + extras):
        bounds = [each.version for each in requirement.specifier if each.operator == ">="]
        if not bounds:
            sys.exit(f"pyproject.toml gives {requirement.name} no lower bound")
        yield str(requirement).replace(f">={bounds[0]}", f"=={bounds[0]}")


def candidates(version):
    yield shutil.which(f"python{version}")
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from sorted(pyenv.glob(f"versions/{version}.*/bin/python"))
    yield version  # uv looks in other places, and else downloads it


def make_environment(version):
    for python in filter(None, candidates(version)):
        command = [*install.UV, "venv", "--clear", f"--python={python}", HOME / "venv"]
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode == 0:
            return HOME / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"
    sys.exit(f"{done.stderr}No Python {version} was found: put python{version} on the PATH")


def main():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    if not install.has_uv():
        sys.exit("this needs uv, which could not be installed")
    python = make_environment(project["requires-python"].removeprefix(">="))
    # As overrides, since pin's wheels ask for a later NumPy than they, or graspopt, need.
    (HOME / "floors.txt").write_text("\n".join(floors(project)), encoding="utf-8")
    wanted = ["--overrides", HOME / "floors.txt", "--editable", f".[{','.join(EXTRAS)}]", *TOOLS]
    if not install.install_with_uv(python, [*wanted, *FOR_PIN]):
        sys.exit("the floors could not be installed")
    os.environ["NUMBA_CACHE_DIR"] = str(HOME / "cache")
    chosen = [f"tests/{name}" for name in TESTS.split()]
    chosen += ["-k", " and ".join(f"not ({words})" for words in LEFT_OUT)]
    tests = sys.argv[1:] or [
        "-n=auto",
        "--maxprocesses=4",
        "--all-compiled",
        "-m=not long",
        *chosen,
    ]
    for command in (["-c", IMPORTS], ["-m", "graspopt", "compile"], ["-m", "pytest", *tests]):
        if status := subprocess.call([python, *command]):
            sys.exit(status)


if __name__ == "__main__":
    os.chdir(ROOT)
    main()
