"""A SIMD vector type, so that the same source compiles for a float or a vector of floats.

Arithmetic and comparisons work lane by lane, and a float mixes in as the same value in every
lane. A comparison gives a mask, which `select` takes in place of a branch. Each function here
takes plain floats and bools too, and can be called only from compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from graspopt._compile.primitive import primitive

Real: TypeAlias = Any
"""A float, or one float in each lane."""
Mask: TypeAlias = Any
"""A bool, or one bool in each lane."""


def _target_width() -> int:
    features = config.CPU_FEATURES
    enabled = (codegen.get_host_cpu_features() if features is None else features).split(",")
    return 8 if "+avx512f" in enabled else 4 if "+avx" in enabled else 2


WIDTH = _target_width()
"""Floats in a register of the processor that numba compiles for."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)
_PLAIN = (types.Float, types.Integer)


class _Lanes(types.Type):  # type: ignore[misc]
    breadth = 1  # of several number types, an operation is done in the broadest

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _PLAIN) else None

    def unify(self, _context: Any, other: Any) -> Any:
        return self if isinstance(other, _PLAIN) else None


class _Mask(types.Type):  # type: ignore[misc]
    pass


LANES = _Lanes("lanes")
MASK = _Mask("lane_mask")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_Mask)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


def shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(_INDICES, order))


def _broadcast(context: Any, builder: Any, source: Any, _target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return shuffle(builder, first, [0] * WIDTH)


for _plain in _PLAIN:
    lower_cast(_plain, _Lanes)(_broadcast)


def _common(*kinds: Any) -> Any:
    return max(types.float64, *kinds, key=lambda kind: getattr(kind, "breadth", 0))


def call_intrinsic(builder: Any, name: str, *values: Any) -> Any:
    suffix = f"v{WIDTH}f64" if values[0].type == _VECTOR else "f64"
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _unary(symbol: Any, kind: Any, emit: Callable[..., Any]) -> None:
    type_callable(symbol)(lambda _: lambda a: kind if a == kind else None)
    lower_builtin(symbol, type(kind))(lambda _c, builder, _s, args: emit(builder, *args))


def _binary(symbol: Any, kind: Any, result: Any, emit: Callable[..., Any]) -> None:
    mixes = _PLAIN if kind == LANES else ()

    def typer(a: Any, b: Any) -> Any:
        fits = kind in (a, b) and all(x == kind or isinstance(x, mixes) for x in (a, b))
        return result(kind, kind) if fits else None

    type_callable(symbol)(lambda _: typer)
    lower_builtin(symbol, type(kind), type(kind))(
        lambda _c, builder, _s, args: emit(builder, *args)
    )


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _binary(getattr(operator, _prefix + _name), LANES, LANES, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), LANES, MASK, _comparison(_sign))
for _symbol in (operator.and_, operator.iand):
    _binary(_symbol, MASK, MASK, ir.IRBuilder.and_)
for _symbol in (operator.or_, operator.ior):
    _binary(_symbol, MASK, MASK, ir.IRBuilder.or_)
_unary(operator.invert, MASK, ir.IRBuilder.not_)
_unary(operator.neg, LANES, ir.IRBuilder.fneg)
_unary(abs, LANES, lambda builder, a: call_intrinsic(builder, "fabs", a))


@primitive(lambda a: _common(a)(_common(a)))
def sqrt(builder: Any, a: Any) -> Any:
    """sqrt(a): NaN below zero."""
    return call_intrinsic(builder, "sqrt", a)


def _select_signature(mask: Any, a: Any, b: Any) -> Any:
    kind = _common(LANES, a, b) if mask == MASK else _common(a, b)
    return kind(mask if mask == MASK else types.boolean, kind, kind)


@primitive(_select_signature)
def select(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    """select(mask, a, b): a where the mask holds and b elsewhere."""
    return builder.select(mask, a, b)


def _pair_signature(a: Any, b: Any) -> Any:
    return _common(a, b)(_common(a, b), _common(a, b))


@primitive(_pair_signature)
def power(builder: Any, a: Any, b: Any) -> Any:
    """power(a, b): a to the power b."""
    return call_intrinsic(builder, "pow", a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@primitive(_pair_signature)
def larger(builder: Any, a: Any, b: Any) -> Any:
    """larger(a, b): b where either is NaN."""
    return _larger(builder, a, b)


@primitive(_pair_signature)
def smaller(builder: Any, a: Any, b: Any) -> Any:
    """smaller(a, b): b where either is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@primitive(lambda mask: types.boolean(mask))
def anywhere(builder: Any, mask: Any) -> Any:
    """anywhere(mask): whether it holds in any lane."""
    if not isinstance(mask.type, ir.VectorType):
        return mask
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _across(builder: Any, value: Any, one_problem: Any, combine: Callable[..., Any]) -> Any:
    """Combine the lanes by a butterfly, which leaves identical bits in each."""
    if value.type != _VECTOR:
        return value
    slot = cgutils.alloca_once_value(builder, value)
    with builder.if_then(one_problem):
        for level in range(WIDTH.bit_length() - 1):
            partners = [lane ^ (1 << level) for lane in range(WIDTH)]
            value = combine(builder, value, shuffle(builder, value, partners))
        builder.store(value, slot)
    return builder.load(slot)


@primitive(lambda value, one_problem: _common(value)(_common(value), types.boolean))
def total(builder: Any, value: Any, one_problem: Any) -> Any:
    """total(value, one_problem): the sum of all lanes in each lane if one_problem, else value."""
    return _across(builder, value, one_problem, ir.IRBuilder.fadd)


@primitive(lambda value, one_problem: _common(value)(_common(value), types.boolean))
def peak(builder: Any, value: Any, one_problem: Any) -> Any:
    """peak(value, one_problem): the largest lane in each lane if one_problem, else value."""
    return _across(builder, value, one_problem, _larger)


@primitive(lambda: LANES())
def lane_numbers(_builder: Any) -> Any:
    """lane_numbers(): 0, 1, 2, … across the lanes."""
    return ir.Constant(_VECTOR, [float(lane) for lane in range(WIDTH)])
