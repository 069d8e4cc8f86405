import csv
import io

import numpy as np
import pytest

import graspopt as go
from graspopt import files

HEADER = "x,y,z,nx,ny,nz,mu"
ROWS = "0.03,0,0,-1,0,0,0.8\n-0.03,0,0,1,0,0,0.2\n"
CLEAN = f"{HEADER}\n{ROWS}"
PINCH = (go.Contact((0.03, 0, 0), (-1, 0, 0), 0.8), go.Contact((-0.03, 0, 0), (1, 0, 0), 0.2))


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        file = tmp_path / "t.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return files.load_table(file, **options)

    return load


def savetxt(**options):
    text = io.StringIO()
    np.savetxt(text, np.loadtxt(io.StringIO(ROWS), delimiter=","), **options)
    return text.getvalue()


def with_column(heading, first, second):
    lines = zip((heading, first, second), CLEAN.splitlines(), strict=True)
    return "".join(f"{cell},{line}\n" for cell, line in lines)


SAME = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "a title in a code page": f"Захват, März\n{CLEAN}".encode("cp1251", "replace"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "runs of tabs": HEADER.replace(",", "\t\t") + "\n" + ROWS.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": HEADER + '\n"0,03",0,0,-1,0,0,"0,8"\n"-0,03",0,0,1,0,0,"0,2"',
    "case and spacing": f" X , Y,Z, Normal X,n_y,NZ , µ\n{ROWS}",
    "title and empty rows": f'sep=,\nRun "7, x y\n2031 1 2 3\n,,,\n\n{HEADER}\n\n,,,,,,\n{ROWS}\n',
    "comments": f'# x y z nx ny nz mu\n{HEADER}\n# 5" disc\n#0.5,0,0,1,0,0,1\n{ROWS}',
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "pandas index": with_column("", 0, 1),
    "pandas index read back": with_column("Unnamed: 0", 0, 1),
    "printed frame": with_column("", 0, 1).replace(",", "  "),
    "savetxt": savetxt(header=HEADER.replace(",", " ")),
    "savetxt with commas above": savetxt(header=f"A title\n{HEADER}"),
    "savetxt with commas below": savetxt(header=HEADER.replace(",", " "), delimiter=", "),
    "other order": "mu,nz,ny,nx,z,y,x\n0.8,0,0,-1,0,0,3e-2\n0.2,0,0,1,0,0,−.03\n",
    "units": "x (cm) y [cm] z_cm nx ny nz mu (-)\n3 0 0 -1 0 0 0.8\n-3 0 0 1 0 0 0.2",
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_gives_the_clean_grasp(load, form):
    assert load(SAME[form]).contacts == PINCH


REFUSED = [
    ("", "t.csv is empty"),
    (ROWS, "line 1: numbers with no header"),
    (ROWS + CLEAN, "line 1: numbers above the header"),
    (HEADER, "line 1: there are no contacts"),
    (CLEAN + CLEAN, "line 4: a second header"),
    (CLEAN.replace("nz", "w"), 'line 1: the header has no column "nz"'),
    (CLEAN.replace("z", "w"), 'no column "z", "nz"'),
    (CLEAN.replace("mu", "w"), 'no column "mu".*--mu'),
    (with_column("X", 1, 2), 'column 2: "x" is in column 1 too'),
    (with_column("max_forse", 1, 2), 'column 1: .* did you mean "max_force"'),
    (with_column("max_force (lbf)", 1, 2), "column 1: the unit of .* expected N"),
    (with_column("name", "#1", "#2"), "line 2, column 1: '#1' may be a cell"),
    (with_column("torsion", 0, -1), r"line 3, column 1 \(torsion\): '-1' is negative"),
    (with_column("min_force,max_force", "0,1", "2,1"), "line 3, column 2 .* below min_force"),
    (with_column("max_force", '"1,500"', 1), "line 2, column 1 .* may be 1.5 or 1500"),
    (with_column("name", "a", "b") + "Total,,,,,,,", r"line 4, column 2 \(x\): the cell is empty"),
    (with_column("", 0, 1) + "Summe,0,0,0,0,0,0,1.0", "line 4: this looks like totals"),
    (CLEAN.replace("0.03,0,0,-1", "#N/A,0,0,-1"), "line 2, column 1: '#N/A'"),
    (CLEAN.replace("0.2", "nan"), r"line 3, column 7 \(mu\): 'nan' is not"),
    (CLEAN.replace("0.2", "1e999"), "'1e999' is not a finite number"),
    (CLEAN.replace("0.2", "1_0"), "'1_0' is not"),
    (CLEAN.replace("0.2", "0,2"), "line 3, column 8: .* decimal commas need semicolons"),
    (CLEAN.replace("0,0,0.2", "0,0.2"), "line 3, column 7: the row has 6 cells"),
    (CLEAN.replace(",1,", ",0,"), "line 3, column 4 .* zero length"),
    (CLEAN.replace("\n", ",name\n", 1).replace("0.8", '0.8,"a'), "line 2, column 8: a quote"),
    ("x;y;z;nx;ny;nz;mu\n1.250;0;0,5;-1;0;0;0,8", "line 2, column 1 .* may be 1.25 or 1250"),
    ("x y z nx ny nz mu name\n1 0 0 1 0 0 1 left tip", "put quotes around a name"),
    ("x,y,z,,nx,ny,nz,mu\n1,0,0,5,1,0,0,1", "line 2, column 4: '5' has no heading"),
    ("x (mm),y (m),z,nx,ny,nz,mu\n" + ROWS, "column 2: y is in m, but that of x is mm"),
    (with_column("torsion", 1, 1).replace(",x,", ",x (mm),"), "torsion .* in m or in mm"),
    (b"PK\x03\x04", "damaged workbook"),
    (b"\xd0\xcf\x11\xe0", "an .xls workbook, or one with a password"),
    (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_what_is_missing_or_ambiguous_is_refused_by_its_place(load, content, message):
    with pytest.raises(go.InputError, match=message) as error:
        load(content)
    assert str(error.value).startswith("t.csv")


@pytest.mark.parametrize(
    ("cell", "mu", "decimal", "value"),
    [
        ("1,500", "0,5", None, 1.5),
        ("1.500", "0.5", None, 1.5),
        ("1.500", "0,5", ",", 1500),
        ("1,500", "0.5", ".", 1500),
        ("1.500,5", "0,5", None, 1500.5),
        ("1\xa0500,5", "0,5", None, 1500.5),
        ("", "1", None, np.inf),
        ("Inf", "1", None, np.inf),
    ],
)
def test_the_other_cells_or_the_caller_settle_the_decimal_mark(load, cell, mu, decimal, value):
    grasp = load(f"x;y;z;nx;ny;nz;mu;max_force\n1;0;0;1;0;0;{mu};{cell}", decimal=decimal)
    assert grasp.contacts[0].max_force == value


def test_the_unit_scales_positions_torsion_and_center_but_not_forces(load):
    text = "x y z nx ny nz torsion min_force\n30 0 0 1 0 0 5 2\n-30 0 0 -1 0 0 0 0"
    grasp = load(text, unit="mm", mu=0.5, center=(0, 0, 10), outward_normals=True)
    assert grasp.contacts[0] == go.Contact(
        (0.03, 0, 0), (-1, 0, 0), 0.5, torsion=0.005, min_force=2
    )
    assert grasp.center == pytest.approx([0, 0, 0.01])


def test_a_table_without_z_is_planar(load):
    grasp = load("x,y,nx,ny,mu\n1,0,-1,0,0.5\n-1,0,1,0,0.5")
    assert grasp.solve((0, -2, 0)).normal_forces == pytest.approx([2, 2])


def test_names_are_kept_as_text(load):
    grasp = load(with_column("name", '"#1, ""a""\nb"', "007"))
    assert [contact.name for contact in grasp.contacts] == ['#1, "a"\nb', "007"]
    russian = with_column("name", "палец", "").encode("cp1251")
    assert [c.name for c in load(russian, encoding="cp1251").contacts] == ["палец", None]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_column("note", "a", "b"), "left out the column 'note'"),
        (with_column("name", "é", "b").encode("cp1252"), "Windows-1252; if the name 'é'"),
        (CLEAN.replace("0.03", "30"), "millimetres"),
        (f"{HEADER}\n1,0,0,1,0,0,1\n-1,0,0,-1,0,0,1", "give --outward-normals"),
    ],
)
def test_what_is_usable_but_doubtful_is_warned_of(load, content, message):
    with pytest.warns(go.GraspWarning, match=message):
        assert len(load(content).contacts) == 2


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\n=1"])
def test_no_exported_cell_starts_a_formula(tmp_path, name):
    grasp = go.Grasp.from_arrays(
        [c.position for c in PINCH], [c.normal for c in PINCH], (0.8, 0.2), name=[name, "é"]
    )
    file = files.save_forces(grasp.solve(go.weight(1.0)), tmp_path / "forces.csv")
    with file.open(encoding="utf-8-sig", newline="") as stream:
        first, second = csv.DictReader(stream)
    assert first["name"].replace("'", "") == name and second["name"] == "é"
    for cell in first["name"].replace("\n", ";").split(";"):
        assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert float(first["fx"]) == pytest.approx(-9.81 / 0.4)
