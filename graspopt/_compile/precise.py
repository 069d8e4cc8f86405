"""Lanes of 32 digits: each number is the unrounded sum of two floats (double-double).

They work as `lanes` do, and floats and lanes mix in. There is no infinity: an overflow is a NaN.
Comparisons read only the leading float.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from graspopt._compile import lanes
from graspopt._compile.lanes import LANES, MASK, WIDTH
from graspopt._compile.memory import SpanType
from graspopt._compile.primitive import primitive

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.LiteralStructType([_VECTOR, _VECTOR])
_NARROWER = (types.Float, types.Integer, type(LANES))
# numba gives its own flags, which would undo the error terms, to each instruction that has none.
_AS_WRITTEN = ("nsz",)


class _Precise(types.Type):  # type: ignore[misc]
    breadth = 2

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _NARROWER) else None

    def unify(self, _context: Any, other: Any) -> Any:
        return self if isinstance(other, _NARROWER) else None


PRECISE = _Precise("precise")
register_model(_Precise)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


class _Floats:
    """A vector whose operators emit instructions."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _emit(self, instruction: str, other: "_Floats") -> "_Floats":
        emit = getattr(self.builder, instruction)
        return _Floats(self.builder, emit(self.value, other.value, flags=_AS_WRITTEN))

    def call(self, name: str, *others: "_Floats") -> "_Floats":
        values = [each.value for each in (self, *others)]
        return _Floats(self.builder, lanes.call_intrinsic(self.builder, name, *values))

    def __add__(self, other: "_Floats") -> "_Floats":
        return self._emit("fadd", other)

    def __sub__(self, other: "_Floats") -> "_Floats":
        return self._emit("fsub", other)

    def __mul__(self, other: "_Floats") -> "_Floats":
        return self._emit("fmul", other)

    def __truediv__(self, other: "_Floats") -> "_Floats":
        return self._emit("fdiv", other)

    def __neg__(self) -> "_Floats":
        return _Floats(self.builder, self.builder.fneg(self.value))


_Number = tuple[_Floats, _Floats]
_ZEROS = ir.Constant(_VECTOR, None)


def _normalized(high: _Floats, low: _Floats) -> _Number:
    total = high + low
    return total, low - (total - high)


def _add(a: _Number, b: _Number) -> _Number:
    total = a[0] + b[0]
    taken = total - a[0]
    return _normalized(total, (a[0] - (total - taken)) + (b[0] - taken) + (a[1] + b[1]))


def _negate(a: _Number) -> _Number:
    return -a[0], -a[1]


def _subtract(a: _Number, b: _Number) -> _Number:
    return _add(a, _negate(b))


def _multiply(a: _Number, b: _Number) -> _Number:
    product = a[0] * b[0]
    return _normalized(product, a[0].call("fma", b[0], -product) + (a[0] * b[1] + a[1] * b[0]))


def _divide(a: _Number, b: _Number) -> _Number:
    quotient = a[0] / b[0]
    rest = (-quotient).call("fma", b[0], a[0]) + (a[1] - quotient * b[1])
    return _normalized(quotient, rest / b[0])


def _where_positive(test: _Floats, a: _Floats, b: _Floats) -> _Floats:
    builder = test.builder
    positive = builder.fcmp_ordered(">", test.value, _ZEROS)
    return _Floats(builder, builder.select(positive, a.value, b.value))


def _root(a: _Number) -> _Number:
    root = a[0].call("sqrt")
    rest = ((-root).call("fma", root, a[0]) + a[1]) / (root + root)
    return _normalized(root, _where_positive(root, rest, root))


def _magnitude(a: _Number) -> _Number:
    return a[0].call("fabs"), _where_positive(a[0], a[1], -a[1])


def _larger(a: _Number, b: _Number) -> _Number:
    lead = a[0] - b[0] + (a[1] - b[1])
    return _where_positive(lead, a[0], b[0]), _where_positive(lead, a[1], b[1])


def _smaller(a: _Number, b: _Number) -> _Number:
    return _negate(_larger(_negate(a), _negate(b)))


