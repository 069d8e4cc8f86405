"""Functions that are a few LLVM instructions, emitted where they are called."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


def primitive(signature: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn `emit(builder, *values)` into a function of the values, for compiled code.

    Args:
        signature: From the numba types of the arguments to the numba signature to call with.
    """

    def register(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generic(_template: Any, kinds: Any, _keywords: Any) -> Any:
            return signature(*map(types.unliteral, kinds))

        def lower(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            result = emit(builder, *values)
            return context.get_dummy_value() if result is None else result

        template = type(emit.__name__, (AbstractTemplate,), {"key": emit, "generic": generic})
        infer_global(emit, types.Function(template))
        lower_builtin(emit, types.VarArg(types.Any))(lower)
        return emit

    return register
