"""Writing pages, and refusing bad input."""

import os
import subprocess
import sys

import numpy as np
import pytest

import graspopt as go
from graspopt import viz
from tests.viz.scenes import HOSTILE, pinch


@pytest.fixture(scope="module")
def solution():
    return pinch(names=(HOSTILE, HOSTILE + "\ud800{{script}}")).solve(go.weight(1))


def test_names_never_become_markup(solution, tmp_path):
    page = viz.save(solution, tmp_path / "a.html", title=HOSTILE).read_text(encoding="utf-8")
    assert HOSTILE not in page
    assert "&lt;/script&gt;&lt;b&gt;" in page
    assert page.count("class Stage") == 1


def test_a_failed_write_leaves_the_old_file(solution, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    file = tmp_path / "a.html"
    file.write_text("old")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(go.InputError, match=r"a\.html.*No space left"):
        viz.save(solution, file)
    assert (file.read_text(), os.listdir(tmp_path)) == ("old", ["a.html"])


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes are POSIX's")
def test_a_link_and_a_mode_survive(solution, tmp_path):
    file, link = tmp_path / "a.html", tmp_path / "latest.html"
    file.touch(0o600)
    link.symlink_to(file)
    viz.save(solution, str(link))
    assert link.is_symlink() and file.stat().st_size > 500_000
    assert file.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solution": pinch()}, "solution is Grasp.*expected a Solution"),
        ({"path": None}, "path is None"),
        ({"path": "."}, "a folder"),
        ({"path": "no/a.html"}, 'no folder "no"'),
        ({"shape": "ball"}, "shape is 'ball'"),
        ({"title": 3}, "title is 3"),
        ({"measured": np.zeros((3, 3))}, r"shape \(3, 3\); expected \(2, 3\)"),
        ({"measured": [[0, 0, 0], [0, np.nan, 0]]}, r"measured\[1, 1\] is nan"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(solution, tmp_path, monkeypatch, change, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(go.InputError, match=message):
        viz.save(**{"solution": solution, "path": "a.html"} | change)
    assert os.listdir() == []


def test_a_page_needs_no_heavy_library_and_prints_nothing(solution, tmp_path):
    script = """
import sys
import graspopt as go
from graspopt import viz
viz.save(go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), 0.5)]).solve(go.weight(1)), "a.html")
sys.exit(", ".join({"pinocchio", "matplotlib", "meshcat", "trimesh"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
