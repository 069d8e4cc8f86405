"""Where an iterate is negative."""

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.descent import Descent, Minima
from graspopt.tensor.faces import on_faces
from graspopt.tensor.programs.program import NO_POINTS, Program, Step

_NOISE = 2e-15


class Oracle:
    """The local minima of x / w for one program's iterates, the latest of which it remembers."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._descent = Descent(on_faces(program.weight))
        self._hints = NO_POINTS
        self._latest: tuple[Array, Minima] | None = None

    def minima(self, step: Step) -> Minima:
        """From the grid, and from the cuts that bind: the form dips between them."""
        if self._latest is None or self._latest[0] is not step.x:
            seeds = self._hints
            if step.forces is not None:
                seeds = np.vstack([seeds, step.cuts[step.forces > 0]])
            self._latest = step.x, self._descent.minima(step.x, seeds)
        return self._latest[1]

    def violations(self, step: Step, margin: float = 0.0) -> Array:
        """The local minimisers at which x / w is below the margin by more than rounding."""
        points, ratios = self.minima(step)
        return points[ratios < margin - self.noise(step.x)]

    def noise(self, x: Array) -> float:
        """The error of a computed x / w."""
        return _NOISE * self.magnitude(np.abs(x) + np.abs(self._program.start))

    def magnitude(self, x: Array) -> float:
        """The largest ratio to w of x's terms taken without their signs."""
        return self._descent.peak(np.abs(x))

    def hint(self, point: Array) -> None:
        """Search from this point too: a proof failed there, so the grid may have missed a dip."""
        self._hints = np.vstack([self._hints[-31:], point])
        self._latest = None
