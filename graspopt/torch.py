"""`solve` and `shortfall` for PyTorch, with derivatives. They need the extra "torch"."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

from graspopt._inputs import Array, real_array
from graspopt._learning import passes
from graspopt._learning import question as asking
from graspopt._learning.layout import layout_of
from graspopt._learning.question import Question
from graspopt.errors import InputError

try:
    import torch
    from torch import Tensor
except ImportError as error:
    raise ImportError(
        'graspopt.torch needs PyTorch; install the extra "torch" with '
        '`pip install "graspopt[torch]"`'
    ) from error

__all__ = ["Result", "shortfall", "solve"]


class Result(NamedTuple):
    """The answers to B grasps, as `solve_batch` gives them.

    Attributes:
        objective: (B,) Infinite where a grasp is infeasible or unbounded, and NaN where undecided.
        forces: (B, k, 3), or (B, k, 2) in the plane. NaN where a grasp is not ok.
        ok: (B,) Where the status is optimal. The slopes of any other grasp are zero.
    """

    objective: Tensor
    forces: Tensor
    ok: Tensor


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
    """`solve_batch` on tensors, with a derivative for the objective and for min_norm's forces.

    Args:
        tol: By default 1e-8, or 1e-6 if some tensor is less precise than float64.
        arrays: Any other array of `solve_batch`, such as `mask`, `centers` or `max_force`. Like the
            first four, each is a tensor, a NumPy array or a number.

    Returns:
        Tensors on the arguments' device and in their float type. The work is in float64 on the CPU.

    Raises:
        InputError: As `solve_batch` does, except that a grasp with a NaN fails with a warning. The
            backward pass raises it for the forces of another objective, and for a slope in `mask`,
            `norm` or `coupling`.
        NotImplementedError: For a second derivative, or one in forward mode.
    """
    given = asking.named_arrays(positions, normals, mu, loads, arrays)
    return _answer(given, asking.checked_objective(objective), tol, threads)


def shortfall(
    positions: Any,
    normals: Any,
    mu: Any,
    loads: Any,
    *,
    tol: float | None = None,
    threads: int | None = None,
    **arrays: Any,
) -> Tensor:
    """(B,) The distance to the nearest load that each grasp can hold, in N: 0 where it holds.

    Torque counts as in `Grasp.closest`. The distance is infinite where the limits conflict under
    every load, and NaN where it is undecided. It takes and raises what `solve` does.
    """
    given = asking.named_arrays(positions, normals, mu, loads, arrays)
    return _answer(given, asking.SHORTFALL, tol, threads).objective


def _tensors_in(value: Any) -> list[Tensor]:
    if isinstance(value, (list, tuple)):
        return [tensor for each in value for tensor in _tensors_in(each)]
    return [value] if isinstance(value, Tensor) else []


def _as_double(value: Any, name: str, device: str) -> Tensor:
    """By PyTorch's own operations, which take the slopes back to each tensor's device and type."""
    if isinstance(value, Tensor):
        if value.is_complex():
            raise InputError(f"{name} is of type {value.dtype}; expected real numbers")
        return value.to(device).to(torch.float64)
    if _tensors_in(value):
        return torch.stack([_as_double(each, name, device) for each in value])
    if torch.compiler.is_compiling():
        return torch.as_tensor(value, dtype=torch.float64, device=device)
    return torch.from_numpy(real_array(value, name).copy()).to(device)


def _answer(given: dict[str, Any], goal: str, tol: Any, threads: int | None) -> Result:
    tensors, device, dtype = _tensors_in(list(given.values())), torch.device("cpu"), None
    for tensor in tensors:
        device = tensor.device if device.type == "cpu" else device
        if tensor.is_floating_point():
            dtype = torch.promote_types(dtype or tensor.dtype, tensor.dtype)
    rounded = any(each.is_floating_point() and each.dtype != torch.float64 for each in tensors)
    tol = asking.tolerance_for(tol, rounded)
    host = "meta" if device.type == "meta" else "cpu"
    doubles = [_as_double(value, name, host) for name, value in given.items()]
    values, forces, ok, _ = _apply((" ".join(given), goal, tol, threads), *doubles)
    dtype = dtype or torch.float64
    return Result(values.to(dtype).to(device), forces.to(dtype).to(device), ok.to(device))


@torch.compiler.allow_in_graph  # type: ignore[untyped-decorator]
def _apply(asked: Any, *arrays: Tensor) -> Any:
    """Kept whole, so that torch.compile sees the rules below under grad and vmap too."""
    return _Solve.apply(asked, *arrays)


class _Solve(torch.autograd.Function):  # type: ignore[misc]
    generate_vmap_rule = True

    @staticmethod
    def forward(asked: Any, *arrays: Tensor) -> Any:
        return tuple(torch.ops.graspopt.solve(arrays, 0, *asked))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.asked = inputs[0]
        ctx.mark_non_differentiable(output[2], output[3])
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*inputs[1:], output[3])

    @staticmethod
    def backward(ctx: Any, by_value: Any, by_forces: Any, *_: Any) -> Any:
        names, needed, saved = ctx.asked[0].split(), ctx.needs_input_grad[1:], ctx.saved_tensors
        wanted = [name for name, need in zip(names, needed, strict=True) if need]
        seeds = [saved[-1].new_zeros(saved[-1].shape[:1]) if by_value is None else by_value]
        seeds += [] if by_forces is None else [by_forces]
        run = _Slopes.apply if torch.is_grad_enabled() else _Slopes.forward  # which is quicker
        slopes = run((*ctx.asked, " ".join(wanted)), *saved, *seeds)
        return None, *(slopes[wanted.index(name)] if name in wanted else None for name in names)


class _Slopes(torch.autograd.Function):  # type: ignore[misc]
    generate_vmap_rule = True

    @staticmethod
    def forward(asked: Any, *tensors: Tensor) -> Any:
        return tuple(torch.ops.graspopt.slopes(tensors, 0, *asked))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        """Nothing is kept, since there is no derivative of this."""

    @staticmethod
    def backward(ctx: Any, *_: Any) -> Any:
        raise NotImplementedError(asking.SECOND_DERIVATIVES)


# The passes are operators, which torch.compile and vmap take whole. Each has the tensors, how many
# mapped axes they have in front, and then the question with its names in one string.


def _arrays(tensors: Sequence[Tensor]) -> list[Array]:
    return [tensor.numpy(force=True) for tensor in tensors]


def _solve(tensors: Sequence[Tensor], depth: int, names: str, *rest: Any) -> list[Tensor]:
    found = passes.forward(Question(tuple(names.split()), *rest), _arrays(tensors), depth)
    return [torch.from_numpy(array) for array in found]


def _slopes(tensors: Sequence[Tensor], depth: int, names: str, *rest: Any) -> list[Tensor]:
    question, arrays = Question(tuple(names.split()), *rest[:-1]), _arrays(tensors)
    count = len(question.names)
    found = passes.backward(question, arrays[:count], depth, rest[-1].split(), *arrays[count:])
    return [torch.from_numpy(array) for array in found]


def _mapped_shape(tensors: Sequence[Tensor], depth: int) -> Any:
    return torch.broadcast_shapes(*(tensor.shape[:depth] for tensor in tensors))


def _empty_answers(tensors: Sequence[Tensor], depth: int, names: str, *_: Any) -> list[Tensor]:
    """The batch's length may be a symbol. Only an example of it is read, so that it stays one."""
    shapes = dict(zip(names.split(), (tensor.shape[depth:] for tensor in tensors), strict=True))
    examples = (tuple(n if isinstance(n, int) else n.node.hint for n in s) for s in shapes.values())
    layout = layout_of(tuple(shapes), tuple(examples))
    count = 1
    for name, shape in shapes.items():
        batched = layout.is_batched(name)
        for length in shape[batched:]:
            int(length)  # compile anew when this one changes
        count = shape[0] if batched and layout.given[name][0] != 1 else count
    grid, new = (*_mapped_shape(tensors, depth), count), tensors[0].new_empty
    forces, records = new(grid + layout.each["positions"]), new((*grid, layout.form.record_size))
    return [new(grid), forces, new(grid, dtype=torch.bool), records]


