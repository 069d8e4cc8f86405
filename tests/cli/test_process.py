import os
import subprocess
import sys

import pytest

import graspopt as go
from graspopt.cli.manual import COMMANDS

ASCII = {**os.environ, "PYTHONIOENCODING": "ascii"}
SOLVE = [sys.executable, "-m", "graspopt", "solve", "pinch.csv", "--mass", "1"]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_gives_examples_and_loads_nothing_heavy(command):
    line = [sys.executable, "-X", "importtime", "-m", "graspopt", *command.split(), "--help"]
    done = subprocess.run(line, capture_output=True, text=True, env=ASCII, check=True)
    assert f"examples:\n  graspopt {command}" in done.stdout
    assert not {"numba", "numpy", "rich"} & {x.split()[-1] for x in done.stderr.splitlines()}


def test_version(run):
    assert run("--version") == (0, f"graspopt {go.__version__}\n", "")


def test_a_cached_run_in_an_ascii_pipe_is_quiet_and_spells_names_out(run, tmp_path):
    table = tmp_path / "pinch.csv"
    table.write_text(table.read_text().replace("thumb", "pouce é"), encoding="utf-8")
    assert run("solve pinch.csv --mass 1").status == 0
    done = subprocess.run(SOLVE, capture_output=True, env=ASCII, check=True)
    assert done.stderr == b"" and done.stdout.isascii()
    assert rb"pouce \xe9" in done.stdout and b"24.52" in done.stdout.replace(b"24.53", b"24.52")


@pytest.mark.skipif(sys.platform == "win32", reason="its pipes fail in another way")
def test_a_closed_pipe_is_no_verdict_and_no_traceback(run):
    assert run("solve pinch.csv --mass 1").status == 0
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(SOLVE, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
