"""Past a limit, the refusal is clear and needs less than 2 GB."""

import io
import json
import struct
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

HEADER, ROW = "x,y,z,nx,ny,nz,mu\n", "0,0,0,0,0,1,1\n"
LAUGHS = "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}*a{i}]\n" for i in range(12))
MERGES = "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}, *a{i}]}}\n" for i in range(40))
CORNERS = "[&p [0, 0, 0]" + ", *p" * 999 + "]"

CAPPED = """
import json, pathlib, resource, sys
from graspopt import InputError, files
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
readers = {".csv": files.load_table, ".yaml": files.load_scene, ".json": files.load_scene}
readers[".xlsx"] = files.load_table
said = {}
for file in pathlib.Path(sys.argv[1]).iterdir():
    try:
        readers.get(file.suffix, files.load_batch)(file)
    except InputError as error:
        said[file.name] = str(error)
print(json.dumps(said))
"""


def sparse(file):
    with file.open("wb") as stream:
        stream.truncate(3 << 30)


def boastful(file):
    with file.open("wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 4, 7)}
        np.lib.format.write_array_header_1_0(stream, header)


def bomb(file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("positions.npy", b"")
        archive.infolist()[0].file_size = 10**12


def long_directory(file):
    with file.open("wb") as stream:
        stream.write(b"PK\x03\x04")
        stream.seek(3 << 30)
        stream.write(struct.pack("<4s4H2LH", b"PK\x05\x06", 0, 0, 1, 1, 3 << 30, 0, 0))


def workbook(rows="", styles="", claimed=None):
    """Makes a workbook with more XML in its sheet, and in a part of its own."""

    def make(file):
        book, plain = openpyxl.Workbook(), io.BytesIO()
        book.active.append(HEADER.strip().split(","))
        book.save(plain)
        with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
            for name in old.namelist():
                text = old.read(name).decode()
                new.writestr(name, text.replace("</sheetData>", f"{rows}</sheetData>"))
            new.writestr("xl/more.xml", styles)
            if claimed is not None:
                new.infolist()[-1].file_size = claimed

    return make


ENTITIES = '<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><a>&b;</a>'
CASES = {
    "large.xlsx": (sparse, "the limit is 32,000,000"),
    "bomb.xlsx": (workbook(claimed=10**12), "the limit is 100,000,000"),
    "liar.xlsx": (workbook(styles=" " * 10**7, claimed=10), "damaged"),
    "entities.xlsx": (workbook(styles=ENTITIES), "document type"),
    "styles.xlsx": (workbook(styles="<a>" + "<xf/>" * 200_001), "the limit is 200,000"),
    "sheets.xlsx": (workbook(styles="<a>" + "<sheet/>" * 101), "sheets; the limit is 100"),
    "deep.xlsx": (workbook(styles="<t>" * 10**6), "levels of XML; the limit is 100"),
    "row.xlsx": (workbook(f"<row>{'<c/>' * 10**6}</row>"), "in one row; the limit is 100,000"),
    "cells.xlsx": (workbook('<row><c r="XFD1"/></row>' * 2000), "the limit is 25,000,000"),
    "rows.xlsx": (workbook('<row r="999999999999"/>'), "the limit is 1,048,576"),
    "large.csv": (sparse, "the limit is 32,000,000"),
    "lines.csv": ("\n" * 1_000_001, "the limit is 1,000,000"),
    "line.csv": (HEADER + "1," * 10**6, "line 2: 2,000,000 characters"),
    "columns.csv": (HEADER.strip() + ",a" * 200, "207 columns; the limit is 200"),
    "rows.csv": (HEADER + ROW * 100_001, "line 100002: the limit is 100,000 contacts"),
    "large.yaml": (sparse, "the limit is 64,000,000"),
    "laughs.yaml": ("a0: &a0 x\n" + LAUGHS, "2,000,000 values, with every alias"),
    "merges.yaml": ("a0: &a0 {k: 1}\n" + MERGES, "2,000,000 values, with every alias"),
    "echoes.yaml": (f"[&a 0.{'1' * 10**6}{', *a' * 10**5}]", "64,000,000 characters, with every"),
    "deep.yaml": ("[" * 30 + "]" * 30, "nesting is 20 levels"),
    "deeper.yaml": ("[" * 10**6, "nesting"),
    "patches.yaml": (
        f"version: 1\ncontacts: [&c {{patch: {CORNERS}, normal: [0, 0, 1], mu: 1}}{', *c' * 100}]",
        "101,000 contacts; the limit is 100,000",
    ),
    "deep.json": ("[" * 10**6, "nesting is 20 levels"),
    "wide.json": ("[" + "[]," * 2 * 10**6 + "0]", "2,000,000 values"),
    "boastful.npy": (boastful, "has 0 bytes, but its shape"),
    "bomb.npz": (bomb, "unpacks to 1,000,000,000,000 bytes"),
    "directory.npz": (long_directory, "its directory has"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the cap and sparse files are Linux's")
def test_every_limit_is_stated_under_a_memory_cap(tmp_path):
    for name, (content, _) in CASES.items():
        if callable(content):
            content(tmp_path / name)
        else:
            (tmp_path / name).write_text(content)
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, tmp_path], capture_output=True, text=True, timeout=300
    )
    for file in tmp_path.iterdir():
        file.unlink()
    assert run.returncode == 0, run.stderr
    said = json.loads(run.stdout)
    for name, (_, message) in CASES.items():
        assert message in said[name]
