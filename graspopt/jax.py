"""`solve` and `shortfall` for JAX, with derivatives. They need the extra "jax"."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import FLOAT, real_array
from graspopt._learning import passes
from graspopt._learning import question as asking
from graspopt._learning.layout import Shape, layout_of
from graspopt._learning.question import Question
from graspopt.errors import InputError

try:
    import jax
    import jax.numpy as jnp
    from jax.custom_derivatives import SymbolicZero
except ImportError as error:
    raise ImportError(
        'graspopt.jax needs JAX; install the extra "jax" with `pip install "graspopt[jax]"`'
    ) from error

__all__ = ["Result", "shortfall", "solve"]


class Result(NamedTuple):
    """What `solve` returns. Each array has a first axis of B, and means what a `Batch`'s does.

    Attributes:
        objective: Not finite where a grasp is not ok.
        forces: NaN there.
        ok: Where the status is optimal. No other grasp adds anything to a gradient.
    """

    objective: jax.Array
    forces: jax.Array
    ok: jax.Array


def solve(
    positions: Any,
    normals: Any,
    mu: Any,
    loads: Any,
    *,
    objective: str = "min_norm",
    tol: float | None = None,
    threads: int | None = None,
    **arrays: Any,
) -> Result:
    """`solve_batch` on JAX arrays, with a derivative for the objective and for min_norm's forces.

    Args:
        tol: By default 1e-6, or 1e-8 if all the JAX arrays given are float64.
        arrays: Its other arrays, such as `mask`, `centers` or `max_force`. Any array may be traced.

    Returns:
        Arrays in the float type of the JAX arrays given. The host works them out in float64.

    Raises:
        InputError: For bad input, though a NaN only fails its own grasp, with a warning; and for
            a derivative of another objective's forces, or in `mask`, `norm` or `coupling`. Under
            `jit`, an error that depends on the numbers comes as JAX's own, with the same message.
        NotImplementedError: For a second derivative. JAX itself refuses forward mode.
    """
    goal = asking.checked_objective(objective)
    return _answer(asking.named_arrays(positions, normals, mu, loads, arrays), goal, tol, threads)


def shortfall(
    positions: Any,
    normals: Any,
    mu: Any,
    loads: Any,
    *,
    tol: float | None = None,
    threads: int | None = None,
    **arrays: Any,
) -> jax.Array:
    """(B,) How far each load is from the nearest that can be held, in N, and so 0 where it holds.

    It is the size of the `shortfall` of `Grasp.closest`; infinite where no load at all can be
    held, and NaN where undecided. The arguments and the errors are those of `solve`.
    """
    named = asking.named_arrays(positions, normals, mu, loads, arrays)
    return _answer(named, asking.SHORTFALL, tol, threads).objective


def _own_arrays(value: Any) -> list[jax.Array]:
    return [leaf for leaf in jax.tree.leaves(value) if isinstance(leaf, jax.Array)]


def _as_floats(value: Any, name: str) -> Any:
    """As JAX's own floats, or else as the bits of float64, which JAX would otherwise round."""
    if not _own_arrays(value):
        return _bits(real_array(value, name))
    array = jnp.asarray(value)
    if jnp.iscomplexobj(array):
        raise InputError(f"{name} is of type {array.dtype}; expected real numbers")
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


def _answer(given: dict[str, Any], goal: str, tol: Any, threads: int | None) -> Result:
    arrays = [_as_floats(value, name) for name, value in given.items()]
    floats = [a for a in _own_arrays(given) if jnp.issubdtype(a.dtype, jnp.floating)]
    tol = asking.tolerance_for(tol, any(array.dtype != FLOAT for array in floats))
    shapes = tuple(a.shape[: -1 if a.dtype == _BITS else None] for a in arrays)
    dtype = jnp.result_type(*floats, float) if floats else jnp.result_type(float)
    call = _Call(Question(tuple(given), goal, tol, threads), shapes, dtype)
    return Result(*_solve(call, *_varying(arrays, arrays)))


# Float64 crosses to the host and back as pairs of 32 bits, whether JAX has 64-bit floats or not.
_BITS = np.dtype(np.uint32)


def _bits(array: Any) -> Any:
    return np.ascontiguousarray(array[..., None], np.float64).view(_BITS)


def _doubles(array: Any) -> Any:
    array = np.asarray(array)
    if array.dtype == _BITS:
        return np.ascontiguousarray(array).view(np.float64)[..., 0]
    return array.astype(np.float64, copy=False)


