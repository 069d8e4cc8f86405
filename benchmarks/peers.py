"""Other solvers on ready-made matrices. Each takes a list of `Conic` programs of one shape, and
returns a function that solves them all and gives their optimal costs."""

import contextlib
import ctypes
import io
import subprocess
import tempfile
from pathlib import Path

import clarabel
import ecos
import numpy as np
import qoco
import qocogen
from scipy import sparse

from benchmarks.workloads import quiet_clarabel


def _cone_sizes(program):
    return [3] * (len(program.h) // 3)


def _for_clarabel(program):
    c, E, b, G, h = program
    cones = [clarabel.SecondOrderConeT(size) for size in _cone_sizes(program)]
    if E is not None:
        G, h = sparse.vstack([E, G], format="csc"), np.concatenate([b, h])
        cones.insert(0, clarabel.ZeroConeT(len(b)))
    return sparse.csc_matrix((len(c), len(c))), c, G, h, cones, quiet_clarabel()


def clarabel_fresh(programs):
    ready = [_for_clarabel(program) for program in programs]
    return lambda: [clarabel.DefaultSolver(*each).solve().obj_val for each in ready]


def clarabel_in_place(programs):
    solver = clarabel.DefaultSolver(*_for_clarabel(programs[0]))
    ready = [_for_clarabel(program)[2].data.tolist() for program in programs]
    return lambda: [solver.update(A=values) or solver.solve().obj_val for values in ready]


def ecos_fresh(programs):
    sizes = {"l": 0, "q": _cone_sizes(programs[0])}
    return lambda: [
        ecos.solve(c, G, h, sizes, E, b, verbose=False)["info"]["pcost"]
        for c, E, b, G, h in programs
    ]


def _for_qoco(program):
    c, E, b, G, h = program
    sizes = _cone_sizes(program)
    return len(c), len(h), 0 if E is None else len(b), None, c, E, b, G, h, 0, len(sizes), sizes


def _qoco_solver(arguments):
    solver = qoco.QOCO()
    solver.setup(*arguments, verbose=False, abstol=1e-8, reltol=1e-8)
    return solver


def qoco_fresh(programs):
    ready = [_for_qoco(program) for program in programs]
    return lambda: [_qoco_solver(each).solve().obj for each in ready]


def qoco_in_place(programs):
    solver = _qoco_solver(_for_qoco(programs[0]))
    ready = [{"G": p.G.data} if p.E is None else {"A": p.E.data} for p in programs]
    return lambda: [solver.update_matrix_data(**values) or solver.solve().obj for values in ready]


_DRIVER = """
#include "qoco_custom.h"
void solve_all(int count, int size, const double* values, double* costs) {
  static Workspace work;
  for (int i = 0; i < count; i++) {
    set_default_settings(&work);
    work.settings.verbose = 0;
    work.settings.abstol = work.settings.reltol = 1e-8;
    load_data(&work);
    for (int j = 0; j < size; j++) work.MATRIX[j] = values[i * size + j];
    qoco_custom_solve(&work);
    costs[i] = work.sol.obj;
  }
}
"""


def qocogen_in_c(programs):
    """C generated for this one shape, looping in C, with no Python between the solves."""
    dual = programs[0].E is None
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        qocogen.generate_solver(*_for_qoco(programs[0]), folder, "solver")
        source = Path(folder, "solver")
        (source / "runtest.c").write_text(_DRIVER.replace("MATRIX", "G" if dual else "A"))
        options = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(
            ["cc", *options, *source.glob("*.c"), "-o", source / "a.so", "-lm"], check=True
        )
        library = ctypes.CDLL(str(source / "a.so"))
    values = np.array([(program.G if dual else program.E).data for program in programs])

    def solve_all():
        costs = np.empty(len(values))
        library.solve_all(*values.shape, values.ctypes, costs.ctypes)
        return costs

    return solve_all


def cvxpy_parametrized(programs):
    """One compiled problem with the matrix as a parameter, on Clarabel."""
    import cvxpy

    c, E, b, G, h = programs[0]
    x, matrix = cvxpy.Variable(len(c)), cvxpy.Parameter((G if E is None else E).shape)
    slack = cvxpy.reshape(h - (matrix if E is None else G) @ x, (3, len(h) // 3), order="F")
    constraints = [cvxpy.SOC(slack[0], slack[1:]), *([] if E is None else [matrix @ x == b])]
    problem = cvxpy.Problem(cvxpy.Minimize(c @ x), constraints)
    ready = [(program.G if E is None else program.E).toarray() for program in programs]

    def solve(values):
        matrix.value = values
        return problem.solve(solver="CLARABEL")

    return lambda: [solve(values) for values in ready]
