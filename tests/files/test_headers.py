"""Tables as other programs write them: their headings, units, vectors, gaps and footnotes."""

import csv
import io
import math
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import graspopt as go
from graspopt import files

HEADER = "x,y,z,nx,ny,nz,mu"
ROWS = "0.5,0.25,0.125,-1,-2,-3,0.8\n-0.5,0,0.75,1,0,0,0.2\n"
MILLIMETRES = "500,250,125,-1,-2,-3,0.8\n-500,0,750,1,0,0,0.2\n"
CLEAN = f"{HEADER}\n{ROWS}"
NAMED = "name," + CLEAN.replace("\n", "\npad,", 2)
CONTACTS = (
    go.Contact((0.5, 0.25, 0.125), (-1, -2, -3), 0.8),
    go.Contact((-0.5, 0, 0.75), (1, 0, 0), 0.2),
)


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "t.csv").write_text(content, encoding="utf-8")
        return files.load_table(tmp_path / "t.csv", **options)

    with warnings.catch_warnings():
        warnings.simplefilter("error", go.GraspWarning)
        yield load


def extra(heading, first="1", second="2", table=CLEAN):
    lines = zip(table.splitlines(), (heading, first, second), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


def packed(form, separator=",", header=("position", "normal", "mu")):
    rows = (row.split(",") for row in ROWS.split())
    cells = ([form.format(*row[:3]), form.format(*row[3:6]), row[6]] for row in rows)
    return "\n".join(separator.join(row) for row in (header, *cells))


@pytest.mark.parametrize(
    "header",
    [
        "x_pos,y_pos,z_pos,x_normal,y_normal,z_normal,friction_coeff",
        '"Points:0","Points:1","Points:2","Normals:0","Normals:1","Normals:2","mu"',
        "Points_0,Points_1,Points_2,Normals_0,Normals_1,Normals_2,COF",
        "pos_1,pos_2,pos_3,normal_1,normal_2,normal_3,mu [1]",
        "position[0],position[1],position[2],n[0],n[1],n[2],Coefficient of friction",
        "Position (X),Position (Y),Position (Z),Normal (X),Normal (Y),Normal (Z),mu",
        "%field.pose.position.x,field.pose.position.y,field.pose.position.z,a/normal/x,ny,nz,mu",
        "contactX,contactY,contactZ,contactNormalX,contactNormalY,contactNormalZ,mu_s",
        "x (meters),y [Metres],z in m,nx (unitless),ny,nz,mu (dimensionless)",
        f"{HEADER}\nm,m,m,,,,",
        f"{HEADER}\n-,-,-,-,-,-,",
        f"Run 7 (in the lab, in May)\n{HEADER}",
        f"{HEADER}\n[m],(m),meters,[-],1,-,n/a",
        f"{HEADER}\nf64,double,<dbl>,f64,f64,f64,f64",
        f"{HEADER}\nPosition X,Position Y,Position Z,Normal X,Normal Y,Normal Z,Friction",
        "Position,,,Normal,,,Friction\nx,y,z,x,y,z,",
        "Position,,,Normal,,,\nX,Y,Z,X,Y,Z,mu",
        "position,position,position,normal,normal,normal,mu\n0,1,2,0,1,2,Unnamed: 6_level_1",
        "Position (world),,,Normal,,,\nx,y,z,x,y,z,mu",
        "x,y,z,x_n,y_n,z_n,mu",
        "x,y,z_pos,nx,ny,z_normal,mu",
        f"Geometry,,,,,,Material\n{HEADER}",
        f"Position and normal of each pad\nRun 7\n# {HEADER}",
        f"Position,Normal\nRun 7\n{HEADER}",
        f"Run 7,3 May\n{HEADER}",
        f"position of the pads\n{HEADER}",
    ],
)
def test_other_programs_headers_name_the_same_columns(load, header):
    assert load(f"{header}\n{ROWS}").contacts == CONTACTS


@pytest.mark.parametrize(
    "header",
    [
        "x (millimeters),y_millimetres,z..mm.,nx,ny,nz,mu",
        '"x, mm",y (in mm),z/mm,nx,ny,nz,mu',
        f"{HEADER}\nmm,mm,mm,,,,",
        f"mm,mm,mm,,,,\n{HEADER}",
        f"Position (mm),,,Normal,,,\n{HEADER}",
        "Pad location (mm),,,Pad normal,,,mu\nx,y,z,x,y,z,",
        "Position [mm],,,Normal,,,mu\nx,y,z,x,y,z,",
        "Position,,,Normal,,,mu\nx,y,z,x,y,z,\nmm,mm,mm,-,-,-,-",
        f"Position X (mm),Position Y (mm),Position Z (mm),,,,\n{HEADER}",
        f"{HEADER}\nalong the jaw (mm),across (mm),up (mm),,,,",
    ],
)
def test_a_unit_counts_wherever_the_header_gives_it(load, header):
    assert load(f"{header}\n{MILLIMETRES}").contacts == CONTACTS


def test_the_unit_of_a_property_above_the_header_is_not_a_columns(load):
    grasp = load("radius,30,mm,,,,\nmu,name,x,y,z,nx,ny,nz\n0.2,,-0.5,0,0.75,1,0,0")
    assert grasp.contacts == CONTACTS[1:]


TITLES = [
    "Position,,,Normal,,,",
    "Position,Normal\nTaken on 2024-01-05 at 10:30",
    "position,position,position,normal,normal,normal,friction",
    "Position (object frame),,,Normal (inward),,,",
    "Position [m],,,Normal [m],,,",
    "Bolt (M8),,,,,,",
    "Bar of 30 mm,,,,,,",
    '"Ball, r = 3 cm",,,,,,',
    "Height,12 cm,,,,,",
    "Plug in,,,,,,",
    "Max load 20 N,,,,,,",
    "Length,m,Force,N,,,",
    "Name,Cup,,,,,",
    "Geometry,,,,,,Material,Limits",
]


@pytest.mark.parametrize("title", TITLES)
def test_a_title_above_a_complete_header_changes_nothing(load, title):
    indexed = "," + CLEAN.replace("\n", "\n7,", 2)
    for table in (CLEAN, f"# {CLEAN}", indexed):
        for separator in ",;\t":
            assert load(f"{title}\n{table}".replace(",", separator)).contacts == CONTACTS
    assert load(f"{title}\n{packed('[{} {} {}]')}").contacts == CONTACTS


@pytest.mark.parametrize("title", ["Diameter (mm),,,,,,", "Position (mm),0,0,30,,,"])
def test_a_unit_in_a_title_is_warned_of_and_not_applied(load, title):
    with pytest.warns(go.GraspWarning, match="line 1: .* speaks of mm"):
        assert load(f"{title}\n{CLEAN}").contacts == CONTACTS


def test_the_upper_row_names_a_column_that_the_lower_leaves_empty(load):
    assert load(f"Position,,,Normal,,,Friction\nx,y,z,nx,ny,nz,\n{ROWS}").contacts == CONTACTS


def test_the_first_of_two_columns_of_names_is_read(load):
    with pytest.warns(go.GraspWarning, match="'finger name', 'adhesive'"):
        grasp = load(extra("contact name,finger name,adhesive", "a,thumb,no", "b,index,no"))
    assert [each.name for each in grasp.contacts] == ["a", "b"]


def test_the_upper_row_says_which_axes_are_the_position(load):
    text = "Force,,,Normal,,,Position,,,mu\nx,y,z,x,y,z,x,y,z,\n7,8,9,1,0,0,-0.5,0,0.75,0.2"
    with pytest.warns(go.GraspWarning, match="'force x', 'force y', 'force z'"):
        assert load(text).contacts == CONTACTS[1:]


SAME = {
    "list": packed('"[{}, {}, {}]"'),
    "list without quotes": packed("[{}, {}, {}]"),
    "tuple between spaces": packed("({}, {}, {})", " "),
    "numpy": packed("[ {}  {} {} ]"),
    "numpy scalars": packed('"[np.float64({}), np.float64({}), np.float64({})]"'),
    "array": packed('"array([{}, {}, {}], dtype=float32)"'),
    "bare": packed("{} {} {}", header=("xyz", "Normals", "mu")),
    "matlab": packed("[{};{};{}]", "\t", ("position (x, y, z) [m]", "normal", "mu")),
    "decimal commas": packed("({} {} {})", ";").replace(".", ","),
    "one vector": 'x,y,z,normal,mu\n0.5,0.25,0.125,"-1,-2,-3",0.8\n-0.5,0,0.75,"1,0,0",0.2',
    "markdown": "".join(
        f"| {x.replace(',', ' | ')} |\n" for x in (HEADER, "---," * 6 + ":-:", *ROWS.split())
    ),
    "R": CLEAN.replace("\n0", '\n"1",0').replace("\n-", '\n"2",-').replace(",", "\t"),
    "pandas with two rows": ",pos,pos,pos,normal,normal,normal,mu\n,x,y,z,x,y,z,\nid,,,,,,,\n"
    + "".join(f"{i},{row}\n" for i, row in enumerate(ROWS.split())),
    "footnote": f"{CLEAN}\n* Measured dry, at room temperature\nSource: rig 2,,,,,,\n",
    "full-width digits": CLEAN.replace("-0.5", "－０．５"),
    "sentence": f"{CLEAN}Friction is a guess.",
    "count": f"{CLEAN}(2 rows)",
    "footnote between spaces": f"{CLEAN}Note: mean of 3 runs".replace(",", " "),
}


@pytest.mark.parametrize("form", SAME)
def test_vectors_rules_and_footnotes_leave_the_contacts_as_they_are(load, form):
    assert load(SAME[form]).contacts == CONTACTS


@pytest.mark.parametrize("cell", ["NA", "NaN", "nan", "N/A", "#N/A", "null", "None", "<NA>", "-"])
def test_a_missing_value_is_the_default_only_where_there_is_one(load, cell):
    text = extra("torsion,min_force,max_force", f"{cell},{cell},{cell}", "0.5,1,2")
    first, second = load(text).contacts
    assert first == CONTACTS[0] and (second.torsion, second.max_force) == (0.5, 2)
    with pytest.raises(go.InputError, match=r"line 3, column 7 \(mu\)"):
        load(CLEAN.replace("0.2\n", f"{cell}\n"))


@pytest.mark.parametrize(
    "headings",
    [
        "normal_force,mean_force,x_force,max_torque",
        "time,frame,version,tension",
        "x_pos,position,normal,cof",  # the plain names are there too
        "point_1,point_2,n,norm",
        "note,note,id,mu2",
    ],
)
def test_other_columns_are_named_once_in_one_warning(load, headings):
    with pytest.warns(go.GraspWarning) as caught:
        assert load(extra(headings, "1,2,3,4", "5,6,7,8")).contacts == CONTACTS
    [warning] = caught
    assert all(str(warning.message).count(repr(x)) == 1 for x in headings.split(","))


@pytest.mark.parametrize(
    "heading",
    ["max_froce", "Max Forces", "mx_forse", "max_fawce", "min_frc", "tortion", "torsional", "nmae"],
)
def test_a_misspelt_column_is_refused(load, heading):
    with pytest.raises(go.InputError, match=r"column 8: .* did you mean"):
        load(extra(heading))


@pytest.mark.parametrize("heading", ["Fmax (newtons)", "force_max", "Maximum normal force"])
def test_a_limit_by_another_name_is_kept(load, heading):
    assert [each.max_force for each in load(extra(heading)).contacts] == [1, 2]


def test_a_heading_spans_both_limits(load):
    [first, _] = load(",,,,,,,Force (N),\n" + extra("min,max", "1,2", "3,4")).contacts
    assert (first.min_force, first.max_force) == (1, 2)


def test_planar_tables_take_vectors_and_other_columns(load):
    contact = go.Contact((1, 2), (0, 1), 0.5)
    assert load('position,normal,mu\n"(1, 2)","(0, 1)",0.5').contacts == (contact,)
    with pytest.warns(go.GraspWarning, match="'note', and read the grasp as planar"):
        assert load("x,y,nx,ny,mu,note\n1,2,0,1,0.5,dry").contacts == (contact,)


REFUSED = [
    (f"a,b,c,d,e,f,g\n{ROWS}", "line 1: the headings are 'a', 'b', .*; expected"),
    (f"A title of ten words is not the header here\na;b;c\n{ROWS}", "line 2: the headings are 'a'"),
    (f"# a b c d e f g\n{ROWS}", "line 1: the headings are 'a'"),
    (f"a,b,c,d,e,f,mu\n{ROWS}", "line 1: the headings are 'a'"),
    (f"0,1,2,3,4,5,6\n{ROWS}", "line 1: the columns are only numbered"),
    ("x,1,2\ny,0,0\nz,0,0\nnx,1,1\nny,0,0\nnz,0,0\nmu,1,1", "run down the first column"),
    ("A title\n" * 200 + CLEAN, "first 200 lines, which is the limit"),
    (f"x,y,z,x,y,z,mu\n{ROWS}", 'column 4: "x" is in column 1 too'),
    (CLEAN.replace("x,y,z", "com.pos.x,com.pos.y,com.pos.z"), 'no column "x", "y", "z"'),
    (f"p0,p2,p3,nx,ny,nz,mu\n{ROWS}", 'no column "x", "y", "z"'),
    (f"{HEADER}\nft,ft,ft,,,,\n{ROWS}", "line 2, column 1: the unit of 'x' is 'ft'"),
    (f"Position (ft),,,,,,\n{CLEAN}", "column 1: the unit of .* is 'ft'"),
    (f"ft,ft,ft,,,,\n{CLEAN}", "column 1: the unit of .* is 'ft'"),
    (",,,,,,,(kN)\n" + extra("max_force"), "column 8: the unit of .*; expected N"),
    (f"{HEADER}\nmm,m,m,,,,\n{ROWS}", "y is in m, but that of x is mm"),
    (f"x (m),y,z,nx,ny,nz,mu\nmm,,,,,,\n{ROWS}", "line 2, column 1: .* the heading says m"),
    (f"{HEADER}\nmm,mm,mm\n{ROWS}".replace(",", " "), "line 2: .* row of units"),
    (f"{HEADER}\nNA,NA,NA,NA,NA,NA,NA\n{ROWS}", r"line 2, column 1 \(x\): 'NA' is not"),
    (NAMED.replace("\n", "\nthumb,,,,,,,\n", 1), r"line 2, column 2 \(x\): the cell is empty"),
    (NAMED.replace("\n", "\nthumb,,1,,,,,\n", 1), r"line 2, column 2 \(x\): the cell is"),
    (packed("[{} {} {} 1]"), "line 2, column 1: .* not a vector of 3 numbers"),
    (packed("[{} {} {}]") + "\n[1 2],[1 0],1", "line 4, column 1: .* not a vector of 3"),
    (packed("[{} {} {}]") + "\n[1 2 3", "line 4, column 2: the row has 1 cell"),
    (packed("{},{},{}"), "put brackets or quotes around each vector"),
    (packed("[{} {} nan]"), r"line 2, column 1 \(z\): 'nan' is not"),
    (f"{CLEAN}The next pad is worn\n{ROWS}", "line 4, .* a note goes below the contacts"),
    (f"{CLEAN}0.5,0.25", "line 4, column 3: the row has 2 cells"),
    (f"{NAMED}ring tip", "line 4, column 2: the row has 1 cell"),
    (f"{NAMED}ring tip,0.5", "line 4, column 3: the row has 2 cells"),
    (f"{NAMED}ring;0.5;0;0;1;0;0;0.2", "line 4, column 2: the row has 1 cell"),
    (f"{NAMED}ring,NA,NA,NA,NA,NA,NA,NA", r"line 4, column 2 \(x\)"),
    (extra("max_force", "#DIV/0!"), r"column 8 \(max_force\): '#DIV/0!' is not"),
    ("x,y,height,nx,ny,mu\n1,2,3,0,1,1", 'no column "z", "nz".*if the grasp is planar'),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_what_is_ambiguous_is_refused_with_its_cause(load, content, message):
    with pytest.raises(go.InputError, match=message) as error:
        load(content)
    assert "no header" not in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{CLEAN}Measured by the night shift", "line 4: left out 'Measured by .* as a footnote"),
        (f"{NAMED}left: ring,0.5", "line 4: left out 'left: ring 0.5' as a footnote"),
        (f"{CLEAN}* All lengths in inches", "line 4: .* speaks of in, but .* read in metres"),
        (f"{CLEAN}All dimensions are centimetres.", "line 4: .* speaks of cm"),
        (f"{CLEAN}* inches", "line 4: .* speaks of in"),
        (f"Units in cm\n{CLEAN}", "line 1: .* speaks of cm"),
        (f"# units: cm\n{CLEAN}", "line 1: .* speaks of cm"),
        (f"{HEADER}\n# cm,cm,cm\n{ROWS}", "line 2: .* speaks of cm"),
    ],
)
def test_words_that_may_matter_are_warned_of(load, content, message):
    with pytest.warns(go.GraspWarning, match=message):
        assert len(load(content).contacts) == 2


