"""`graspopt quality`."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from graspopt import quality
from graspopt._inputs import Array
from graspopt._text import printable
from graspopt.cli import exits, strict_json
from graspopt.cli.progress import working
from graspopt.cli.question import Case, cases_of, read_scene, target_keys
from graspopt.cli.terminal import say, table, vector
from graspopt.grasp import Grasp
from graspopt.grasp.grasp import caveats_of, problem_of
from graspopt.grasp.problem.loads import PLANE
from graspopt.grasp.problem.wrenches import Wrenches

_PUBLISHED_EDGES = 4
_UNLIMITED = 1e4  # times a load, which stands for a limit that there is not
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
        for each in found["loads"]:
            _show_load(each)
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
        "caveats": _closure_caveats(grasp) if closure.margin > 0 and closure else "",
        "margin": closure.margin,
        "escape": closure.escape,
        "epsilon": {k: getattr(epsilon, k) for k in ("lower", "upper", "direction", "length")},
        "min_weight": quality.min_weight(grasp, edges=edges),
        "refused": {},
    }


def _refusals(extras: str) -> dict[str, Any]:
    reason = f"it is about the friction cones alone, and the grasp has {extras}"
    found: dict[str, Any] = dict.fromkeys((*_CONE_METRICS, "margin", "escape"))
    return found | {"caveats": "", "refused": dict.fromkeys(_CONE_METRICS, reason)}


def _reserves(grasp: Grasp, case: Case) -> dict[str, Any]:
    solution = grasp.solve(case.load)
    most = quality.max_load(grasp, case.load) if case.load.any() else None
    least = quality.min_friction(grasp, case.load)
    return {
        "case": case.name,
        "load": case.load,
        "status": solution.status,
        "max_load": most,
        "min_friction": least,
        "caveats": {
            "status": caveats_of(solution),
            "max_load": _caveats(grasp, case.load, min(0.99 * (most or 0.0), _UNLIMITED)),
            "min_friction": _friction_caveats(grasp, case.load, least),
        },
    }


def _caveats(grasp: Grasp, load: Array, factor: float) -> str:
    """What holding that multiple of a load rests on."""
    return caveats_of(grasp.solve(factor * load)) if factor > 0 else ""


def _friction_caveats(grasp: Grasp, load: Array, factor: float) -> str:
    """The same at the least friction. At 0, any friction may do only by a squeeze without bound."""
    if not 0 <= factor < math.inf:
        return ""
    mu, torsion = ([getattr(each, key) for each in grasp.contacts] for key in ("mu", "torsion"))
    pairs = np.array([np.broadcast_to(each, 2) for each in mu]).reshape(-1, 2)
    share = 1.01 * factor
    slippery = grasp.replace(
        mu=share * (pairs[:, 0] if grasp.planar else pairs), torsion=share * np.array(torsion)
    )
    solution = slippery.solve(load)
    if solution.ok or factor:
        return caveats_of(solution)
    return "by forces that grow without bound as the friction falls"


def _closure_caveats(grasp: Grasp) -> str:
    """What holding a force along each axis and a torque about each rests on, if anything."""
    axes = np.diag(np.repeat([1.0, Wrenches(problem_of(grasp)).length], 3))
    axes = axes[PLANE][:, PLANE] if grasp.planar else axes
    found = (
        _caveats(grasp, load, min(0.5 * quality.max_load(grasp, load), 1.0))
        for load in (*axes, *-axes)
    )
    return max(found, key=len)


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


def _show_load(found: dict[str, Any]) -> None:
    """That a load is not held, and what its row of the table rests on."""
    load = "the load" if found["case"] is None else f'"{printable(found["case"])}"'
    if found["status"] == "infeasible":
        say(f"It does not hold {load}.", "bold red")
    caveats = found["caveats"]
    for key, what in (
        ("status", f"It holds {load}"),
        ("max_load", f"It holds the largest multiple of {load}"),
        ("min_friction", f"With the least friction, it holds {load}"),
    ):
        if caveats[key] and (key == "status" or caveats[key] != caveats["status"]):
            say(f"{what} {caveats[key]}.", "yellow")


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
        some = f", though some {found['caveats']}" * bool(found["caveats"])
        style = "bold yellow" if some else "bold green"
        say(f"The grasp has force closure: {how} any load{some}.", style)
    else:
        say("The grasp has no force closure, though it may hold some loads.", "bold red")
        say(f"No contact resists the twist {vector(found['escape'])}, linear part first.")


def _figure(value: float) -> str:
    return "undecided" if math.isnan(value) else f"{value:.4g}"
