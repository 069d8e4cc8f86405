"""Named tuples by reference.

numba passes a tuple field by field, and an array as seven or more words. A step that takes a few
tuples of arrays then costs far more to compile and to call than its work does.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

_Tuple = TypeVar("_Tuple", bound=tuple[Any, ...])


def reference(value: _Tuple) -> _Tuple:
    """A pointer to a copy, whose fields read as the tuple's. A named tuple in it is a reference.

    It lasts until the calling function returns, and keeps no array alive. So a kernel takes
    references only to its own arguments.
    """
    return value


def value_of(pointer: _Tuple) -> _Tuple:
    """The tuple itself, for a step that takes one."""
    return pointer


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target, self.short = target, target.instance_class.__name__
        super().__init__(f"Reference[{target}]")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Reference{self.short}", ()


@register_model(_Reference)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: _Reference) -> Any:
    return models.PrimitiveModel(
        manager, kind, manager.lookup(kind.target).get_value_type().as_pointer()
    )


@type_callable(reference)  # type: ignore[untyped-decorator]
def _type_reference(_context: Any) -> Any:
    return lambda value: _Reference(value)


@type_callable(value_of)  # type: ignore[untyped-decorator]
def _type_value(_context: Any) -> Any:
    return lambda pointer: pointer.target


@lower_builtin(reference, types.BaseNamedTuple)  # type: ignore[untyped-decorator]
def _store(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return cgutils.alloca_once_value(builder, values[0])


@lower_builtin(value_of, _Reference)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return impl_ret_borrowed(context, builder, signature.return_type, builder.load(values[0]))


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        if name not in kind.target.fields:
            return None
        field = kind.target[kind.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    address, field = cgutils.gep_inbounds(builder, pointer, 0, index), kind.target[index]
    if isinstance(field, types.BaseNamedTuple):
        return address
    return impl_ret_borrowed(context, builder, field, builder.load(address))
