"""A damaged file gives a result or an `InputError`, and nothing else."""

import contextlib
import io
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graspopt as go
from graspopt import files

pytestmark = pytest.mark.filterwarnings("ignore::graspopt.GraspWarning", "ignore::RuntimeWarning")

FIRST = Path(__file__).with_name("versions") / "1"
EXAMPLES = int(os.environ.get("GRASPOPT_FUZZ_EXAMPLES", "150"))
TABLE = b"""A title
name,x (mm),y,z,nx,ny,nz,mu,torsion (mm),min_force,max_force
"a, b",30,0,1.5,-1,0,0,0.8,5,0,
c,-30,0,1e-3,1,0,0,0.2,0,1,inf
"""
WORDS = [
    *rb'" , ; # - . : [ ] { } [] {} [[]] [[1],[]] ~ &a *a *pad <<: !!str ? | --- % true'.split(),
    *rb'0 -1 1e308 -1e308 1e-320 inf nan 1,234 x nz mu "" "\0" "\ud800" {"a":1} [1,2]'.split(),
    *(b"", b" ", b"\n", b"\t", b"\r", b"\0", b"\xff\xfe", b"\xe9", b"9" * 5000),
]
EDITS = st.lists(
    st.tuples(st.randoms(use_true_random=True), st.sampled_from(WORDS) | st.binary(max_size=3)),
    min_size=1,
    max_size=3,
)


def packed(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


WITH_HANDS = ("hand.json", "closing.yaml")
ONES = np.ones((2, 2, 3))
SAMPLES = {
    "commas.csv": TABLE,
    "spaces.txt": TABLE.replace(b",", b" ")
    .replace(b"name", b"# name")
    .replace(b"5 0 \n", b"5 0 9\n"),
    "vectors.csv": b"""position,normal,mu
mm,,
"[30, 0, 1.5]",(-1 0 0),0.8
[-30, 0, 0],"array([1., 0., 0.])",0.2
* A footnote
""",
    "groups.csv": b"""Position (mm),,,Normal,,,mu,max force
x,y,z,0,1,2,,N
30,0,1.5,-1,0,0,0.8,NA
-30,0,0,1,0,0,0.2,9
""",
    "tabs.tsv": TABLE.replace(b",", b"\t").replace(b".", b","),
    **{name: (FIRST / name).read_bytes() for name in ("contacts.yaml", *WITH_HANDS)},
    "stored.npz": packed(lambda to: np.savez(to, positions=ONES, normals=ONES)),
    "compressed.npz": packed(lambda to: np.savez_compressed(to, positions=ONES, normals=ONES)),
    "plain.npy": packed(lambda to: np.save(to, np.ones((1, 2, 7)))),
}
READERS = dict.fromkeys((".yaml", ".json"), files.load_scene)
READERS |= dict.fromkeys((".npz", ".npy"), files.load_batch)


def damaged(content, edits, in_place):
    """Whole words and values are replaced as often as bytes, to get past the parser."""
    for chance, word in edits:
        start = chance.randrange(len(content) + 1)
        stop = start + (len(word) if in_place else chance.choice([0, 1, 20]))
        pattern = chance.choice([rb"[\w.-]+", rb'\[[^][]*\]|\{[^{}]*\}|"\w*"', rb"^$"])
        if spans := [match.span() for match in re.finditer(pattern, content) if not in_place]:
            start, stop = chance.choice(spans)
        content = content[:start] + word + content[stop:]
    return content


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    if name in WITH_HANDS:
        pytest.importorskip("pinocchio")
    shutil.copytree(FIRST / "parts", tmp_path / "parts")
    file = tmp_path / name
    read = READERS.get(file.suffix, files.load_table)
    file.write_bytes(SAMPLES[name])
    assert read(file) is not None

    @settings(max_examples=EXAMPLES)
    @given(EDITS)
    def survives(edits):
        file.write_bytes(damaged(SAMPLES[name], edits, read is files.load_batch))
        with contextlib.suppress(go.InputError):
            read(file)

    survives()
