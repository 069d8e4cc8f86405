import numpy as np
import pytest

import graspopt as go
from graspopt import files

TABLE = np.random.default_rng(0).uniform(0.1, 1, (5, 3, 7))
ARRAYS = {"positions": TABLE[..., :3], "normals": TABLE[..., 3:6], "mu": TABLE[..., 6]}


def records(file):
    fields = [(name, "f8", array.shape[1:]) for name, array in ARRAYS.items()]
    np.save(file, np.array(list(zip(*ARRAYS.values(), strict=True)), fields))


WRITERS = {
    "stored.npz": lambda file: np.savez(file, **ARRAYS),
    "compressed.npz": lambda file: np.savez_compressed(file, **ARRAYS),
    "plain.npy": lambda file: np.save(file, TABLE),
    "fortran.npy": lambda file: np.save(file, np.asfortranarray(TABLE.astype(">f8"))),
    "records.npy": records,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_layout_is_mapped_and_read_only(tmp_path, name):
    WRITERS[name](tmp_path / name)
    arrays = files.load_batch(tmp_path / name)
    assert arrays.keys() == ARRAYS.keys()
    for key, array in arrays.items():
        assert isinstance(array, np.memmap) and not array.flags.writeable
        assert (array == ARRAYS[key]).all()


def test_one_number_in_a_record_belongs_to_that_grasp(tmp_path):
    square = np.zeros(3, [("positions", "f8", (3, 3)), ("normals", "f8", (3, 3)), ("mu", "f8")])
    square["mu"] = 1, 2, 3
    np.save(tmp_path / "b.npy", square)
    assert files.load_batch(tmp_path / "b.npy")["mu"].tolist() == [[1], [2], [3]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mu": np.array([{}, 1], object)}, "pickled Python objects"),
        ({"mu": np.array(["0.5"])}, '"mu" holds <U3'),
        ({"mu": np.zeros((10**9, 0))}, "expected some numbers"),
        ({"max_forces": 1.0}, 'did you mean "max_force"'),
        ({"normals": None}, 'no array "normals"'),
    ],
)
def test_wrong_arrays_are_refused_by_name(tmp_path, changes, message):
    np.savez(tmp_path / "b.npz", **{k: v for k, v in (ARRAYS | changes).items() if v is not None})
    with pytest.raises(go.InputError, match=message):
        files.load_batch(tmp_path / "b.npz")


def test_other_arrays_are_left_unopened(tmp_path):
    np.savez(tmp_path / "b.npz", **ARRAYS, ids=np.array([{}], object))
    with pytest.warns(go.GraspWarning, match="left out the array 'ids'"):
        assert "ids" not in files.load_batch(tmp_path / "b.npz")


def test_one_flipped_bit_in_an_archive_is_noticed(tmp_path):
    np.savez(tmp_path / "b.npz", **ARRAYS)
    content = bytearray((tmp_path / "b.npz").read_bytes())
    content[300] ^= 1
    (tmp_path / "b.npz").write_bytes(content)
    with pytest.raises(go.InputError, match="CRC"):
        files.load_batch(tmp_path / "b.npz")
