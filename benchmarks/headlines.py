"""The README's table, which quotes the benchmarks' tables, so that it never disagrees with them."""

import re

from benchmarks import page

SECTION = "headlines"
_HEADER = ("Work", "Result", "Includes", "Against")
_QUOTE = re.compile(r"\{(.*?)\}")
# The title of a table, the first cell of a row (None for the top row), and the README's cells.
# In those, {column} quotes that row, and {row :: column} another.
_ROWS = (
    (
        "Planning speed",
        None,
        "Planning grasps of a mesh",
        "{Hand}: {`plan`} plans a second",
        "All from the mesh to a checked grip and approach, on one core",
        "{Random: checked} a second by placing it at random",
    ),
    (
        "Plans in MuJoCo",
        "All",
        "Plans tried in MuJoCo",
        "{Hold} of {Plans} hold",
        "Each hand and object, with the weight in 12 directions",
        "{Less friction} with less friction than planned",
    ),
    (
        "From joint angles to torques",
        "4 `Contact`s",
        "From 16 joint angles to torques",
        "{graspopt, µs} µs",
        "The pose, the contacts, the grasp and its solve",
        "{Ratio} as fast as Clarabel on ready-made matrices",
    ),
    (
        "A whole tick in MuJoCo",
        "Motors",
        "A control tick in MuJoCo",
        "{Median, µs} µs",
        "Reading the contacts, solving and writing the controls; not the physics",
        "{Ratio} as fast as release 0.1.0",
    ),
    (
        "One grasp",
        "`grasp.solve`",
        "One solve of 5 contacts",
        "{µs a grasp} µs",
        "`min_total` on a grasp that is already built, with no hand",
        "{Clarabel :: Against `solve`} as fast as Clarabel",
    ),
    (
        "A batch",
        "`solve_batch`, CPU time",
        "The same in a batch",
        "{Result}",
        "From arrays to checked forces, on one core",
        "Moreau: {Moreau's `CompiledSolver`, CPU time :: Result}",
    ),
    (
        "Beside cvxpylayers",
        "4,096",
        "Forces and gradients in PyTorch",
        "{`graspopt.torch`} µs a grasp",
        "Both passes, in a batch of 4,096, on one core",
        "cvxpylayers: {With Moreau} µs",
    ),
)


def _tables(docs):
    """By title: the link to it from the README, and its cells by row and column."""
    found = {}
    for path, text in page.sections(docs).values():
        for part in text.split("### ")[1:]:
            title, *lines = part.splitlines()
            grid = [[c.strip() for c in line.split("|")[1:-1]] for line in lines if line[:1] == "|"]
            anchor = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            cells = {row[0]: dict(zip(grid[0], row, strict=True)) for row in grid[2:]}
            found[title] = f"{docs.name}/{path.name}#{anchor}", cells
    return found


def _filled(template, cells, row):
    def quote(match):
        other, _, column = match[1].rpartition(" :: ")
        return cells[other or row][column]

    return _QUOTE.sub(quote, template)


def table(docs=page.DOCS):
    """A table that has not been measured yet is left out. A missing row or column is a KeyError."""
    tables, lines = _tables(docs), [_HEADER, ["---"] * len(_HEADER)]
    for title, row, work, *templates in _ROWS:
        link, cells = tables.get(title, ("", {}))
        if cells:
            filled = [_filled(template, cells, row or next(iter(cells))) for template in templates]
            # A cell such as "6.3 (73×)" takes its unit before the ratio.
            filled = [re.sub(r"( \([\d.]+×\))( µs.*)", r"\2\1", each) for each in filled]
            lines.append([f"[{work}]({link})", *filled])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def write():
    page.rewrite(SECTION, table())


if __name__ == "__main__":
    write()
