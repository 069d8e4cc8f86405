"""`graspopt solve`."""

import argparse
from pathlib import Path

from graspopt import files
from graspopt._output import write
from graspopt.cli import exits, report, strict_json
from graspopt.cli.commands.view import draw
from graspopt.cli.progress import working
from graspopt.cli.question import outputs_of, solve_cases
from graspopt.cli.streams import note
from graspopt.cli.terminal import say
from graspopt.errors import InputError
from graspopt.grasp import Solution


def run(options: argparse.Namespace) -> int:
    outputs = outputs_of(options)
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


def _save_forces(solution: Solution, file: Path) -> None:
    if solution.ok:
        files.save_forces(solution, file)
    else:
        stale = "; what it holds is from before" * file.exists()
        note(f"there are no forces, so {file} is not written{stale}")
