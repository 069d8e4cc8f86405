import csv
import json
import os
import signal
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from graspopt.cli import job
from graspopt.files.batch import results

COUNT = 20_000
MU = np.linspace(0.2, 1.0, COUNT)
POSITIONS = np.array([(0.03, 0, 0), (-0.03, 0, 0)])
LINE = "batch b.npz --mass 1"


def save(mu=MU, **more):
    np.savez("b.npz", positions=POSITIONS, normals=-POSITIONS, mu=mu[:, None], **more)


def squeezes():
    return np.load("b.results.npz")["normal_forces"][:, 0]


@pytest.fixture
def starts(monkeypatch):
    """Makes the stretches short, and notes where each starts."""
    seen, solve = [], job.Job.solve
    monkeypatch.setattr(job, "_STRETCH_CHUNKS", 1)
    monkeypatch.setattr(job.Job, "solve", lambda self, at: seen.append(at) or solve(self, at))
    return seen


@pytest.fixture
def journal(run, starts, monkeypatch):
    """What a run leaves that is interrupted in its fourth stretch."""
    solve = job.Job.solve

    def interrupted(self, start):
        if len(starts) == 3:
            raise KeyboardInterrupt
        return solve(self, start)

    save()
    with monkeypatch.context() as patch:
        patch.setattr(job.Job, "solve", interrupted)
        status, _, err = run(LINE)
    assert status == 130 and "kept" in err and not Path("b.results.npz").exists()
    [path] = Path().glob("*.partial")
    return path


def test_results_are_plain_arrays_and_a_failure_exits_with_1(run):
    save(max_force=20.0)
    status, out, _ = run(f"{LINE} --json")
    results, holds = np.load("b.results.npz"), 9.81 / (2 * MU) < 20
    assert status == 1 and json.loads(out)["optimal"] == holds.sum()
    assert (results["status"] == np.where(holds, "optimal", "infeasible")).all()
    assert squeezes()[results["ok"]] == pytest.approx(9.81 / (2 * MU[holds]))
    assert np.isnan(results["forces"][~holds]).all() and results["torques"].shape == (COUNT, 0)
    assert sorted(file.name for file in Path().iterdir()) == ["b.npz", "b.results.npz", "pinch.csv"]


def test_flags_describe_a_plain_array(run):
    np.save("b.npy", np.tile(np.hstack([1000 * POSITIONS, POSITIONS]), (3, 1, 1)))
    flags = "--unit mm --outward-normals --mu 0.5 --center 0 0 0 --load 0 0 0 0 0.06 0 -o out.npy"
    assert run(f"batch b.npy {flags}").status == 0
    assert np.load("out.npy")["normal_forces"] == pytest.approx(np.full((3, 2), 2.0))


def test_an_interrupted_batch_goes_on_where_it_stopped(run, journal, starts):
    status, _, err = run(f"{LINE} --threads 1")
    assert status == 0 and "resuming" in err and not journal.exists()
    assert len(starts) == len(set(starts)) > 3
    assert squeezes() == pytest.approx(9.81 / (2 * MU))


@pytest.mark.parametrize("cut", [True, False])
def test_a_damaged_journal_is_trusted_only_up_to_the_damage(run, journal, starts, cut):
    content = journal.read_bytes()
    middle = len(content) // 2
    journal.write_bytes(content[:middle] + (b"" if cut else b"damage" + content[middle + 6 :]))
    assert run(LINE).status == 0 and starts[3] == starts[1]
    assert squeezes() == pytest.approx(9.81 / (2 * MU))


def test_changed_options_start_afresh(run, journal):
    assert "afresh" in run("batch b.npz --mass 2").err and not journal.exists()
    assert squeezes() == pytest.approx(9.81 / MU)


def test_changed_input_starts_afresh(run, journal):
    save(MU[::-1])
    assert "afresh" in run(LINE).err and not journal.exists()
    assert squeezes() == pytest.approx(9.81 / (2 * MU[::-1]))


def test_a_bad_grasp_is_named_by_its_place_in_the_file_and_leaves_the_old_results(run, starts):
    save(np.where(np.arange(COUNT) == 15_000, -1, MU))
    Path("b.results.npz").write_text("old")
    status, _, err = run(LINE)
    assert status == 2 and "b.npz: grasp 15000, contact 0" in err
    assert Path("b.results.npz").read_text() == "old" and not list(Path().glob("*.partial"))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_while_writing_leaves_no_draft_and_loses_no_work(run, starts, monkeypatch, name):
    def signalled(*_):
        assert list(Path().glob(".*.part")) and callable(signal.getsignal(number))
        os.kill(os.getpid(), number)

    save()
    number = getattr(signal, name)
    before = signal.signal(number, signal.SIG_DFL)
    with monkeypatch.context() as patch:
        patch.setattr(results, "_write_array", signalled)
        status, _, err = run(LINE)
    assert signal.signal(number, before) == signal.SIG_DFL
    assert status == 128 + number and name in err and not list(Path().glob(".*"))
    assert run(LINE).status == 0 and len(starts) == len(set(starts))
    assert sorted(os.listdir()) == ["b.npz", "b.results.npz", "pinch.csv"]


def test_read_only_results_are_refused_before_any_work(run, starts):
    save()
    Path("b.results.npz").touch(0o444)
    status, _, err = run(LINE)
    assert status == 2 and "read-only" in err and not starts


def test_results_may_be_a_table(run):
    save(np.array([0.5, 0.1]), max_force=20.0)
    assert run(f"{LINE} -o r.xlsx").status == run(f"{LINE} -o r.csv").status == 1
    header, *rows = openpyxl.load_workbook("r.xlsx").active.values
    held, dropped = (dict(zip(header, row, strict=True)) for row in rows)
    assert (held["ok"], held["forces_1_2"]) == (True, pytest.approx(9.81 / 2))
    assert (dropped["grasp"], dropped["status"], dropped["forces_1_2"]) == (1, "infeasible", None)
    first, second = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert (float(first["forces_1_2"]), second["forces_1_2"]) == (held["forces_1_2"], "")


def test_results_too_long_for_a_workbook_are_refused_before_any_work(run, starts):
    save(np.ones(1 << 20, np.uint8))
    status, _, err = run(f"{LINE} -o r.xlsx")
    assert status == 2 and "1,048,576" in err and not starts
