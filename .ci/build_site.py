"""Builds the manual as a site, in build/site. A broken link or a page left out is an error.

The pages keep their places, so their links are the same as in the repository. The README is the
home page, and its table of pages is the navigation.
"""

import ast
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
PAGES = BUILD / "pages"
_STYLE = """.md-grid { max-width: 76rem; }
.md-typeset table:not([class]) :is(td, th) { padding: 0.4em 0.7em; min-width: 0; }
"""
_LINK = re.compile(r"\[([^]]+)\]\(([^)#]+\.md)\)")
_SCRIPT_LINK = re.compile(r"(\]\([./]*examples/\w+)\.py\)")


def write(name, text):
    (PAGES / name).parent.mkdir(parents=True, exist_ok=True)
    (PAGES / name).write_text(text, encoding="utf-8")
    return name


def copy_pages():
    """Links to the examples and the licence go to pages made of them."""
    for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")):
        text = _SCRIPT_LINK.sub(r"\1.md)", page.read_text(encoding="utf-8"))
        text = re.sub(r"(\]\([./]*examples)/?\)", r"\1/index.md)", text)
        write(page.relative_to(ROOT), text.replace("](LICENSE)", "](LICENSE.md)"))
    write("LICENSE.md", f"# Licence\n\n{(ROOT / 'LICENSE').read_text(encoding='utf-8')}")
    shutil.copytree(ROOT / "docs/images", PAGES / "docs/images", ignore=lambda *_: ["make.py"])


def manual():
    """The README's table: a row's first cell names a section, and its links are the pages."""
    table = (ROOT / "README.md").read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    rows = [line.split("|") for line in table.splitlines() if line.startswith("|")]
    sections = {row[1].strip(): [page for _, page in _LINK.findall("|".join(row))] for row in rows}
    listed = {ROOT / page for pages in sections.values() for page in pages}
    if missing := sorted(page.name for page in set(ROOT.glob("docs/*.md")) - listed):
        sys.exit(f"the README's table of pages lacks {', '.join(missing)}")
    return [{name: pages} for name, pages in sections.items() if pages]


def examples():
    lines = ["# Examples\n", "| Script | Does |", "|---|---|"]
    for script in sorted(ROOT.glob("examples/[!_]*.py")):
        code = script.read_text(encoding="utf-8")
        write(f"examples/{script.stem}.md", f"# {script.name}\n\n```python\n{code}```\n")
        summary = ast.get_docstring(ast.parse(code)).partition("\n\n")[0].replace("\n", " ")
        lines.append(f"| [{script.name}]({script.stem}.md) | {summary} |")
    return write("examples/index.md", "\n".join(lines))


def constant(module, name):
    """Read without importing, so that the site needs none of the extras."""
    for node in ast.parse(module.read_bytes()).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            return ast.literal_eval(node.value)
    sys.exit(f"{module} has no {name}")


def reference():
    """A page for the package, and one for each of its public modules, of their `__all__`."""
    package = ROOT / "graspopt"
    modules = {"graspopt": package / "__init__.py"}
    for name in constant(modules["graspopt"], "_PACKAGES"):
        modules[f"graspopt.{name}"] = package / name / "__init__.py"
    for name in ("jax", "torch"):
        if (package / f"{name}.py").exists():
            modules[f"graspopt.{name}"] = package / f"{name}.py"
    pages = []
    for name, module in modules.items():
        summary = ast.get_docstring(ast.parse(module.read_bytes()))
        members = constant(module, "__all__")
        index = ", ".join(f"[`{each}`][{name}.{each}]" for each in members)
        parts = [f"# {name}", summary, index, *(f"::: {name}.{each}" for each in members)]
        pages.append({name: write(f"api/{name}.md", "\n\n".join(parts))})
    return pages


def embed_search_worker():
    """A page that is opened as a file may start a worker from a string, but not from a file."""
    (worker,) = BUILD.glob("site/assets/javascripts/workers/search.*.js")
    source = json.dumps(worker.read_text(encoding="utf-8"))
    (BUILD / "site/assets/iframe-worker.js").write_text(
        'if (location.protocol === "file:") window.Worker = class extends Worker {\n'
        f"  constructor() {{ super(URL.createObjectURL(new Blob([{source}]))); }}\n"
        "};\n"
    )


def main():
    shutil.rmtree(PAGES, ignore_errors=True)
    copy_pages()
    write("site.css", _STYLE)
    settings = yaml.safe_load(Path(__file__).with_name("site.yml").read_bytes())
    settings["nav"] = [
        {"Overview": "README.md"},
        {"Examples": examples()},
        *manual(),
        {"API reference": reference()},
    ]
    (BUILD / "mkdocs.yml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    command = [sys.executable, "-m", "zensical", "build", "--clean", "--strict"]
    if subprocess.call(command, cwd=BUILD):
        sys.exit("the site has faults")
    embed_search_worker()
    print(f"Open {BUILD / 'site' / 'index.html'}")


if __name__ == "__main__":
    main()
