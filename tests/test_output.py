"""Every file is written whole or not at all, and no draft stays behind."""

import os
import stat
import subprocess
import sys

import pytest

import graspopt as go
from graspopt import _output, files, viz

posix = pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals or permissions")

KILLED = """
import os, pathlib, signal, sys
from graspopt._output import replacing
with replacing(pathlib.Path(sys.argv[1])) as stream:
    stream.write(b"half")
    os.kill(os.getpid(), signal.SIGKILL)
"""
WRITERS = {
    "forces.csv": files.save_forces,
    "forces.xlsx": files.save_forces,
    "page.html": viz.save,
    "scene.yaml": lambda solution, file: files.save_scene(solution.grasp, file),
}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "out").write_bytes(b"old")
    return tmp_path / "out"


@pytest.mark.parametrize("name", WRITERS)
def test_a_read_only_file_is_not_replaced(file, name):
    file = file.rename(file.with_name(name))
    file.chmod(0o444)
    solution = go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), 0.5)]).solve(go.weight(1))
    with pytest.raises(go.InputError, match="read-only"):
        WRITERS[name](solution, file)
    assert file.read_bytes() == b"old" and os.listdir(file.parent) == [name]


def test_nor_is_one_that_becomes_read_only_meanwhile(file):
    with pytest.raises(go.InputError, match="read-only"), _output.replacing(file):
        file.chmod(0o444)
    assert file.read_bytes() == b"old" and os.listdir(file.parent) == ["out"]


def test_an_interrupt_leaves_the_old_file_alone(file):
    with pytest.raises(KeyboardInterrupt), _output.replacing(file) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert file.read_bytes() == b"old" and os.listdir(file.parent) == ["out"]


@posix
def test_the_next_write_removes_the_draft_of_a_killed_process(file):
    subprocess.run([sys.executable, "-c", KILLED, file], check=False)
    assert file.read_bytes() == b"old" and len(os.listdir(file.parent)) == 2
    _output.write(file, b"new")
    assert file.read_bytes() == b"new" and os.listdir(file.parent) == ["out"]


def test_the_draft_of_a_writer_at_work_is_spared(file):
    with _output.replacing(file) as stream:
        stream.write(b"slow")
        _output.write(file, b"quick")
        assert file.read_bytes() == b"quick"
    assert file.read_bytes() == b"slow" and os.listdir(file.parent) == ["out"]


@posix
def test_a_private_file_stays_private_and_a_link_stays_a_link(file):
    file.chmod(0o600)
    link = file.with_name("link")
    link.symlink_to(file)
    with _output.replacing(link) as stream:
        assert stat.S_IMODE(os.fstat(stream.fileno()).st_mode) == 0o600
        stream.write(b"new")
    assert link.is_symlink() and file.read_bytes() == b"new"
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
