"""Nesterov-Todd scaling W, the one map with Wz = W⁻¹s = λ, and the cones' algebra at λ.

For a second-order cone W = size·(uuᵀ/u₀ - J), where J = diag(1, -I) and u is the `reflector`.
For a nonnegative row W = √(s/z), and the reflector holds its inverse.
"""

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real, larger, peak, sqrt
from graspopt._compile.memory import Span
from graspopt.solver.kernel.vectors import dot
from graspopt.solver.kernel.workspace import CONE, FACTORS, LINEAR, Workspace, segment_at

_SIZE, _INVERSE_SIZE, _INVERSE_AXIS, _INVERSE_DET = range(FACTORS)


@inlined
def _scale_cone(
    s: Span, z: Span, length: int, reflector: Span, center: Span, factors: Span
) -> None:
    s_det, z_det, overlap = s[0] * s[0], z[0] * z[0], s[0] * z[0]
    for i in range(1, length):
        s_det -= s[i] * s[i]
        z_det -= z[i] * z[i]
        overlap += s[i] * z[i]
    s_norm, z_norm = sqrt(s_det), sqrt(z_det)
    det = s_norm * z_norm  # of λ
    inverse_det = 1.0 / det
    axis = sqrt(0.5 * (det + overlap))  # of λ
    root = sqrt(inverse_det)
    size, inverse_size = s_norm * root, z_norm * root
    s_axis, z_axis = s[0] * inverse_size, z[0] * size
    half, share = 0.5 / axis, 1.0 / (s_axis + z_axis + 2.0 * axis)
    reflector[0] = (s_axis + z_axis) * half + 1.0
    center[0] = axis
    for i in range(1, length):
        s_tail, z_tail = s[i] * inverse_size, z[i] * size
        reflector[i] = (s_tail - z_tail) * half
        center[i] = ((axis + z_axis) * s_tail + (axis + s_axis) * z_tail) * share
    factors[_SIZE] = size
    factors[_INVERSE_SIZE] = inverse_size
    factors[_INVERSE_AXIS] = 2.0 * axis * share
    factors[_INVERSE_DET] = inverse_det


@step
def update_scaling(work: Workspace) -> None:
    s, z, reflector, center = work.s, work.point.z, work.reflector, work.center
    for index in range(work.shape.segments):
        kind, start, end = segment_at(work, index)
        if kind == CONE:
            factors = work.factors + index * FACTORS
            _scale_cone(
                s + start, z + start, end - start, reflector + start, center + start, factors
            )
        elif kind == LINEAR:
            for i in range(start, end):
                center[i] = sqrt(s[i] * z[i])
                reflector[i] = z[i] / center[i]


@inlined
def apply_scaling(
    work: Workspace, index: int, source: Span, result: Span, count: int, stride: int, inverse: bool
) -> None:
    """result ← W source, or W⁻¹ source, on one segment of each of `count` vectors.

    The spans start at the segment, and may be the same.
    """
    kind, start, end = segment_at(work, index)
    reflector, length = work.reflector + start, end - start
    if kind == CONE:
        factors = work.factors + index * FACTORS
        size = factors[_INVERSE_SIZE if inverse else _SIZE]
        sign = -1.0 if inverse else 1.0
        axis, weight = sign * reflector[0], factors[_INVERSE_AXIS]
        if length == 3:  # a point contact's cone, by far the commonest, needs no inner loops
            first, second = reflector[1], reflector[2]
            for vector in range(count):
                old, new = source + vector * stride, result + vector * stride
                a, b, c = old[0], old[1], old[2]
                along = (axis * a + first * b + second * c) * weight
                new[0] = size * (along * axis - a)
                new[1], new[2] = size * (along * first + b), size * (along * second + c)
            return
        for vector in range(count):
            old, new = source + vector * stride, result + vector * stride
            along = axis * old[0]
            for i in range(1, length):
                along += reflector[i] * old[i]
            along *= weight
            new[0] = size * (along * axis - old[0])
            for i in range(1, length):
                new[i] = size * (along * reflector[i] + old[i])
    else:
        for i in range(length):
            factor = reflector[i] if inverse else 1.0 / reflector[i]
            for vector in range(count):
                result[vector * stride + i] = factor * source[vector * stride + i]


@step
def unscale_rows(work: Workspace, source: Span, result: Span) -> None:
    """result ← W⁻¹ source, over all rows."""
    for index in range(work.shape.segments):
        start = segment_at(work, index)[1]
        apply_scaling(work, index, source + start, result + start, 1, 0, True)


@step
def inverse_step(work: Workspace, tilt: Real) -> Real:
    """One over the longest step that keeps s and z in their cones, or 0 if there is no end.

    The scaled z moves by `direction.z` + tilt·λ, and the scaled s by `target` less that.
    """
    center, target, direction = work.center, work.target, work.direction.z
    worst = 0.0 * tilt
    for index in range(work.shape.segments):
        kind, start, end = segment_at(work, index)
        if kind == CONE:
            dz = direction[start] + tilt * center[start]
            ds = target[start] - dz
            z_along, s_along = center[start] * dz, center[start] * ds
            z_det, s_det = dz * dz, ds * ds
            for i in range(start + 1, end):
                dz = direction[i] + tilt * center[i]
                ds = target[i] - dz
                z_along -= center[i] * dz
                s_along -= center[i] * ds
                z_det -= dz * dz
                s_det -= ds * ds
            # The larger root r of det(rλ + d) = 0.
            inverse_det = work.factors[index * FACTORS + _INVERSE_DET]
            z_along *= inverse_det
            s_along *= inverse_det
            z_root = sqrt(abs(z_along * z_along - z_det * inverse_det)) - z_along
            s_root = sqrt(abs(s_along * s_along - s_det * inverse_det)) - s_along
            worst = larger(worst, larger(z_root, s_root))
        elif kind == LINEAR:
            for i in range(start, end):
                dz = direction[i] + tilt * center[i]
                worst = larger(worst, larger(-dz, dz - target[i]) / center[i])
    return peak(worst, work.one_program)


@step
def aim_corrector(work: Workspace, tilt: Real, goal: Real) -> None:
    """Turn the predictor's `target`, -λ, into Mehrotra's: λ \\ (goal·e - Δs∘Δz) - λ."""
    center, target, direction = work.center, work.target, work.direction.z
    for index in range(work.shape.segments):
        kind, start, end = segment_at(work, index)
        if kind == CONE:
            dz_axis = direction[start] + tilt * center[start]
            ds_axis = target[start] - dz_axis
            head = goal - ds_axis * dz_axis
            for i in range(start + 1, end):
                dz = direction[i] + tilt * center[i]
                ds = target[i] - dz
                head -= ds * dz
                target[i] = ds_axis * dz + dz_axis * ds
            overlap = dot(center + start + 1, target + start + 1, end - start - 1)
            axis = (center[start] * head + overlap) * work.factors[index * FACTORS + _INVERSE_DET]
            inverse_axis = 1.0 / center[start]
            target[start] = axis - center[start]
            for i in range(start + 1, end):
                target[i] = -(target[i] + axis * center[i]) * inverse_axis - center[i]
        elif kind == LINEAR:
            for i in range(start, end):
                dz = direction[i] + tilt * center[i]
                target[i] = (goal - (target[i] - dz) * dz) / center[i] - center[i]