def _over_lanes(combine: Callable[[_Number, _Number], _Number], a: _Number) -> _Number:
    builder = a[0].builder
    for level in range(WIDTH.bit_length() - 1):
        partners = [lane ^ (1 << level) for lane in range(WIDTH)]
        high, low = (_Floats(builder, lanes.shuffle(builder, x.value, partners)) for x in a)
        a = combine(a, (high, low))
    return a


def _sum_of_lanes(a: _Number) -> _Number:
    return _over_lanes(_add, a)


def _largest_lane(a: _Number) -> _Number:
    return _over_lanes(_larger, a)


def _pair(builder: Any, high: Any, low: Any) -> Any:
    return builder.insert_value(builder.insert_value(ir.Constant(_PAIR, None), high, 0), low, 1)


def _call(builder: Any, formula: Callable[..., _Number], *values: Any) -> Any:
    """A formula is a function of its own: written out at each use, it compiles far more slowly."""
    kind = ir.FunctionType(_PAIR, [_PAIR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, kind, f"precise{formula.__name__}")
    if not function.blocks:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        body = ir.IRBuilder(function.append_basic_block())
        numbers = ([_Floats(body, body.extract_value(x, i)) for i in (0, 1)] for x in function.args)
        body.ret(_pair(body, *(part.value for part in formula(*numbers))))
    return builder.call(function, values)


def _lower(symbol: Any, formula: Callable[..., _Number], arguments: int) -> None:
    lower_builtin(symbol, *[_Precise] * arguments)(
        lambda _c, builder, _s, values: _call(builder, formula, *values)
    )


def _type_binary(symbol: Any, result: Any) -> None:
    def typer(a: Any, b: Any) -> Any:
        fits = PRECISE in (a, b) and all(isinstance(x, (_Precise, *_NARROWER)) for x in (a, b))
        return result(PRECISE, PRECISE) if fits else None

    type_callable(symbol)(lambda _: typer)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda _c, builder, _s, values: builder.fcmp_ordered(
        sign, *(builder.extract_value(value, 0) for value in values)
    )


def _across(formula: Callable[..., _Number]) -> Callable[..., Any]:
    return lambda _c, builder, _s, values: builder.select(
        values[1], _call(builder, formula, values[0]), values[0]
    )


def _widen(context: Any, builder: Any, source: Any, _target: Any, value: Any) -> Any:
    return _pair(builder, context.cast(builder, value, source, LANES), _ZEROS)


def _select(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    mask, *both = values
    parts = (builder.select(mask, *(builder.extract_value(x, i) for x in both)) for i in (0, 1))
    return _pair(builder, *parts)


for _kind in _NARROWER:
    lower_cast(_kind, _Precise)(_widen)
for _name, _rule in {"add": _add, "sub": _subtract, "mul": _multiply, "truediv": _divide}.items():
    for _symbol in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _type_binary(_symbol, PRECISE)
        _lower(_symbol, _rule, 2)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _type_binary(getattr(operator, _name), MASK)
    lower_builtin(getattr(operator, _name), _Precise, _Precise)(_comparison(_sign))
for _symbol, _unary in ((operator.neg, _negate), (abs, _magnitude)):
    type_callable(_symbol)(lambda _: lambda a: PRECISE if a == PRECISE else None)
    _lower(_symbol, _unary, 1)
_lower(lanes.sqrt, _root, 1)
_lower(lanes.larger, _larger, 2)
_lower(lanes.smaller, _smaller, 2)
lower_builtin(lanes.select, types.Any, _Precise, _Precise)(_select)
lower_builtin(lanes.total, _Precise, types.Any)(_across(_sum_of_lanes))
lower_builtin(lanes.peak, _Precise, types.Any)(_across(_largest_lane))


@primitive(lambda _value: PRECISE(PRECISE))
def widened(_builder: Any, value: Any) -> Any:
    """widened(value): a float or lanes as a precise number."""
    return value


@primitive(lambda _value: LANES(PRECISE))
def rounded(builder: Any, value: Any) -> Any:
    """rounded(value): the lanes nearest to a precise number."""
    return builder.extract_value(value, 0)


@primitive(lambda span: SpanType(PRECISE)(span))
def as_precise(builder: Any, span: Any) -> Any:
    """as_precise(span): lanes seen as precise numbers, two to each."""
    return builder.bitcast(span, _PAIR.as_pointer())
