"""Runs a method, and makes a checked verdict of its iterates."""

import math
import time
from dataclasses import dataclass

import numpy as np

from graspopt._inputs import Array, choice, count, number, tolerance
from graspopt.errors import InputError
from graspopt.solver.status import Status
from graspopt.tensor.methods import ascent, centres, exchange, outer, projections
from graspopt.tensor.methods.setting import Method, Setting
from graspopt.tensor.oracle import Oracle
from graspopt.tensor.programs.program import RESOLUTION, Program, Step
from graspopt.tensor.restore import Restorer
from graspopt.tensor.result import Result

_METHODS: dict[str, Method] = {
    "auto": exchange.exchange,
    "exchange": exchange.exchange,
    "basic": outer.basic,
    "algorithm1": outer.algorithm1,
    "algorithm2": outer.algorithm2,
    "algorithm3": ascent.algorithm3,
    "algorithm4": projections.algorithm4,
    "analytic_center": centres.analytic_centre,
}
_FINEST_LEVEL = 11
_PATIENCE = 40
"""Rounds after which an iterate at the edge of the search is not expected back."""


@dataclass(frozen=True)
class Options:
    """The caller's settings, checked, with the time limit as a reading of the monotonic clock."""

    method: str
    tol: float
    levels: int
    max_iterations: int
    deadline: float

    @classmethod
    def checked(
        cls, method: object, tol: object, levels: object, max_iterations: object, time_limit: object
    ) -> "Options":
        finest = count(levels, "levels", 1)
        if finest > _FINEST_LEVEL:
            raise InputError(f"levels is {finest}; the finest grid is level {_FINEST_LEVEL}")
        seconds = (
            math.inf if time_limit is None else number(time_limit, "time_limit", allow_inf=True)
        )
        if seconds <= 0:
            raise InputError(f"time_limit is {seconds:g}; expected seconds, more than 0")
        return cls(
            choice(method, "method", _METHODS),
            tolerance(tol),
            finest,
            count(max_iterations, "max_iterations", 1),
            time.monotonic() + seconds,
        )


def run(program: Program, options: Options) -> Result:
    """Iterate until a form proven to be in the cone is within the tolerance of the bound."""
    method, note = _METHODS[options.method], ""
    if method is projections.algorithm4:
        projections.check_suits_algorithm4(program)
    judge = _Judge(program, options)
    anchor = judge.restorer.anchor
    if anchor is None:
        note = "; no feasible form was found strictly inside the cone"
        if method is not exchange.exchange:
            method = exchange.exchange
            note += f', which "{options.method}" assumes, so the exchange method ran instead'
    setting = Setting(
        program, judge.oracle, program.start if anchor is None else anchor, options.levels
    )
    reason = "the method came to its end"
    for step in method(setting):
        if step.bound == math.inf:
            return judge.refusal(step)
        if judge.accepts(step):
            break
        if program.ran_away(step.x) and judge.iterations >= _PATIENCE:
            break
        if judge.iterations >= options.max_iterations:
            reason = f"max_iterations is {options.max_iterations}"
            break
        if time.monotonic() > options.deadline:
            reason = "time_limit ran out"
            break
    if program.ran_away(step.x):
        reason = "the iterates ran far beyond the start's size, so f may fall without limit"
    return judge.verdict(step, reason, note)


class _Judge:
    """Keeps the best bound and the best proven form. A proof is tried only where it can settle."""

    def __init__(self, program: Program, options: Options) -> None:
        self._program, self._tol = program, options.tol
        self.oracle = Oracle(program)
        self.restorer = Restorer(program, self.oracle, options.deadline)
        self.iterations = 0
        self._bound = -math.inf
        self._best: Array | None = None
        self._objective = math.inf
        self._hope: tuple[float, Step] | None = None

    def accepts(self, step: Step) -> bool:
        self.iterations += 1
        self._bound = max(self._bound, step.bound)
        guess = self.restorer.estimate(step)
        value = self._feasible_value(guess)
        if self._closes(guess, value, 0.9):
            self._prove(step)
        elif value < math.inf and (self._hope is None or value <= self._hope[0]):
            self._hope = value, step
        return self._settled()

    def refusal(self, step: Step) -> Result:
        message = "no nonnegative form meets the constraints"
        return Result(
            Status.INFEASIBLE,
            math.inf,
            math.inf,
            self.iterations + 1,
            message,
            step.x,
            step.cuts,
            None,
        )

    def verdict(self, last: Step, reason: str, note: str) -> Result:
        if not self._settled() and self._hope is not None and self._hope[0] < self._objective:
            self._prove(self._hope[1])
        if self._best is None and self.restorer.anchor is not None:
            self._offer(self.restorer.anchor)
        x = self._best
        bound = min(self._program.certain(self._bound, last.x if x is None else x), self._objective)
        if self._settled():
            status, message = Status.OPTIMAL, "in the cone, and optimal within the tolerance"
        elif x is None:
            status, message = Status.UNDECIDED, f"{reason}, with no feasible form and no refutation"
        else:
            gap = (self._objective - bound) / abs(self._objective) if self._objective else math.inf
            status = Status.UNDECIDED
            message = f"feasible but not shown optimal, with a relative gap of {gap:.1e}: {reason}"
        return Result(
            status, self._objective, bound, self.iterations, message + note, last.x, last.cuts, x
        )

    def _prove(self, step: Step) -> None:
        """The zero form competes too: it is the exact answer for a whole cone of targets."""
        self._offer(np.zeros_like(step.x))
        if not self._settled() or self._program.length(step.x) > RESOLUTION * self._program.size(
            step.x
        ):
            self._offer(self.restorer.restore(step))

    def _offer(self, x: Array) -> None:
        value = self._feasible_value(x)
        if value < self._objective:
            self._best, self._objective = x, value

    def _feasible_value(self, x: Array) -> float:
        return self._program.objective.value(x) if self._program.meets(x) else math.inf

    def _settled(self) -> bool:
        return self._best is not None and self._closes(self._best, self._objective, 1.0)

    def _closes(self, x: Array, value: float, share: float) -> bool:
        if value == math.inf:
            return False
        gap = value - self._program.certain(self._bound, x)
        return gap <= share * (self._tol * abs(value) + self._program.resolution(x))
