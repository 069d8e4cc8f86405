"""What release 0.1.0 stored opens whole, and still works. `write.py` made the files."""

import json
import lzma
import pickle
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import graspopt as go
from graspopt import cli, files, viz
from tests.released.observe import attribute, use

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

STORED = Path(__file__).parent / "0.1.0"
with zipfile.ZipFile(STORED / "objects.zip") as archive:
    MEMBERS = {name: archive.read(name) for name in archive.namelist()}
PICKLES = [name.removesuffix(".pkl") for name in MEMBERS if name.endswith(".pkl")]
SCENES = sorted(path.name for path in STORED.iterdir() if path.suffix in (".yaml", ".json"))
READ, SOLVED = 1e-12, 1e-4  # forces are good to the root of the solver's tolerance
# A solution's escape may be solved for when it is read. Many twists escape, and which one is found
# depends on the processor's vector width.
ESCAPE = 0.05


def assert_same(value, expected, tol, where="it"):
    """`expected` is from `observe.as_json`. The value may have more attributes than it lists."""
    match expected:
        case {"attributes": attributes}:
            assert value is not None, where
            for name, each in attributes.items():
                limit = ESCAPE if name == "escape" and isinstance(value, go.Solution) else tol
                assert_same(attribute(value, name), each, limit, f"{where}.{name}")
        case {"items": items}:
            assert list(value) == list(items), where
            for key, each in items.items():
                assert_same(value[key], each, tol, f"{where}[{key!r}]")
        case {"shape": shape, "array": entries}:
            assert isinstance(value, np.ndarray), f"{where} is {value!r}"
            assert list(value.shape) == shape, where
            if value.dtype.kind == "f":
                numbers = [float(x["float"] if isinstance(x, dict) else x) for x in entries]
                assert_close(value.ravel(), np.array(numbers), tol, where)
            else:
                assert value.ravel().tolist() == entries, where
        case {"sparse": dense}:
            assert_same(value.toarray(), dense, tol, where)
        case {"raises": name}:
            assert type(value).__name__ == name, where
        case {"float": number} | (float() as number):
            assert_close(value, np.array(float(number)), tol, where)
        case list():
            assert len(value) == len(expected), where
            for i, each in enumerate(expected):
                assert_same(value[i], each, tol, f"{where}[{i}]")
        case str() if expected.startswith("/hands/"):
            assert Path(value).name == Path(expected).name, where
        case _:
            assert value == expected, where


def assert_close(value, expected, tol, where):
    size = np.abs(expected[np.isfinite(expected)]).max(initial=1e-2)
    np.testing.assert_allclose(value, expected, rtol=0, atol=tol * size, err_msg=where)


def assert_whole(value, name):
    expected = json.loads(MEMBERS[f"{name}.json"])
    assert_same(value, expected["shows"], READ)
    assert_same(use(value), expected["does"], SOLVED, "use(it)")


def unpickled(name):
    return pickle.loads(MEMBERS[f"{name}.pkl"])


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_opens_whole_and_pickles_again(name):
    assert_whole(unpickled(name), name)
    assert_whole(pickle.loads(pickle.dumps(unpickled(name))), name)
    assert repr(unpickled(name))


@pytest.mark.parametrize("name", [name for name in PICKLES if name.startswith("solution")])
def test_a_pickled_solution_is_drawn(name, tmp_path):
    solution = unpickled(name)
    viz.save(solution, tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size > 500_000


def test_a_pickled_hand_closes_as_a_new_one_does():
    grasp = unpickled("grasp.bundled")
    again = unpickled("hand.bundled").close_on(grasp.shape, mu=0.7)
    assert again.hand.q == pytest.approx(grasp.hand.q, abs=1e-5)


@pytest.mark.parametrize("name", SCENES)
def test_a_scene_opens_whole_and_saves_again(name, tmp_path):
    assert_whole(files.load_scene(STORED / name), name)
    files.save_scene(files.load_scene(STORED / name), tmp_path / name)
    assert_whole(files.load_scene(tmp_path / name), name)


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("*.results.np?")))
def test_a_batch_gives_the_stored_results(name, tmp_path):
    source = STORED / f"{name.split('.')[0]}.npz"
    assert cli.main(["batch", str(source), "-o", str(tmp_path / name)]) == 1
    old, new = np.load(STORED / name), np.load(tmp_path / name)
    for field in old.dtype.names if name.endswith(".npy") else old.files:
        assert (new[field].dtype, new[field].shape) == (old[field].dtype, old[field].shape)
    assert new["status"].tolist() == old["status"].tolist()
    for field in "objective", "forces", "normal_forces", "spins", "torques":
        assert_close(new[field], old[field], SOLVED, field)
    assert (np.isnan(new["escape"]) == np.isnan(old["escape"])).all()  # many twists may escape
    assert_close(go.solve_batch(**files.load_batch(source)).forces, old["forces"], SOLVED, name)


def test_an_unfinished_batch_resumes(tmp_path, monkeypatch, capsys):
    [journal] = STORED.glob("*.partial.xz")
    (tmp_path / journal.stem).write_bytes(lzma.decompress(journal.read_bytes()))
    monkeypatch.chdir(tmp_path)
    assert cli.main(["batch", str(STORED / "long.npz"), "--mass", "1"]) == 1
    assert re.search(r"resuming after [\d,]+ of 200,000", capsys.readouterr().err)
    squeeze = np.tile(9.81 / 2 / np.array([0.25, 0.5, 1, np.nan]), 50_000)
    with np.load("long.results.npz") as results:
        assert_close(results["normal_forces"], np.column_stack([squeeze] * 2), 1e-6, "squeeze")
