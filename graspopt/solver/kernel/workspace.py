"""The block form of a program, and the memory in which the kernel solves it.

    minimise ½‖Lx‖² + cᵀx   with   Ex = b,   Gx + s = h,   s in the cones

The variables fall into *blocks*. Each block has rows of its own, of L and of G, that no other
block's variables enter, so only the few equalities tie the blocks together. One last variable,
the *border*, may enter every block's rows. The rows fall into *segments* of one kind each.

The rows of L are kept among those of G, with z = -s = Lx. They then obey the same Newton
equations as the others, with a scaling of 1. An h in them makes the cost ½‖Lx - h‖².

Every number is a `Real`. With floats there is one program. With lanes there is either one program
a lane, or, with `one_program`, a different block of the same program in each lane; then b, y and
all else that belongs to no block are the same in every lane, and the border is in lane 0.
"""

from typing import Any, NamedTuple

from graspopt._compile import inlined, step
from graspopt._compile.lanes import Real
from graspopt._compile.memory import Span

SQUARES, LINEAR, CONE, ZERO = range(4)
"""The kinds of segment: rows of L, nonnegative rows, one second-order cone, and in `sparse` alone,
equalities."""

IDENTITY = -1
"""In place of a block's `matrix`: its G is -I, which is not stored and needs no factoring."""


class Block(NamedTuple):
    """One row of the table of blocks."""

    variable: int  # its first
    width: int
    row: int  # its first
    height: int
    first_segment: int
    end_segment: int
    matrix: int  # where its G starts, column by column
    triangle: int  # where its width × width factor starts


BLOCK_FIELDS = len(Block._fields)
SEGMENT_FIELDS = 3  # kind, first row, end row


class Shape(NamedTuple):
    """The sizes of a program in block form."""

    blocks: int
    segments: int
    variables: int  # the border among them
    rows: int
    equalities: int
    entries: int  # in all the blocks' G
    triangles: int  # in all the blocks' factors
    bordered: bool


class Point(NamedTuple):
    """An iterate, or its residuals."""

    x: Span
    y: Span
    z: Span


class Direction(NamedTuple):
    """A Newton direction, in scaled coordinates."""

    x: Span
    y: Span
    z: Span
    stripped: Span  # while it is being found, the parts of z along the columns of Q


class Workspace(NamedTuple):
    """A program, its iterate, and all the scratch memory of a solve."""

    shape: Shape
    block_table: Span
    segment_table: Span
    one_program: bool
    home: Real  # 1 in the lanes that hold the border, else 0
    backend: Any  # the table of `dense`, or a named tuple that `replaces` some steps
    # The program, which the caller fills in.
    c: Span
    equality: Span  # E, row by row; the dual residual follows, to be scaled as one more row
    b: Span
    matrix: Span  # G
    border: Span  # the border's column of G
    h: Span
    # The iterate, and the best one so far.
    point: Point
    s: Span
    best: Point
    residual: Point  # of the dual equations, the equalities and the rows
    # Nesterov-Todd scaling.
    reflector: Span
    factors: Span  # FACTORS for each segment
    center: Span  # λ = Wz = W⁻¹s
    # The blocks' factorization, W⁻¹G = QR.
    basis: Span
    triangle: Span
    inverse_norm: Span
    border_basis: Span
    border_overlap: Span
    # The equalities' factorization, ER⁻¹ = LQ.
    equality_basis: Span  # and after it, one more row: the scaled dual residual
    equality_triangle: Span
    equality_weight: Span
    independent: Span  # 1 for each equality that is kept, 0 for one that the others imply
    # The Newton system.
    scaled_equalities: Span
    spare: Span  # one number for each equality
    scaled_rows: Span
    target: Span
    along: Direction  # the direction that goes with a change of τ
    direction: Direction


FACTORS = 4


@inlined
def block_at(work: Workspace, index: int) -> Block:
    at = work.block_table + index * BLOCK_FIELDS
    return Block(at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7])


@inlined
def segment_at(work: Workspace, index: int) -> tuple[int, int, int]:
    """Its kind, first row and end row."""
    at = work.segment_table + index * SEGMENT_FIELDS
    return at[0], at[1], at[2]


@inlined
def memory_needed(shape: Shape) -> int:
    """How many `Real`s `lay_out` takes."""
    n, r, m = shape.variables, shape.rows, shape.equalities
    tables = 2 * shape.entries + shape.triangles + FACTORS * shape.segments
    return 11 * n + 13 * r + 10 * m + m * (2 * n + m) + tables


@step
def lay_out(
    shape: Shape,
    blocks: Span,
    segments: Span,
    memory: Span,
    one_program: bool,
    home: Real,
    backend: Any,
) -> Workspace:
    """Share out the memory."""
    n, r, m = shape.variables, shape.rows, shape.equalities
    by_variable = memory
    by_row = by_variable + 9 * n
    by_equality = by_row + 13 * r
    matrices = by_equality + 10 * m
    tables = matrices + 2 * (m + 1) * n + m * m
    return Workspace(
        shape=shape,
        block_table=blocks,
        segment_table=segments,
        one_program=one_program,
        home=home,
        backend=backend,
        point=Point(by_variable, by_equality, by_row),
        best=Point(by_variable + n, by_equality + m, by_row + r),
        residual=Point(matrices + m * n, by_equality + 2 * m, by_row + 2 * r),
        along=Direction(
            by_variable + 2 * n, by_equality + 3 * m, by_row + 3 * r, by_variable + 3 * n
        ),
        direction=Direction(
            by_variable + 4 * n, by_equality + 4 * m, by_row + 4 * r, by_variable + 5 * n
        ),
        c=by_variable + 6 * n,
        inverse_norm=by_variable + 7 * n,
        border_overlap=by_variable + 8 * n,
        equality=matrices,
        equality_basis=matrices + (m + 1) * n,
        equality_triangle=matrices + 2 * (m + 1) * n,
        s=by_row + 5 * r,
        h=by_row + 6 * r,
        border=by_row + 7 * r,
        border_basis=by_row + 8 * r,
        reflector=by_row + 9 * r,
        center=by_row + 10 * r,
        scaled_rows=by_row + 11 * r,
        target=by_row + 12 * r,
        b=by_equality + 5 * m,
        equality_weight=by_equality + 6 * m,
        independent=by_equality + 7 * m,
        scaled_equalities=by_equality + 8 * m,
        spare=by_equality + 9 * m,
        matrix=tables,
        basis=tables + shape.entries,
        triangle=tables + 2 * shape.entries,
        factors=tables + 2 * shape.entries + shape.triangles,
    )
