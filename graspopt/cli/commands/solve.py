"""`graspopt solve`."""

import argparse

from graspopt import files
from graspopt.cli import exits, report, strict_json
from graspopt.cli.commands.view import draw
from graspopt.cli.progress import working
from graspopt.cli.question import output_path, solve_cases
from graspopt.cli.streams import note
from graspopt.cli.terminal import say
from graspopt.errors import InputError


def run(options: argparse.Namespace) -> int:
    table = None if options.csv is None else output_path(options.csv, "--csv", options.file)
    page = None if options.html is None else output_path(options.html, "--html", options.file)
    with working("Solving"):
        answers = solve_cases(options)
    if table is not None:
        if len(answers) > 1:
            raise InputError(f"--csv takes one of the {len(answers)} loads; pick it with --case")
        [(_, solution)] = answers
        if solution.ok:
            files.save_forces(solution, table)
        else:
            note(f"there are no forces, so {table} is not written")
    if page is not None:
        draw(answers, page)
    if options.json:
        documents = [{"case": c.name, **strict_json.solution_document(s)} for c, s in answers]
        strict_json.emit(documents if len(documents) > 1 else documents[0])
    else:
        for index, (case, solution) in enumerate(answers):
            if index:
                say()
            report.show(solution, case.title)
    return exits.of(exits.verdict(solution) for _, solution in answers)
