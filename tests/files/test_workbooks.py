"""Workbooks, written by XlsxWriter where the reader is under test."""

import contextlib
import datetime
import io
import math
import re
import warnings
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

import graspopt as go
from graspopt import files

HEADER = ["x", "y", "z", "nx", "ny", "nz", "mu", "max_force"]
ROWS = [[0.03, 0, 0, -1, 0, 0, 0.8, 1.234], [-0.03, 0, 0, 1, 0, 0, 0.2]]
PINCH = (
    go.Contact((0.03, 0, 0), (-1, 0, 0), 0.8, max_force=1.234),
    go.Contact((-0.03, 0, 0), (1, 0, 0), 0.2),
)


def fill(sheet, rows=(HEADER, *ROWS), top=0, left=0):
    for number, row in enumerate(rows, top):
        sheet.write_row(number, left, row)
    return sheet


@pytest.fixture
def book():
    return xlsxwriter.Workbook(io.BytesIO(), {"in_memory": True})


@pytest.fixture
def load(book, tmp_path):
    def load(**options):
        if not book.fileclosed:
            book.close()
        (tmp_path / "t.xlsx").write_bytes(book.filename.getvalue())
        return files.load_table(tmp_path / "t.xlsx", **options)

    with warnings.catch_warnings():
        warnings.simplefilter("error", go.GraspWarning)
        yield load


