"""Every block of the manual, and every example, runs as it stands."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest

from tests.processes import run_script

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/[!_]*.py"))

pytest.importorskip("pinocchio")


def blocks(page):
    """The language and the content of each."""
    pattern = r"^```(.*?)\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def as_python(language, content):
    """A table or a scene is shown in a Python block that writes it, so that it is read too."""
    assert language in ("python", "sh", "text"), f"nothing runs a block of {language!r}"
    if language != "sh":
        return content if language == "python" else ""
    lines = (shlex.split(line, comments=True) for line in content.splitlines())
    commands = [words for words in lines if words and words[0] not in ("make", "pip")]
    return "\n".join(f"__import__('subprocess').check_call({words!r})" for words in commands)


def run(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = run_script(script, cwd=folder, env={"MPLBACKEND": "agg", "PATH": path})
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.long
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda p: p.name)
def test_the_code_of_a_page_runs_and_prints_the_text_shown(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(as_python(*block) for block in blocks(page)), encoding="utf-8")
    printed = " ".join(run(script, tmp_path).split())
    for shown in (content for language, content in blocks(page) if language == "text"):
        assert " ".join(shown.split()) in printed


@pytest.mark.long
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs_and_shows_something(example, tmp_path):
    assert run(example, tmp_path) or list(tmp_path.iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
