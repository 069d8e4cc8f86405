"""`graspopt view`."""

import argparse
import os
import sys
import webbrowser
from pathlib import Path

from graspopt import viz
from graspopt._text import printable
from graspopt.cli import exits
from graspopt.cli.progress import working
from graspopt.cli.question import Case, output_path, solve_cases
from graspopt.cli.streams import note
from graspopt.cli.terminal import say
from graspopt.grasp import Solution


def run(options: argparse.Namespace) -> int:
    name = f"{Path(options.file).stem}.html" if options.html is None else options.html
    page = output_path(name, "--html", options.file)
    with working("Drawing"):
        answers, assumed = solve_cases(options)
        solution = draw(answers, page)
    assumed.show()
    say(solution.message)
    say(f"Open {printable(str(page))} in a browser to see it in 3D.")
    if options.html is None and sys.stdout.isatty() and _has_screen():
        webbrowser.open(page.resolve().as_uri())
    return exits.of(exits.verdict(solution) for _, solution in answers)


def draw(answers: list[tuple[Case, Solution]], page: Path) -> Solution:
    """Write the page of the first load that is not held, or else of the first."""
    case, solution = min(
        answers, key=lambda each: exits.of([exits.verdict(each[1])]) == exits.HOLDS
    )
    if len(answers) > 1:
        note(f'the page shows the load "{case.name}"; --case picks another')
    viz.save(solution, page, title=case.title)
    return solution


def _has_screen() -> bool:
    """Without one, `webbrowser` starts a text browser, which can't draw the page."""
    return sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys())
