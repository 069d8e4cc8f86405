"""One grasp at a time, against general cone solvers."""

import itertools
import shutil

import numpy as np

import graspopt as go
from benchmarks import peers
from benchmarks.report import Table, best_times
from benchmarks.workloads import LOAD, ball_grasps, grasp_maps, min_total_forms, require_agreement

COUNT = 200
FRESH = {"Clarabel": peers.clarabel_fresh, "ECOS": peers.ecos_fresh, "QOCO": peers.qoco_fresh}
OTHERS = {
    "Clarabel, updated in place": peers.clarabel_in_place,
    "QOCO, updated in place": peers.qoco_in_place,
    "cvxpy, parametrized": peers.cvxpy_parametrized,
    **({"QOCOGEN's generated C, called from C": peers.qocogen_in_c} if shutil.which("cc") else {}),
}


def run():
    arrays = list(zip(*ball_grasps(COUNT, 5), strict=True))
    grasps = [go.Grasp.from_arrays(*each) for each in arrays]
    costs = np.array([grasp.solve(LOAD, objective="min_total").objective for grasp in grasps])
    work = {
        "`grasp.solve`": lambda: [g.solve(LOAD, objective="min_total").forces for g in grasps],
        "`Grasp.from_arrays` and `solve`": lambda: [
            go.Grasp.from_arrays(*each).solve(LOAD, objective="min_total").forces for each in arrays
        ],
    }
    ours = list(work)
    forms = list(zip(*(min_total_forms(grasp_maps(*each), LOAD) for each in arrays), strict=True))
    solved = dict.fromkeys(ours, COUNT)
    for name, peer in (FRESH | OTHERS).items():
        for form, programs in enumerate(forms):
            agrees = np.abs(np.abs(peer(programs)()) / costs - 1) <= 1e-6
            solved[name, form] = agrees.sum()
            work[name, form] = peer(list(itertools.compress(programs, agrees)))
            require_agreement(1.0, np.abs(work[name, form]()) / costs[agrees], name)
    times = {key: time / solved[key] for key, time in best_times(work, repeats=20).items()}
    for name in FRESH | OTHERS:
        quicker = min((name, 0), (name, 1), key=times.get)
        times[name], solved[name] = times[quicker], solved[quicker]
    rows = [
        (name, f"{times[name] * 1e6:.1f}", f"{times[name] / times[ours[0]]:.1f}×", solved[name])
        for name in [*ours, *FRESH, *OTHERS]
    ]
    method = (
        f"`min_total` on {COUNT} random grasps of 5 contacts, at tolerance 1e-8, from the call to "
        "`.forces`. Peers get ready-made matrices, and the quicker of the primal and the dual "
        "form. Clarabel runs without presolve and refinement, which is faster here. Each is timed "
        "on the grasps on which it agrees with graspopt to 1e-6."
    )
    return [Table("One grasp", method, ("Solver", "µs a grasp", "Against `solve`", "Agree"), rows)]
