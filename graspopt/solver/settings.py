"""The parameters of the barrier method."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from graspopt._inputs import finite_array, frozen, number, positive
from graspopt.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False)
class Barrier:
    """The barrier method with parameters of the caller's choice, to pass as `method`.

    Attributes:
        beta: The Newton decrement at which a point counts as centred, up to ½.
        growth: The factor on t from one centred point to the next, above 1.
        t0: The first t, in the inverse of the cost's units. By default it is estimated.
        start: The x to begin at. Phase I moves one that is not strictly feasible.
        line_search: Whether to lengthen the damped step 1/(1 + decrement) while that helps.

    Raises:
        InputError: If a number is out of its range, or not finite.
    """

    beta: float = 0.2925
    growth: float = 5.0
    t0: float | None = None
    start: ArrayLike | None = None
    line_search: bool = True

    def __post_init__(self) -> None:
        beta, growth = number(self.beta, "beta"), number(self.growth, "growth")
        if not 0 < beta <= 0.5:
            raise InputError(f"beta is {beta:g}; expected more than 0, and at most 0.5")
        if growth <= 1:
            raise InputError(f"growth is {growth:g}; expected more than 1")
        t0 = None if self.t0 is None else positive(self.t0, "t0")
        start = None if self.start is None else frozen(finite_array(self.start, "start", (None,)))
        vars(self).update(beta=beta, growth=growth, t0=t0, start=start)