def _empty_slopes(tensors: Sequence[Tensor], depth: int, names: str, *rest: Any) -> list[Tensor]:
    mapped, arrays = _mapped_shape(tensors, depth), dict(zip(names.split(), tensors, strict=False))
    return [tensors[0].new_empty(mapped + arrays[name].shape[depth:]) for name in rest[-1].split()]


def _map(name: str, _: Any, axes: Any, tensors: Sequence[Tensor], depth: int, *rest: Any) -> Any:
    pairs = zip(tensors, axes[0], strict=True)
    moved = [each[None] if axis is None else each.movedim(axis, 0) for each, axis in pairs]
    found = getattr(torch.ops.graspopt, name)(moved, depth + 1, *rest)
    return found, [0] * len(found)


def _define(name: str, more: str, run: Any, empty: Any) -> None:
    asked = "str names, str goal, float tol, int? threads"
    torch.library.define(
        f"graspopt::{name}", f"(Tensor[] tensors, int depth, {asked}{more}) -> Tensor[]"
    )
    torch.library.impl(f"graspopt::{name}", "cpu", run)
    torch.library.register_fake(f"graspopt::{name}", empty)
    torch.library.register_vmap(f"graspopt::{name}", functools.partial(_map, name))


_define("solve", "", _solve, _empty_answers)
_define("slopes", ", str wanted", _slopes, _empty_slopes)
