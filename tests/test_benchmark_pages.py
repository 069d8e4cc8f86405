import pytest

from benchmarks import headlines, page
from benchmarks.report import Table

TABLE = Table("New", r"A path, C:\1.", ["a", "b"], [[1, 2]])


def section(name, text="old\n"):
    return f"<!-- benchmark {name} -->\n{text}<!-- end -->\n"


def test_writing_a_topic_changes_only_its_section(tmp_path):
    (tmp_path / "a.md").write_text(first := section("machine", page.machine() + "\n"))
    before, after = "Prose.\n" + section("one"), "More.\n" + section("two_more")
    (tmp_path / "b.md").write_text(before + section("two") + after)
    page.write_topic("two", [TABLE], tmp_path)
    new = f"\n{TABLE.markdown()}\nCommand: `python -m benchmarks two`\n\n"
    assert (tmp_path / "b.md").read_text() == before + section("two", new) + after
    assert (tmp_path / "a.md").read_text() == first


def test_a_topic_from_other_hardware_says_so(tmp_path):
    (tmp_path / "a.md").write_text(section("machine", "An abacus\n") + section("one"))
    page.write_topic("one", [TABLE], tmp_path)
    assert f"({page.machine()[:-1]})" in page.sections(tmp_path)["one"][1]


@pytest.mark.parametrize("text", [section("one") * 2, "<!-- benchmark a -->\n" + section("b")])
def test_a_repeated_or_open_section_is_refused(text, tmp_path):
    (tmp_path / "a.md").write_text(text)
    with pytest.raises(ValueError, match=r"a\.md"):
        page.sections(tmp_path)


def test_every_section_of_the_manual_has_its_benchmark(pytestconfig):
    modules = {path.stem for path in pytestconfig.rootpath.glob("benchmarks/*.py")}
    assert set(page.sections()) - modules == {page.MACHINE}


def test_a_headline_quotes_its_table(tmp_path):
    rows = [["`grasp.solve`", "4.2", "1.0×"], ["Clarabel", "42.0", "10.0×"]]
    table = Table("One grasp", "", ["Solver", "µs a grasp", "Against `solve`"], rows)
    (tmp_path / "a.md").write_text(section("one", table.markdown()), encoding="utf-8")
    (line,) = headlines.table(tmp_path).splitlines()[2:]
    assert "/a.md#one-grasp) | 4.2 µs |" in line and line.endswith("| 10.0× as fast as Clarabel |")


def test_the_readme_agrees_with_the_manual():
    _, text = page.sections()[headlines.SECTION]
    assert text.strip() == headlines.table(), "run python -m benchmarks.headlines"
