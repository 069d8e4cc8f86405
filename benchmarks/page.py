"""The sections of the manual that benchmarks write.

A topic's section lies between the lines `<!-- benchmark TOPIC -->` and `<!-- end -->`, in any page.
"""

import os
import platform
import re
from importlib.metadata import distributions
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
MACHINE = "machine"  # a section that describes the machine, and is no topic
_SECTION = re.compile(r"^<!-- benchmark (\w+) -->\n(.*?)^<!-- end -->$", re.MULTILINE | re.DOTALL)
_LIBRARIES = (
    *("numpy", "scipy", "numba", "pin", "mujoco", "torch", "jax"),
    *("clarabel", "ecos", "qoco", "moreau", "cvxpy", "cvxpylayers"),
)


def sections(docs=DOCS):
    """Each section's page and text, by name."""
    found = {}
    for page in [*docs.parent.glob("README.md"), *sorted(docs.glob("*.md"))]:
        for name, text in _SECTION.findall(page.read_text(encoding="utf-8")):
            if name in found:
                raise ValueError(f"{name} has a section in {found[name][0].name} and {page.name}")
            if "<!-- benchmark" in text:
                raise ValueError(f"the section of {name} in {page.name} lacks its <!-- end -->")
            found[name] = page, text
    return found


def rewrite(name, text, docs=DOCS):
    """Replace one section, and leave the rest of its page as it is."""
    page, _ = sections(docs)[name]
    new = f"<!-- benchmark {name} -->\n\n{text.strip()}\n\n<!-- end -->"
    old = page.read_text(encoding="utf-8")
    page.write_text(_SECTION.sub(lambda m: new if m[1] == name else m[0], old), encoding="utf-8")


def write_topic(topic, tables, docs=DOCS):
    """The section names whatever hardware and software differ from those that the manual names."""
    parts = [table.markdown() for table in tables]
    usual = sections(docs)[MACHINE][1]
    other = "; ".join(each for each in _setup() if each not in usual)
    parts.append(f"Command: `python -m benchmarks {topic}`" + f" ({other})" * bool(other))
    rewrite(topic, "\n".join(parts), docs)


def machine():
    return f"{'; '.join(_setup())}."


def _setup():
    versions = {each.name.lower(): each.version for each in distributions()}
    libraries = [f"{name} {versions[name]}" for name in _LIBRARIES if name in versions]
    return [_hardware(), platform.system(), f"Python {platform.python_version()}", *libraries]


def _hardware():
    from graspopt._compile.lanes import WIDTH

    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores, {WIDTH} lanes"
