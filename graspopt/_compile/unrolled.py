"""Straight-line algebra on tuples of any length, written once in plain Python.

An `unrolled` function is run while its caller compiles, on stand-ins that emit an instruction for
each operation. So its loops, lists and calls cost nothing at run time, and it can't branch on a
number. It takes numbers, masks, spans and tuples of them, and indexes spans by constants.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from graspopt._compile.lanes import LANES, WIDTH, Mask, Real
from graspopt._compile.memory import Span, SpanType
from graspopt._compile.primitive import primitive

_Function = TypeVar("_Function", bound=Callable[..., Any])
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _TupleSpan(SpanType):
    """A span of lanes that knows how many of them make a vector."""

    def __init__(self, length: int) -> None:
        super().__init__(LANES)
        self.length, self.name = length, f"TupleSpan[{length}]"


register_model(_TupleSpan)(lambda m, kind: models.PrimitiveModel(m, kind, _VECTOR.as_pointer()))


def in_tuples_of(length: int) -> Callable[[Span], Span]:
    """For compiled code, a function that gives a span, and all derived from it, a `length_in`."""
    return primitive(lambda span: _TupleSpan(length)(span))(lambda _builder, span: span)


def length_in(span: Any) -> int:
    """In an unrolled function, the length of the tuples that a span holds."""
    return int(span.kind.length)


def _in_lanes(builder: Any, number: Any) -> Any:
    if not isinstance(number, _Number):
        return ir.Constant(_VECTOR, [float(number)] * WIDTH)
    if number.value.type == _VECTOR:
        return number.value
    first = builder.insert_element(ir.Constant(_VECTOR, None), number.value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _arithmetic(instruction: str) -> tuple[Any, Any]:
    """An operator, and its reflection."""

    def apply(builder: Any, *operands: Any) -> Any:
        a, b = (_in_lanes(builder, each) for each in operands)
        return _Number(builder, getattr(builder, instruction)(a, b, flags=("contract",)))

    return lambda a, b: apply(a.builder, a, b), lambda a, b: apply(a.builder, b, a)


class _Number:
    """A float, lanes or a mask. All arithmetic is in lanes."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __radd__ = _arithmetic("fadd")
    __sub__, __rsub__ = _arithmetic("fsub")
    __mul__, __rmul__ = _arithmetic("fmul")
    __truediv__, __rtruediv__ = _arithmetic("fdiv")

    def __neg__(self) -> Any:
        return _Number(self.builder, self.builder.fneg(self.value))

    def __gt__(self, other: Any) -> Any:
        a, b = _in_lanes(self.builder, self), _in_lanes(self.builder, other)
        return _Number(self.builder, self.builder.fcmp_ordered(">", a, b))


def where(mask: Mask, a: Real, b: Real) -> Real:
    """`select`, in an unrolled function."""
    builder = mask.builder
    return _Number(
        builder, builder.select(mask.value, _in_lanes(builder, a), _in_lanes(builder, b))
    )


class _Span:
    def __init__(self, builder: Any, pointer: Any, kind: Any) -> None:
        self.builder, self.pointer, self.kind = builder, pointer, kind

    def __add__(self, count: int) -> Any:
        pointer = self.builder.gep(self.pointer, [ir.IntType(64)(count)], inbounds=True)
        return _Span(self.builder, pointer, self.kind)

    def __getitem__(self, index: int) -> Any:
        return _Number(self.builder, self.builder.load((self + index).pointer, align=8))

    def __setitem__(self, index: int, number: Any) -> None:
        self.builder.store(_in_lanes(self.builder, number), (self + index).pointer, align=8)


def _stand_in(builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = enumerate(kind.types)
        return tuple(_stand_in(builder, each, builder.extract_value(value, i)) for i, each in parts)
    return _Span(builder, value, kind) if isinstance(kind, SpanType) else _Number(builder, value)


def _run(function: Callable[..., Any], builder: Any, kinds: Any, values: Any) -> Any:
    return function(*(_stand_in(builder, *each) for each in zip(kinds, values, strict=True)))


@functools.cache
def _signature(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """From a trial run, whose instructions are thrown away. It returns lanes, a tuple or None."""
    values = [cpu_target.target_context.get_value_type(kind) for kind in kinds]
    trial = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), values), "trial")
    result = _run(function, ir.IRBuilder(trial.append_basic_block()), kinds, trial.args)
    if isinstance(result, tuple):
        return types.UniTuple(LANES, len(result))(*kinds)
    return (types.none if result is None else LANES)(*kinds)


def unrolled(function: _Function) -> _Function:
    """Let compiled code call a function of this kind. Other unrolled functions just call it."""

    def generic(_template: Any, kinds: Any, _keywords: Any) -> Any:
        return _signature(function, tuple(map(types.unliteral, kinds)))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _run(function, builder, signature.args, values)
        if isinstance(result, tuple):
            parts = [_in_lanes(builder, each) for each in result]
            return context.make_tuple(builder, signature.return_type, parts)
        return context.get_dummy_value() if result is None else _in_lanes(builder, result)

    template = type(function.__name__, (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function
