"""`graspopt quality`."""

import argparse
import math
from pathlib import Path
from typing import Any

from graspopt import quality
from graspopt._text import printable
from graspopt.cli import exits, strict_json
from graspopt.cli.progress import working
from graspopt.cli.question import Case, cases_of, read_scene, target_keys
from graspopt.cli.terminal import say, table, vector
from graspopt.grasp import Grasp

_PUBLISHED_EDGES = 4
_CONE_METRICS = ("force_closure", "epsilon", "min_weight")


def run(options: argparse.Namespace) -> int:
    edges = _PUBLISHED_EDGES if options.edges is None else options.edges
    with working("Measuring"):
        scene, assumed = read_scene(options)
        grasp, cases = scene.grasp, cases_of(scene, options)
        extras = _beyond_cones(grasp)
        found = _refusals(extras) if extras else _cone_metrics(grasp, options, edges)
        found["loads"] = [_reserves(grasp, case) for case in cases]
    if keys := target_keys(scene):
        assumed.phrases["unused"] = f"the scene's {keys}, on which no metric depends"
    dropped = [each["case"] for each in found["loads"] if each["status"] == "infeasible"]
    assumed.warn_if_far(grasp, not dropped)
    if options.json:
        strict_json.emit(found | assumed.document(), spell_infinity=True)
    else:
        say(printable(Path(options.file).name), "bold")
        assumed.show()
        if not extras:
            _show_metrics(found, edges, options.edges is None)
        _show_reserves(found["loads"])
        say()
        if extras:
            _show_refusals(extras, bool(cases))
        else:
            _show_closure(found, _has_limits(grasp))
        for name in dropped:
            load = "the load" if name is None else f'"{printable(name)}"'
            say(f"It does not hold {load}.", "bold red")
    return {True: exits.HOLDS, False: exits.FAILS, None: exits.UNDECIDED}[found["force_closure"]]


def _beyond_cones(grasp: Grasp) -> str:
    """What the grasp has that the metrics of its friction cones refuse, or ""."""
    has = {"adhesion": any(c.adhesion for c in grasp.contacts), "constraints": grasp.constraints}
    return " and ".join(name for name, present in has.items() if present)


def _has_limits(grasp: Grasp) -> bool:
    return grasp.hand is not None or any(each.max_force < math.inf for each in grasp.contacts)


def _cone_metrics(grasp: Grasp, options: argparse.Namespace, edges: int) -> dict[str, Any]:
    epsilon = quality.epsilon(grasp, length=options.length, edges=options.edges)
    closure = quality.force_closure(grasp)
    return {
        "force_closure": None if math.isnan(closure.margin) else bool(closure),
        "margin": closure.margin,
        "escape": closure.escape,
        "epsilon": {k: getattr(epsilon, k) for k in ("lower", "upper", "direction", "length")},
        "min_weight": quality.min_weight(grasp, edges=edges),
        "refused": {},
    }


def _refusals(extras: str) -> dict[str, Any]:
    reason = f"it is about the friction cones alone, and the grasp has {extras}"
    found: dict[str, Any] = dict.fromkeys((*_CONE_METRICS, "margin", "escape"))
    return found | {"refused": dict.fromkeys(_CONE_METRICS, reason)}


def _reserves(grasp: Grasp, case: Case) -> dict[str, Any]:
    return {
        "case": case.name,
        "load": case.load,
        "status": grasp.solve(case.load).status,
        "max_load": quality.max_load(grasp, case.load) if case.load.any() else None,
        "min_friction": quality.min_friction(grasp, case.load),
    }


def _show_metrics(found: dict[str, Any], edges: int, exact: bool) -> None:
    epsilon, cones = found["epsilon"], "exact cones" if exact else f"{edges} edges"
    bounds = dict.fromkeys(_figure(epsilon[bound]) for bound in ("lower", "upper"))
    columns = {
        "metric": ["closure margin", "epsilon", "min weight"],
        "value": [_figure(found["margin"]), " to ".join(bounds), _figure(found["min_weight"])],
        "meaning": [
            "0 if open, 1 at best",
            f"Ferrari-Canny; {cones}, torques over {epsilon['length']:.4g} m",
            f"{edges} edges; negative if open, 1 at best",
        ],
    }
    table(columns, ["meaning"])


def _show_reserves(loads: list[dict[str, Any]]) -> None:
    def factor(value: float | None, words: dict[float, str]) -> str:
        return "" if value is None else words.get(value) or f"× {_figure(value)}"

    if loads:
        most = {math.inf: "no limit", -math.inf: "none holds"}
        least = {math.inf: "none holds", 0.0: "any holds"}
        columns = {
            "load": [each["case"] or vector(each["load"]) for each in loads],
            "largest load": [factor(each["max_load"], most) for each in loads],
            "least friction": [factor(each["min_friction"], least) for each in loads],
        }
        table(columns)


def _show_refusals(extras: str, has_loads: bool) -> None:
    say(
        "Force closure, epsilon and min weight are not given: they are about the friction cones "
        f"alone, and this grasp has {extras}.",
        "bold yellow",
    )
    if not has_loads:
        say("With --mass or --load, it finds the largest load and the least friction.")


def _show_closure(found: dict[str, Any], limited: bool) -> None:
    if found["force_closure"] is None:
        say("Undecided: the grasp is at the very edge of force closure.", "bold yellow")
    elif found["force_closure"]:
        how = "but for its limits, it would hold" if limited else "pressing hard enough, it holds"
        say(f"The grasp has force closure: {how} any load.", "bold green")
    else:
        say("The grasp has no force closure, though it may hold some loads.", "bold red")
        say(f"No contact resists the twist {vector(found['escape'])}, linear part first.")


def _figure(value: float) -> str:
    return "undecided" if math.isnan(value) else f"{value:.4g}"
