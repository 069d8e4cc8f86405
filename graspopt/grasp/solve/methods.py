"""The compiled methods. Each is compiled, or read from the cache, when it is first needed."""

from collections.abc import Callable

from graspopt._compile import calls
from graspopt._inputs import Array
from graspopt.grasp.solve import attempts, claims
from graspopt.grasp.solve.blocks import method as blocks
from graspopt.grasp.solve.blocks import precise
from graspopt.grasp.solve.compiled import MISSING, solve_packed
from graspopt.grasp.solve.point_contacts import variants
from graspopt.grasp.solve.warm_start import method as warm_start

_CALLEES: dict[int, tuple[Callable[..., object], ...]] = {
    attempts.WARM_START: (warm_start.sizes, warm_start.solve),
    attempts.POINT_CONTACTS: (variants.sizes, variants.solve_points),
    attempts.SOFT_CONTACTS: (variants.sizes, variants.solve_soft),
    attempts.WITH_ROWS: (variants.sizes, variants.solve_with_rows),
    attempts.BLOCKS: (blocks.sizes, blocks.solve),
    attempts.PRECISE: (precise.sizes, precise.solve),
    attempts.CONE_PROGRAM: (claims.sizes, claims.solve),
}


def _load(method: int) -> None:
    for part, function in enumerate(_CALLEES[method]):
        calls.load(2 * method + part, function)


def load_all() -> None:
    """Load every method, so that no later solve compiles one."""
    for method in _CALLEES:
        _load(method)


def run(packed: Array, records: Array, table: Array, given: Array) -> int:
    """`solve_packed`, which starts over whenever it has had to stop for a method."""
    while (code := solve_packed(packed, records, table, given)) <= MISSING:
        _load(MISSING - code)
    return code
