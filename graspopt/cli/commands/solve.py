"""`graspopt solve`."""

import argparse
import os
from pathlib import Path

from graspopt import files
from graspopt._output import write
from graspopt.cli import exits, report, strict_json
from graspopt.cli.commands.view import draw
from graspopt.cli.progress import working
from graspopt.cli.question import output_path, solve_cases
from graspopt.cli.streams import note
from graspopt.cli.terminal import say
from graspopt.errors import InputError
from graspopt.grasp import Solution

_KINDS = {".csv": "table", ".xlsx": "table", ".json": "json", ".html": "page", ".htm": "page"}


def run(options: argparse.Namespace) -> int:
    outputs = _outputs(options)
    with working("Solving"):
        answers, assumed = solve_cases(options)
    if len(answers) > 1 and "table" in outputs.values():
        raise InputError(
            f"a table of forces takes one of the {len(answers)} loads; pick it with --case"
        )
    document: object = None
    if options.json or "json" in outputs.values():
        documents = [
            {"case": case.name, **strict_json.solution_document(solution), **assumed.document()}
            for case, solution in answers
        ]
        document = documents if len(documents) > 1 else documents[0]
    for file, kind in outputs.items():
        if kind == "table":
            _save_forces(answers[0][1], file)
        elif kind == "page":
            draw(answers, file)
        else:
            write(file, f"{strict_json.dumps(document)}\n".encode())
    if options.json:
        strict_json.emit(document)
    else:
        for index, (case, solution) in enumerate(answers):
            if index:
                say()
            report.show(solution, case.title, None if index else assumed)
    return exits.of(exits.verdict(solution) for _, solution in answers)


def _outputs(options: argparse.Namespace) -> dict[Path, str]:
    """The kind of each file to write. All are checked before anything is solved."""
    asked = [("--csv", options.csv, "table"), ("--html", options.html, "page")]
    asked += [("--output", x, _KINDS.get(Path(x).suffix.lower(), "")) for x in options.output or ()]
    outputs: dict[Path, str] = {}
    for flag, name, kind in asked:
        if name is None:
            continue
        file = output_path(name, flag, options.file)
        if not kind:
            raise InputError(f'{flag} is "{name}"; expected a .csv, .xlsx, .json or .html file')
        if os.path.realpath(file) in map(os.path.realpath, outputs):
            raise InputError(f'{flag} is "{name}", which is named twice; name another file')
        outputs[file] = kind
    return outputs


def _save_forces(solution: Solution, file: Path) -> None:
    if solution.ok:
        files.save_forces(solution, file)
    else:
        stale = "; what it holds is from before" * file.exists()
        note(f"there are no forces, so {file} is not written{stale}")
