"""Calls from one kernel to another by address, so that each is compiled only once it is needed.

A *callee* takes and returns what only compiled code has, such as lanes and spans. Its types come
from its annotations. A named tuple goes in as a `shared` one.
"""

import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from graspopt._compile import kernel
from graspopt._compile.lanes import LANES, Real
from graspopt._compile.memory import Span, SpanType, shared
from graspopt._compile.primitive import primitive

Floats: TypeAlias = Annotated[Span, "floats"]
Integers: TypeAlias = Annotated[Span, "integers"]

_TYPES = {
    int: types.intp,
    bool: types.boolean,
    float: types.float64,
    Real: LANES,
    Span: SpanType(LANES),
    Floats: SpanType(types.float64),
    Integers: SpanType(types.int64),
}
_SYMBOL, _ADDRESSES = "graspopt_callees", np.zeros(32, np.int64)
_LOADED: list[Any] = []  # they own the machine code
binding.add_symbol(_SYMBOL, _ADDRESSES.ctypes.data)


def _type_of(hint: Any) -> Any:
    if hint in _TYPES:
        return _TYPES[hint]
    if typing.get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_type_of(each) for each in typing.get_args(hint)])
    fields = typing.get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([_type_of(each) for each in fields], hint)


def _shared_type(record: Any) -> Any:
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_function_type(shared, (record,), {}).return_type


def _signature(function: Callable[..., Any]) -> Any:
    *given, result = map(_type_of, typing.get_type_hints(function, include_extras=True).values())
    return result(*(_shared_type(t) if isinstance(t, types.BaseNamedTuple) else t for t in given))


def load(slot: int, function: Callable[..., Any]) -> None:
    """Compile a callee, or read it from the cache, and put its address in a slot."""
    if not _ADDRESSES[slot]:
        dispatcher: Any = kernel(function)
        signature = _signature(function)
        dispatcher.compile(signature)
        compiled = dispatcher.overloads[signature.args]
        _LOADED.append(dispatcher)
        _ADDRESSES[slot] = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@primitive(lambda _slot: types.int64(types.intp))
def address_in(builder: Any, slot: Any) -> Any:
    """address_in(slot): that of the callee in a slot, or 0 until one is loaded."""
    table = builder.module.globals.get(_SYMBOL)
    if table is None:
        table = ir.GlobalVariable(builder.module, ir.IntType(64), _SYMBOL)
    return builder.load(builder.gep(table, [slot]))


def caller_of(prototype: Callable[..., Any]) -> Any:
    """For compiled code, `call(address, arguments)` of callees that are annotated like this."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, result, kinds = (
            context.call_conv,
            signature.return_type,
            signature.args[1].types,
        )
        pointer = convention.get_function_type(result, kinds).as_pointer()
        arguments = [builder.extract_value(values[1], i) for i in range(len(kinds))]
        callee = builder.inttoptr(values[0], pointer)
        return convention.call_function(builder, callee, result, kinds, arguments)[1]

    def call(_context: Any, _address: Any, _arguments: Any) -> Any:
        wanted = _signature(prototype)
        return wanted.return_type(types.int64, types.BaseTuple.from_types(wanted.args)), emit

    return intrinsic(call)