NUMBERS = st.floats(-1e3, 1e3).map(lambda x: round(x, 5))
CONTACT_ROWS = st.tuples(
    st.tuples(NUMBERS, NUMBERS, NUMBERS),
    st.tuples(NUMBERS, NUMBERS, NUMBERS).filter(any),
    st.floats(0, 2),
    st.none() | st.floats(0, 1e6),
)


@pytest.mark.filterwarnings("ignore::graspopt.GraspWarning")
@settings(max_examples=120)
@given(
    rows=st.lists(CONTACT_ROWS, min_size=1, max_size=2),
    style=st.sampled_from(["{v}_{x}", "{x} {v}", "{v}:{i}", "{v}[{i}]", "two rows", "one cell"]),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    unit=st.sampled_from([("", 1), ("mm", 1e-3), ("inches", 0.0254)]),
    order=st.permutations(["position", "normal", "mu", "max_force", "remark"]),
    footnote=st.sampled_from(["", "* dry", "Taken from the second run"]),
)
def test_any_mixture_of_these_forms_is_read_back(
    tmp_path_factory, rows, style, separator, mark, unit, order, footnote
):
    def text(value):
        return "NA" if value is None else f"{value:.17e}".replace(".", mark)

    columns = []
    for key in order:
        if key in ("position", "normal"):
            vectors = [row[key == "normal"] for row in rows]
            below = unit[0] * (key == "position")
            if style == "one cell":
                columns.append(["", key, below, *(f"[{' '.join(map(text, v))}]" for v in vectors)])
                continue
            for i, x in enumerate("xyz"):
                top = (
                    [key * (i == 0), x]
                    if style == "two rows"
                    else ["", style.format(v=key, x=x, i=i)]
                )
                columns.append([*top, below, *(text(v[i]) for v in vectors)])
        else:
            cells = (text(row[2 + (key == "max_force")]) for row in rows)
            columns.append(["", key, "", *(["so, so"] * len(rows) if key == "remark" else cells)])
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerows(zip(*columns, strict=True))
    file = tmp_path_factory.getbasetemp() / "mixture.csv"
    file.write_bytes((stream.getvalue() + footnote).encode())
    for contact, (position, normal, mu, most) in zip(
        files.load_table(file).contacts, rows, strict=True
    ):
        assert contact.position.tolist() == [unit[1] * x for x in position]
        assert contact.normal * math.hypot(*normal) == pytest.approx(normal)
        assert (contact.mu, contact.max_force) == (mu, math.inf if most is None else most)
