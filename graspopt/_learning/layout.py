"""From the shapes that a caller gives to one flat batch, and back.

Under `vmap`, every array has `depth` more axes in front, each of the mapped length or of 1.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.grasp.batch.problems import Problems, gather_problems
from graspopt.grasp.problem.problem import Form

Shape = tuple[int, ...]


class Layout(NamedTuple):
    """One call of `solve_batch`, as the caller wrote it.

    Attributes:
        given: The shape of each argument.
        each: Its shape for one grasp.
    """

    grasps: int
    form: Form
    given: dict[str, Shape]
    each: dict[str, Shape]

    def is_batched(self, name: str) -> bool:
        return len(self.given[name]) > len(self.each[name])

    def padded(self, name: str) -> Shape:
        """The given shape, with an axis for the batch and each axis of a grasp."""
        return (1,) * (1 + len(self.each[name]) - len(self.given[name])) + self.given[name]


@functools.lru_cache(maxsize=64)
def layout_of(names: tuple[str, ...], shapes: tuple[Shape, ...]) -> Layout:
    """Raises what `solve_batch` does for a wrong shape."""
    given = dict(zip(names, shapes, strict=True))
    problems = gather_problems(**{name: np.broadcast_to(1.0, given[name]) for name in names})
    each = {name: problems.arrays[name].shape[1:] for name in names}
    each["mu"] = each["mu"] if problems.pairs else each["mu"][:1]
    return Layout(problems.count, problems.form, given, each)


class Folding:
    """Folds the mapped axes of one call into its batch.

    Attributes:
        grid: The mapped lengths, and then the batch's own.
    """

    def __init__(
        self, names: tuple[str, ...], arrays: Sequence[Array], depth: int, *others: Array
    ) -> None:
        self._layout = layout_of(names, tuple(array.shape[depth:] for array in arrays))
        self._arrays, self._depth = dict(zip(names, arrays, strict=True)), depth
        mapped = np.broadcast_shapes(*(array.shape[:depth] for array in (*arrays, *others)))
        self.grid = (*mapped, self._layout.grasps)

    def problems(self) -> Problems:
        arrays: dict[str, Any] = {}
        for name, array in self._arrays.items():
            mapped, each = array.shape[: self._depth], self._layout.each[name]
            alike = math.prod(mapped) == 1 and not self._layout.is_batched(name)
            # Under vmap the loads are spread out, so that some array has the batch's length.
            if not self._depth or (alike and name != "loads"):
                arrays[name] = array.reshape(self._layout.given[name])
            else:
                arrays[name] = self.folded(array.reshape(mapped + self._layout.padded(name)), each)
        return gather_problems(**arrays)

    def folded(self, array: Array, each: Shape) -> Array:
        """(N, *each) from what broadcasts to (*grid, *each)."""
        return np.broadcast_to(array, self.grid + each).reshape(math.prod(self.grid), *each)

    def unfolded(self, array: Any) -> Any:
        return array.reshape(self.grid + array.shape[1:])

    def new_slopes(self, name: str) -> Array:
        return np.empty((math.prod(self.grid), *self._layout.each[name]))

    def summed(self, name: str, slopes: Array) -> Array:
        """An argument's slopes in its own shape, from those for each grasp: one for each map."""
        whole, depth = self.unfolded(slopes), self._depth
        lengths = enumerate(self._layout.padded(name), depth)
        shared = tuple(axis for axis, length in lengths if length != whole.shape[axis])
        total: Array = np.asarray(whole.sum(shared)) if shared else whole
        return total.reshape(self.grid[:depth] + self._layout.given[name])