def edited(content, edit):
    """A workbook whose parts have passed through `edit(name, bytes)`."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(name, old.read(name)))
    return result.getvalue()


def test_a_table_is_found_among_notes_and_hidden_sheets(book, load):
    book.add_worksheet("Read me").write("A1", "The contacts are on the third sheet")
    fill(book.add_worksheet("Old"), [HEADER, ROWS[0]]).hide()
    sheet = fill(book.add_worksheet("Pads"), top=4, left=2)
    sheet.write("A1", "Run 7")
    sheet.write("C9", "* Measured dry")
    sheet.write_blank("Z5000", None, book.add_format({"bold": True}))
    assert load().contacts == PINCH
    assert load(sheet="Old").contacts == PINCH[:1]


def test_a_hidden_sheet_is_not_read_in_silence(book, load):
    fill(book.add_worksheet("New"), [["x", "y", "z", "i", "j", "k", "mu"], ROWS[1]])
    fill(book.add_worksheet("Old")).hide()
    with pytest.warns(go.GraspWarning, match="sheet 'Old': hidden, but read"):
        assert load().contacts == PINCH


def test_two_sheets_of_contacts_need_a_choice(book, load):
    fill(book.add_worksheet("Left"))
    fill(book.add_worksheet("Right"), [HEADER, ROWS[1]])
    with pytest.raises(go.InputError, match=r"'Left', 'Right' all hold contacts.*--sheet"):
        load()
    with pytest.raises(go.InputError, match='did you mean "Right"'):
        load(sheet="right")
    assert load(sheet="Right").contacts == PINCH[1:]


def test_merged_cells_count_for_all_that_they_span(book, load):
    rows = [[*"xyzxyz"], [30, 0, 0, -1, 0, 0, 0.8], [-30, 0, 0, 1, 0, 0, 0.2]]
    sheet = fill(book.add_worksheet(), rows, top=1)
    texts = {"A1:C1": "Position (mm)", "D1:F1": "Normal", "G1:G2": "mu", "H1:H2": "max_force"}
    for cells, value in {**texts, "H3:H4": 20}.items():
        sheet.merge_range(cells, value)
    found = [(each.position[0], each.mu, each.max_force) for each in load().contacts]
    assert found == [(0.03, 0.8, 20), (-0.03, 0.2, 20)]


def test_numbers_may_be_text_or_the_saved_values_of_formulas(book, load):
    sheet = fill(book.add_worksheet())
    sheet.write_string("A2", " 0,03 ")
    sheet.write_formula("G3", "=G2/4", None, 0.2)
    sheet.write_formula("H3", "=NA()", None, "#N/A")
    assert load().contacts == PINCH


def test_lines_of_csv_in_one_column_are_split(book, load):
    lines = [";".join(map(str, row)) for row in (HEADER, ROWS[0], [*ROWS[1], ""])]
    book.add_worksheet().write_column("A1", lines)
    assert load().contacts == PINCH


def test_names_are_kept_as_text(book, load):
    names = ["#1", 7, "a\x1b_b", "NA"]
    fill(book.add_worksheet(), [["name", *HEADER], *([name, *ROWS[0]] for name in names)])
    assert [each.name for each in load().contacts] == list(map(str, names))


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        ("H3", "=H2*2", r"cell H3 \(max_force\): '=H2\*2' is a formula with no saved value"),
        ("H3", "1.500", "cell H3 .* may be 1.5 or 1500"),
        ("G3", True, r"cell G3 \(mu\): 'True' is not"),
        ("G3", datetime.date(2031, 2, 1), "cell G3 .* is a date"),
        ("B3", "", r"cell B3 \(y\): the cell is empty"),
        ("H1", "max_forse", 'cell H1: .* did you mean "max_force"'),
    ],
)
def test_a_refusal_names_the_sheet_and_the_cell(book, load, cell, value, message):
    style = book.add_format({"num_format": "d mmm" if isinstance(value, datetime.date) else "0"})
    fill(book.add_worksheet("Pads")).write(cell, value, style)
    with pytest.raises(go.InputError, match=f"t.xlsx, sheet 'Pads', {message}"):
        load()


def test_a_formula_with_no_value_is_not_an_empty_cell(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADER, ROWS[0], [*ROWS[1], "=H2"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(go.InputError, match=r"cell H3 .* no saved value"):
        files.load_table(tmp_path / "t.xlsx")


def test_a_calculated_zero_wrong_dimensions_and_any_name_are_read(book, tmp_path):
    fill(book.add_worksheet()).write_formula("B2", "=1-1")
    book.close()
    content = edited(
        book.filename.getvalue(),
        lambda _, xml: xml.replace(b' fullCalcOnLoad="1"', b"").replace(b"A1:H3", b"A1:B2"),
    )
    (tmp_path / "t.csv").write_bytes(content)
    assert files.load_table(tmp_path / "t.csv").contacts == PINCH


def test_hidden_rows_and_cells_with_no_heading_are_warned_of(book, load):
    sheet = fill(book.add_worksheet())
    sheet.set_row(2, options={"hidden": True})
    sheet.write("K2", "check this")
    with pytest.warns(go.GraspWarning) as caught:
        assert load().contacts == PINCH
    hidden, unheaded = (str(each.message) for each in caught)
    assert "row 3: hidden, but read" in hidden and "cell K1: left out" in unheaded


def test_another_kind_of_archive_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(go.InputError, match=r"not an \.xlsx workbook; save it as"):
        files.load_table(tmp_path / "t.ods")


@pytest.mark.filterwarnings("ignore::graspopt.GraspWarning")
@settings(max_examples=40)
@given(
    values=st.lists(st.integers(1, 10**9).map(lambda x: x / 1000), min_size=8, max_size=8),
    order=st.permutations(range(8)),
    corner=st.tuples(st.integers(0, 300), st.integers(0, 30)),
)
def test_stored_numbers_are_read_exactly_wherever_they_stand(
    tmp_path_factory, values, order, corner
):
    file = tmp_path_factory.getbasetemp() / "anywhere.xlsx"
    with xlsxwriter.Workbook(file) as book:
        fill(book.add_worksheet(), [[row[i] for i in order] for row in (HEADER, values)], *corner)
    [contact] = files.load_table(file).contacts
    assert [*contact.position, contact.mu, contact.max_force] == values[:3] + values[6:]


PIECES = [b"", b"0", b"-1", b"1e999", b"nan", b"9" * 30, b"A", b"XFD9", b"s", b"d", b"<", b"<f/>"]


@pytest.mark.filterwarnings("ignore::graspopt.GraspWarning")
def test_a_damaged_workbook_is_read_or_refused(book, tmp_path):
    sheet = fill(book.add_worksheet())
    sheet.write_formula("G3", "=G2/4", None, 0.2)
    sheet.merge_range("A5:C6", "* A note")
    book.close()
    whole, file = book.filename.getvalue(), tmp_path / "t.xlsx"

    @settings(max_examples=60)
    @given(
        st.randoms(use_true_random=True),
        st.sampled_from(["sheet1", "sheet1", "sheet1", "Strings", "workbook", "styles", "Types"]),
        st.sampled_from(PIECES),
    )
    def survives(chance, part, piece):
        def damage(name, xml):
            spans = [x.span() for x in re.finditer(rb'(?<=[">])[^"<> ]+(?=["<])|<\w+/>', xml)]
            start, stop = chance.choice(spans)
            return xml[:start] + piece + xml[stop:] if part in name else xml

        at = chance.randrange(len(whole))
        for content in (edited(whole, damage), whole[:at] + piece + whole[at + len(piece) :]):
            file.write_bytes(content)
            with contextlib.suppress(go.InputError):
                files.load_table(file)

    survives()


def saved(file, name):
    grasp = go.Grasp.from_arrays(
        [(0.1 + 0.2, 0, 0), (-0.3, 0, 0)], [(-1, 0, 0), (1, 0, 0)], (0.8, 0.2), name=[name, None]
    )
    return files.save_forces(grasp.solve(go.weight(1.0)), file)


def test_forces_are_written_as_exact_numbers(tmp_path):
    header, first, second = openpyxl.load_workbook(saved(tmp_path / "f.XLSX", "a")).active.values
    row = dict(zip(header, first, strict=True))
    assert (row["name"], row["x"], second[0]) == ("a", 0.1 + 0.2, None)
    assert math.isclose(row["normal_force"], 9.81 / 0.4, rel_tol=1e-6)


TRAPS = ["=1+1", "+A1", "@SUM(A1)", "#N/A", "007", "1e3", "TRUE", " a\r\n", "_x0041_", "<r>a</r>"]


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from(TRAPS) | st.text(st.characters(), min_size=1), min_size=1, max_size=2)
)
def test_any_name_is_written_as_text_and_unchanged(tmp_path_factory, parts):
    name = "".join(parts)
    with zipfile.ZipFile(saved(tmp_path_factory.getbasetemp() / "f.xlsx", name)) as archive:
        sheet = ElementTree.fromstring(archive.read("xl/worksheets/sheet1.xml"))
    cell = sheet.find(".//{*}c[@r='A2']")
    assert cell.get("t") == "inlineStr" and sheet.find(".//{*}f") is None
    text = "".join(cell.itertext())  # in which the format spells a character as _xHHHH_
    assert re.sub("_x([0-9A-Fa-f]{4})_", lambda x: chr(int(x[1], 16)), text) == name


def test_a_name_too_long_for_a_cell_is_refused_rather_than_cut(tmp_path):
    with pytest.raises(go.InputError, match="32,767 characters"):
        saved(tmp_path / "f.xlsx", "a" * 40_000)
    assert not list(tmp_path.iterdir())
