"""Rows A f + a = B u with lower ≤ u ≤ upper, over the contacts' wrenches f and some inputs u.

A packed grasp holds them solved for their inputs, one row an input: u = A f + a + C u. The
*coupling* C is zero unless there are *spare* inputs, which the rows leave open. Only their columns
of C are set, and the row of each says u = u.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array


class Rows(NamedTuple):
    """N rows on k contacts, with m inputs.

    Attributes:
        jacobians: (k, 6, N) A: what each part of each contact's wrench adds to each row.
        offset: (N,) a.
        lower: (m,) Like `upper`, it may be infinite. The two may be equal.
        effort: (m,) What "min_effort" divides each input by; inf leaves one out.
        names: How messages refer to each input.
        transmission: (N, m) B, of full row rank. None stands for the identity.
        to_torques: (n, m) From the inputs to a hand's joint torques; None if they are the same.
        servo_limited: (m, 2) Whether each bound comes from a servo's control range; for messages.
    """

    jacobians: Array
    offset: Array
    lower: Array
    upper: Array
    effort: Array
    names: tuple[str, ...]
    transmission: Array | None = None
    to_torques: Array | None = None
    servo_limited: NDArray[np.bool_] | None = None
