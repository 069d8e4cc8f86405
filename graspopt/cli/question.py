"""What a file and the flags ask: one grasp, and the loads to try on it."""

import argparse
import dataclasses
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graspopt import files
from graspopt._inputs import Array, choice, finite_array
from graspopt._output import destination
from graspopt.cli import exits
from graspopt.cli.assumptions import Assumptions, of_scene, of_table
from graspopt.cli.terminal import vector
from graspopt.errors import InputError
from graspopt.files.scene.scene import SUFFIXES
from graspopt.files.table.reading import read_table
from graspopt.grasp import Solution, weight
from graspopt.shapes import Shape
from graspopt.shapes.formats import SUFFIXES as MESH_SUFFIXES

_TABLE_FLAGS = ("unit", "outward_normals", "decimal", "encoding", "sheet")
_MODEL_SUFFIXES = (".urdf", ".xacro", ".xml", *MESH_SUFFIXES)
_KINDS = {".csv": "table", ".xlsx": "table", ".json": "json", ".html": "page", ".htm": "page"}


class Case(NamedTuple):
    """One load, with its name if it is a scene's."""

    name: str | None
    source: str
    described: str
    load: Array

    @property
    def title(self) -> str:
        return f"{self.source}, under {self.described}"


def read_scene(options: argparse.Namespace) -> tuple[files.Scene, Assumptions]:
    """The file as a scene, with the flags applied to its grasp, and how it was understood."""
    suffix = Path(options.file).suffix.lower()
    if suffix in (".npz", ".npy"):
        raise InputError(f"{options.file} is named as a batch; use `graspopt batch`")
    if suffix in _MODEL_SUFFIXES:
        raise InputError(
            f"{options.file} is named as a hand or a mesh; name it in a .yaml scene, "
            "as `hand: {urdf: ...}` or `object: {shape: mesh, file: ...}`"
        )
    if suffix in SUFFIXES:
        scene = _adjusted(files.load_scene(options.file), options)
        return scene, of_scene(scene, options)
    flags = {flag: getattr(options, flag) for flag in (*_TABLE_FLAGS, "mu", "center")}
    table = read_table(options.file, **flags)
    scene = files.Scene(table.grasp, gravity=options.gravity)
    return scene, of_table(table, scene.gravity, options)


def cases_of(scene: files.Scene, options: argparse.Namespace) -> list[Case]:
    """The flags' load, or else the scene's loads, or else its object's weight, or else none."""
    grasp, loads = scene.grasp, scene.loads
    count = len(grasp.contacts)
    kind = f"{'planar ' * grasp.planar}contact{'s' * (count != 1)}"
    head = f"{Path(options.file).name}: {count:,} {kind}"
    if (load := flagged_load(options, scene.gravity)) is not None:
        if options.case is not None:
            raise InputError("--case picks a scene's load, which --mass and --load replace")
        return [Case(None, head, _described(load), load)]
    if options.case is not None:
        name = choice(options.case, "--case", loads)
        loads = {name: loads[name]}
    if loads or not isinstance(grasp.shape, Shape):
        return [Case(k, head, f'"{k}", {_described(v)}', v) for k, v in loads.items()]
    load = weight(grasp.shape.mass, scene.gravity)
    load[3:] = np.cross(grasp.shape.center_of_mass - grasp.center, load[:3])
    return [Case(None, head, f"the object's weight, {grasp.shape.mass:.4g} kg", load)]


def solve_cases(options: argparse.Namespace) -> tuple[list[tuple[Case, Solution]], Assumptions]:
    """Each load with its solution, and what they rest on."""
    scene, assumed = read_scene(options)
    cases = cases_of(scene, options)
    if not cases:
        raise InputError(f"{options.file} has no load; give one with --mass KG or --load")
    objective = scene.objective if options.objective is None else options.objective
    if (keys := target_keys(scene)) and objective != "min_norm":
        raise InputError(
            f"{Path(options.file).name} has {keys}, which --objective {objective} can't take; "
            'only "min_norm" does'
        )
    settings = {"method": options.method, "tol": options.tol}
    settings |= {"target": scene.target, "weights": scene.weights}
    answers = []
    for case in cases:
        solution = scene.grasp.solve(case.load, objective=objective, **settings)
        if options.closest and solution.status == "infeasible":
            solution = scene.grasp.closest(case.load, **settings)
        answers.append((case, solution))
    held = all(exits.verdict(solution) != "infeasible" for _, solution in answers)
    assumed.warn_if_far(scene.grasp, held)
    if keys:
        objective += f", with the scene's {keys}"
    return answers, assumed._replace(phrases={**assumed.phrases, "objective": objective})


def target_keys(scene: files.Scene) -> str:
    """Which of "target" and "weights" the scene has, for a message, or ""."""
    given = {"target": scene.target, "weights": scene.weights}
    return " and ".join(f'"{key}"' for key, value in given.items() if value is not None)


def flagged_load(options: argparse.Namespace, gravity: Array) -> Array | None:
    """The sum of `--mass` and `--load`, if either is given."""
    if options.mass is None and options.load is None:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        load = weight(options.mass or 0.0, gravity) + 0.0
        if options.load is not None:
            if len(options.load) not in (len(gravity), len(load)):
                raise InputError(
                    f"--load has {len(options.load)} numbers; expected {len(gravity)} for a force, "
                    f"or {len(load)} for a force and a torque"
                )
            load[: len(options.load)] += options.load
    return finite_array(load, "load")


def outputs_of(options: argparse.Namespace) -> dict[Path, str]:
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


def output_path(path: str, flag: str, source: str) -> Path:
    """Where a flag says to write, which is never over the input."""
    file, source = destination(path, flag), os.path.expanduser(source)
    if os.path.exists(file) and os.path.exists(source) and file.samefile(source):
        raise InputError(f'{flag} is "{path}", which is the input; name another file')
    return file


def _adjusted(scene: files.Scene, options: argparse.Namespace) -> files.Scene:
    for flag in _TABLE_FLAGS:
        if getattr(options, flag, None) not in (None, False, "m"):
            raise InputError(
                f"--{flag.replace('_', '-')} is for contact tables; a scene is in metres, "
                "with normals that point into the object"
            )
    if getattr(options, "gravity", None) is not None:
        raise InputError('--gravity is for contact tables; set "gravity" in the scene')
    if options.mu is None and options.center is None:
        return scene
    center = options.center and finite_array(options.center, "--center", scene.grasp.center.shape)
    return dataclasses.replace(scene, grasp=scene.grasp.replace(mu=options.mu, center=center))


def _described(load: Array) -> str:
    size = 2 if len(load) == 3 else 3
    torque = f" and {vector(load[size:])} N·m" if load[size:].any() else ""
    return f"{vector(load[:size])} N{torque}"
