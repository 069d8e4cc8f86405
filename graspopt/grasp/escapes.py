"""The escape to show, of the many that prove a load can't be held."""

from typing import TYPE_CHECKING

from graspopt._inputs import Array, frozen
from graspopt.grasp.problem.fields import BOUNDS, P_NORM
from graspopt.grasp.solve.attempts import escape_plan
from graspopt.grasp.solve.compiled import solve_packed
from graspopt.solver.kernel.method import INFEASIBLE

if TYPE_CHECKING:
    from graspopt.grasp.grasp import Grasp


def plainest_proof(grasp: "Grasp", record: Array) -> Array:
    """An infeasible record like this one, whose escape leans on a bound only if every escape does.

    A solve stops at the first proof that it finds, which may blame a `max_force` for a load that no
    force would hold. Finding a better one takes longer than the solve, so it waits for a reader.
    """
    features, joints = grasp._features, grasp._joints
    if not features & BOUNDS or features & P_NORM:
        return record
    plainer = record.copy()
    code = solve_packed(
        grasp._packed, plainer, escape_plan(joints > 0), grasp._count, joints, features
    )
    return frozen(plainer) if code == INFEASIBLE else record