class _Call(NamedTuple):
    """One pass, as a callback. It is hashable, so that JAX compiles each only once.

    Attributes:
        wanted: For the backward pass, the name and the type of each array that gets slopes.
    """

    question: Question
    shapes: tuple[Shape, ...]
    dtype: Any
    wanted: tuple[tuple[str, Any], ...] = ()

    def results(self) -> list[tuple[Shape, Any]]:
        """The shape and the type of each. The records stay bits."""
        layout = layout_of(self.question.names, self.shapes)
        if self.wanted:
            return [(layout.given[name], dtype) for name, dtype in self.wanted]
        count, size = layout.grasps, layout.form.record_size
        answers = [((count,), self.dtype), ((count, *layout.each["positions"]), self.dtype)]
        return [*answers, ((count,), np.dtype(bool)), ((count, size, 2), _BITS)]

    def __call__(self, *operands: Any) -> list[Any]:
        arrays, count = [_doubles(each) for each in operands], len(self.shapes)
        depth = arrays[0].ndim - len(self.shapes[0])
        found: Sequence[Any]
        if self.wanted:
            names = [name for name, _ in self.wanted]
            found = passes.backward(self.question, arrays[:count], depth, names, *arrays[count:])
        else:
            found = passes.forward(self.question, arrays, depth)
        pairs = zip(found, self.results(), strict=True)
        return [_bits(a) if kind in (_BITS, FLOAT) else a.astype(kind) for a, (_, kind) in pairs]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _on_host(call: _Call, *operands: Any) -> list[jax.Array]:
    results = call.results()
    if any(isinstance(each, jax.core.Tracer) for each in operands):
        return _call_back(call, *operands)  # type: ignore[no-any-return]
    device = _device_of(operands)  # called directly, an error keeps its type
    pairs = zip(call(*operands), results, strict=True)
    return [jax.device_put(_doubles(a) if kind == FLOAT else a, device) for a, (_, kind) in pairs]


def _device_of(operands: Sequence[Any]) -> Any:
    """The one device that some array is committed to, if there is one."""
    devices = {
        each for array in _own_arrays(operands) if array.committed for each in array.devices()
    }
    return devices.pop() if len(devices) == 1 else None


@functools.partial(jax.jit, static_argnums=0)
def _call_back(call: _Call, *operands: Any) -> list[jax.Array]:
    results, cast = call.results(), jax.lax.bitcast_convert_type
    shapes = [
        jax.ShapeDtypeStruct(*(((*shape, 2), _BITS) if kind == FLOAT else (shape, kind)))
        for shape, kind in results
    ]
    sent = [cast(each, _BITS) if each.dtype == FLOAT else each for each in operands]
    found = jax.pure_callback(call, shapes, *sent, vmap_method="expand_dims")
    pairs = zip(found, results, strict=True)
    found = [cast(array, kind) if kind == FLOAT else array for array, (_, kind) in pairs]
    return _varying(found, operands)


def _varying(arrays: Sequence[Any], sources: Sequence[Any]) -> list[Any]:
    """The same values, typed for `shard_map` as differing between shards wherever a source does.

    A callback's results are typed as alike on all, which would sum slopes over the wrong shards.
    """
    traced = [each for each in sources if isinstance(each, jax.core.Tracer)]
    if not traced:
        return list(arrays)
    never = functools.reduce(jnp.logical_or, [jnp.zeros_like(each, bool).any() for each in traced])
    return [jnp.where(never, jnp.zeros_like(each), each) for each in arrays]


@_on_host.defjvp  # type: ignore[untyped-decorator]
def _refuse(*_: Any) -> Any:
    raise NotImplementedError(asking.SECOND_DERIVATIVES)


@functools.partial(jax.custom_vjp, nondiff_argnums=(0,))
def _solve(call: _Call, *arrays: Any) -> Any:
    return tuple(_on_host(call, *arrays)[:3])


def _forward(call: _Call, *primals: Any) -> Any:
    arrays, names = [primal.value for primal in primals], call.question.names
    wanted = {name: None for name, each in zip(names, primals, strict=True) if each.perturbed}
    asking.require_slopes(call.question, wanted)
    *answers, records = _on_host(call, *arrays)
    return tuple(answers), (arrays, records, wanted)  # a dict's keys pass through JAX as constants


def _backward(call: _Call, kept: Any, seeds: Any) -> Any:
    (arrays, records, wanted), (by_value, by_forces, _) = kept, seeds
    given = [jnp.zeros(by_value.shape, call.dtype) if type(by_value) is SymbolicZero else by_value]
    given += [] if type(by_forces) is SymbolicZero else [by_forces]
    named = dict(zip(call.question.names, arrays, strict=True))
    kinds = tuple((name, jnp.result_type(named[name])) for name in wanted)
    found = _on_host(call._replace(wanted=kinds), *arrays, records, *given) if kinds else []
    return tuple(map(dict(zip(wanted, found, strict=True)).get, named))


_solve.defvjp(_forward, _backward, symbolic_zeros=True)
