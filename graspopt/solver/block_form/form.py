"""A problem as the kernel takes it in blocks, and the way back from the kernel's answer."""

import numpy as np

from graspopt._inputs import Array
from graspopt.solver.block_form.layout import lay_out
from graspopt.solver.block_form.plan import choose_plan
from graspopt.solver.block_form.rows import Rows
from graspopt.solver.kernel.blocks import solve_blocks
from graspopt.solver.matrices import peak
from graspopt.solver.problem import Claim, Problem
from graspopt.solver.reduction import RANK_TOL, ColumnBasis
from graspopt.solver.size_limits import require_memory
from graspopt.solver.status import Status

_MAX_REFINED = 100_000  # entries of E, above which reaching the aim costs a quarter of a solve


class BlockForm:
    """A problem over zero, nonnegative and second-order cones.

    Directions of x that change no block's rows are used to satisfy some of the equalities. Both
    are then eliminated, and the multipliers of those equalities move into the cost.

    Attributes:
        ray: A free direction that lowers the cost and changes no equality, unless negligible.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        rows = Rows.of(problem)
        self._tied, border, _ = choose_plan(rows)
        self._rows = rows = rows.with_slacks(self._tied)
        m, n = rows.E.shape
        require_memory(m * (m + n), f"the primal-dual method, on {m:,} equalities,")
        self._layout = layout = lay_out(rows, border)
        self._E, self._b = rows.E.toarray()[:, layout.columns] * layout.factors, rows.b

        self._free = free = ColumnBasis.of((rows.E @ layout.free).toarray())
        free_cost = rows.c @ layout.free
        self.ray = (layout.free @ free.descent(free_cost))[: problem.c.size]
        self._fixed_y = -free.solve_transposed(free_cost)
        self._c = rows.c[layout.columns] * layout.factors + self._fixed_y @ self._E
        self._mix: Array | None = None
        if free.kept.size:
            mix = np.linalg.qr(free.Q, mode="complete")[0][:, free.kept.size :].T
            E, b = mix @ self._E, mix @ rows.b
            # What is left may be rounding alone, which the kernel could not tell from data.
            real = abs(E).max(axis=1, initial=0.0) > RANK_TOL * max(peak(self._E), 1.0)
            left = real | (abs(b) > RANK_TOL * peak(rows.b))
            self._mix, self._E, self._b = mix[left], (E * real[:, None])[left], b[left]

    def solve(self, tol: float, aim: float) -> tuple[Claim, bool]:
        """The kernel's claim, and whether it met tol by its own measure."""
        rows, layout, problem = self._rows, self._layout, self._problem
        h = rows.h[layout.order]
        aim = aim if self._E.size <= _MAX_REFINED else tol
        found = solve_blocks(
            self._c, self._E, self._b, layout.blocks, h, layout.border, tol=tol, aim=aim
        )
        # A certificate solves the equations without their constant terms.
        constant = float(found.claim is Status.OPTIMAL)
        x = np.zeros(rows.c.size)
        x[layout.columns] = found.x * layout.factors
        x += layout.free @ self._free.solve(constant * rows.b - rows.E @ x)
        y = (found.y if self._mix is None else found.y @ self._mix) + constant * self._fixed_y

        zero = problem.equalities
        equalities = int(zero.sum())
        in_cones, z = np.empty_like(h), np.empty_like(problem.b)
        in_cones[layout.order] = found.z
        in_cones[self._tied] = y[equalities:]
        z[zero], z[~zero] = y[:equalities], in_cones[: z.size - equalities]
        return Claim(found.claim, x[: problem.c.size], z, found.iterations), found.error <= tol
