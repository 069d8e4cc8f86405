import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import graspopt as go

HEAVY = {"pinocchio", "meshcat", "trimesh", "mujoco", "matplotlib", "torch", "jax"}


def test_a_solve_loads_no_heavy_library():
    script = (
        "import sys, graspopt as go; assert 'numba' not in sys.modules;"
        "go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), 0.5)]).solve(go.weight(1)).explain();"
        "print(*sys.modules)"
    )
    assert not HEAVY & set(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )


def test_every_public_name_is_there():
    assert all(getattr(go, name) for name in dir(go))
    with pytest.raises(AttributeError, match="no attribute 'grasps'"):
        _ = go.grasps


@pytest.mark.long
def test_the_demo_runs_from_a_wheel_outside_the_checkout(pytestconfig, tmp_path):
    pytest.importorskip("pinocchio")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=pytestconfig.rootpath, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert (site / "graspopt" / "py.typed").exists()
    # The entries fit only if the wheel has the very same source. One small kernel is left out.
    package = Path(go.__file__).parent
    for entry in package.rglob("*.nbc"):
        if "find_features" not in entry.name:
            copy = site / entry.relative_to(package.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(entry, copy)
    done = subprocess.run(
        [sys.executable, "-m", "graspopt", "demo", "--html", "demo.html"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site), "NUMBA_CACHE_DIR": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("compiling") == 1
    assert "thumb" in done.stdout
    assert (tmp_path / "demo.html").stat().st_size > 500_000
