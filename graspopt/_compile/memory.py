"""Bare pointers for hot loops, where numba's arrays would cost more to pass than to read.

Nothing here checks a bound or keeps its memory alive: a kernel allocates one array, works in it
through spans, and calls `release` on it when it is done.
"""

import operator
from typing import Any, Protocol

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from graspopt._compile.lanes import LANES, WIDTH, Real
from graspopt._compile.primitive import primitive

_ITEM_BYTES = 8
_REGISTERS = 36
_UNROLLED = "inlinehint"  # a harmless attribute, used to mark functions that call `registers`


class Span(Protocol):
    """A pointer to consecutive numbers. `span + n` points n numbers further."""

    def __getitem__(self, index: int) -> Real: ...
    def __setitem__(self, index: int, value: Real) -> None: ...
    def __add__(self, count: int) -> "Span": ...


class _Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"{type(self).__name__}[{item}]")


class SpanType(_Pointer):
    """numba's type for a `Span`."""


class _Shared(_Pointer):
    pass


def _pointer_model(manager: Any, kind: Any) -> Any:
    item = manager.lookup(kind.item).get_value_type()
    return models.PrimitiveModel(manager, kind, item.as_pointer())


register_model(SpanType)(_pointer_model)
register_model(_Shared)(_pointer_model)


def _indexes(span: Any, index: Any) -> bool:
    return isinstance(span, SpanType) and isinstance(index, types.Integer)


type_callable(operator.add)(lambda _: lambda a, b: a(a, types.intp) if _indexes(a, b) else None)
type_callable(operator.getitem)(
    lambda _: lambda a, b: a.item(a, types.intp) if _indexes(a, b) else None
)
type_callable(operator.setitem)(
    lambda _: lambda a, b, c: types.none(a, types.intp, a.item) if _indexes(a, b) else None
)


def _advance(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0].item == LANES and _UNROLLED not in builder.function.attributes:
        # Loops over lanes have few iterations: unrolled, they run slower and compile slower.
        builder.function.attributes.add("optsize")
    return builder.gep(values[0], [values[1]], inbounds=True)


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_advance(context, builder, signature, values), align=_ITEM_BYTES)


def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _advance(context, builder, signature, values), align=_ITEM_BYTES)
    return context.get_dummy_value()


lower_builtin(operator.add, SpanType, types.Integer)(_advance)
lower_builtin(operator.getitem, SpanType, types.Integer)(_load)
lower_builtin(operator.setitem, SpanType, types.Integer, types.Any)(_store)


@intrinsic  # type: ignore[untyped-decorator]
def span_of(_context: Any, array: Any) -> Any:
    """span_of(array): the numbers of a C-contiguous array."""

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return (SpanType(array.dtype)(array), emit) if array.layout == "C" else None


@primitive(lambda span: SpanType(LANES)(span))
def as_lanes(builder: Any, span: Any) -> Any:
    """as_lanes(span): floats seen as lanes, from the next register boundary on."""
    size, word = WIDTH * _ITEM_BYTES, ir.IntType(64)
    gap = builder.and_(builder.neg(builder.ptrtoint(span, word)), word(size - 1))
    start = builder.gep(span, [builder.udiv(gap, word(_ITEM_BYTES))])
    return builder.bitcast(start, ir.VectorType(ir.DoubleType(), WIDTH).as_pointer())


@primitive(lambda span: SpanType(types.float64)(span))
def as_floats(builder: Any, span: Any) -> Any:
    """as_floats(span): lanes seen as floats, in which lane l of item i is at i·WIDTH + l."""
    return builder.bitcast(span, ir.DoubleType().as_pointer())


@primitive(lambda like: like(like))
def registers(builder: Any, like: Any) -> Any:
    """registers(like): 36 uninitialised numbers of a span's type. Call it first in a function.

    They stay in registers as long as only loops of a constant length index them.
    """
    builder.function.attributes.add(_UNROLLED)
    with builder.goto_entry_block():  # numba's own helper would spend time on zeroing them
        block = builder.alloca(ir.ArrayType(like.type.pointee, _REGISTERS))
    return builder.bitcast(block, like.type)


@primitive(lambda array: types.none(array))
def release(_builder: Any, _array: Any) -> None:
    """release(array): keeps it alive up to here, since numba frees an array after its last use."""


@primitive(lambda record: _Shared(record)(record))
def shared(builder: Any, record: Any) -> Any:
    """shared(record): a named tuple passed by address, valid until the calling function returns."""
    return cgutils.alloca_once_value(builder, record)


class _SharedFields(AttributeTemplate):  # type: ignore[misc]
    key = _Shared

    def generic_resolve(self, kind: Any, name: str) -> Any:
        return dict(zip(kind.item.fields, kind.item, strict=True)).get(name)


def _field(_context: Any, builder: Any, kind: Any, address: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, address, 0, kind.item.fields.index(name)))


infer_getattr(_SharedFields)
lower_getattr_generic(_Shared)(_field)
