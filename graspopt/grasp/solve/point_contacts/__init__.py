"""A method for the commonest grasps: contacts with round cones, with or without rows.

It is a primal-dual method on the same lanes as `solver.kernel`'s, with a contact's sizes as
constants. Each contact has three variables x in its cone, or four with spin, and may have `bounds`,
a *cap* on its size (`size_limit`), and `local_rows`, which touch no other contact. Six equalities
tie the contacts together, and one more for each of the `shared_rows`:

    minimise ½xᵀPx + cᵀx - t   with   Ex + t·push = b

    min_total    has c.
    min_norm     has P.
    the closest  has a tiny P, and the shortfall y: it adds ½yᵀy to the cost, and y to b.
    max_margin   has t. The forces are x + t·e, and push is the wrench of e, a unit of each fₙ.
    min_max      has t and the cap. The forces are x / t, push is the load, and b is 0.
    min_effort   has t, which is minus the share of the efforts, and enters the rows' bounds.

The cones' multipliers are z = w + c + Eᵀy. The term w tends to the *pull* of P, the bounds, the cap
and the local rows, and lets the primal and the dual variables take steps of their own lengths.
There is no homogeneous embedding: where the load can't be held, y grows along an escape twist.

The direction is Newton's on x∘z = μe itself, unscaled (Alizadeh, Haeberly and Overton's). It takes
fewer and cheaper steps than Nesterov and Todd's, but it is not sure to converge: a grasp that it
leaves undecided goes on to the block method.

The source is compiled once for each of `variants`. The type of its memory says how many variables a
contact has, and numba leaves out all that follows `if rows is not None` where `rows` is None.
"""
