"""`solve`, which checks its arguments before it imports SciPy."""

import reprlib

from graspopt._inputs import choice, finite_array, tolerance
from graspopt.errors import InputError
from graspopt.solver.program import ConeProgram
from graspopt.solver.result import Result
from graspopt.solver.settings import Barrier

_MAX_TOL = 1e-5  # at a looser tol, a program with no optimum can pass as optimal


def solve(program: ConeProgram, *, method: str | Barrier = "auto", tol: float = 1e-8) -> Result:
    """Solve a cone program, and check the verdict against its data.

    Args:
        method: "primal_dual", for zero, nonnegative, second-order and circular cones; "barrier",
            or a `Barrier` with chosen parameters, for every cone; or "auto", which prefers
            the first.
        tol: Relative, on the constraints, the multipliers and the objective. One above 1e-5 counts
            as 1e-5.

    Returns:
        The status with its proof. An infeasible or unbounded program is a result, not an error.

    Raises:
        InputError: If an argument is bad, a cone is unsupported, or the program is too large.
    """
    if not isinstance(program, ConeProgram):
        raise InputError(f"program is {reprlib.repr(program)}; expected a ConeProgram")
    if not isinstance(method, Barrier):
        choice(method, "method", ("auto", "primal_dual", "barrier"))
    elif method.start is not None:
        finite_array(method.start, "start", program.c.shape)
    tol = min(tolerance(tol), _MAX_TOL)

    # SciPy's linear algebra is slow to import, and most grasps never need it.
    from graspopt.solver.driver import solve_checked

    return solve_checked(program, method, tol)
