"""A method for the commonest grasps: point contacts with round cones, and no rows.

It is a primal-dual method on the same lanes as `solver.kernel`'s, with every size a constant. Each
contact has three variables x in its cone, and may have `bounds`, and a *cap* on its size
(`size_limit`). Six equalities tie them together:

    minimise ½xᵀPx + cᵀx - t   with   Ex + t·push = b

    min_total    has c.
    min_norm     has P.
    max_margin   has t. The forces are x + t·e, and push is the wrench of e, a unit of each fₙ.
    min_max      has t and the cap. The forces are x / t, push is the load, and b is 0.

The cones' multipliers are z = w + c + Eᵀy. The term w tends to the *pull* of P, the bounds and the
cap, and lets the primal and the dual variables take steps of their own lengths. There is no
homogeneous embedding: where the load can't be held, y grows along an escape twist.

The direction is Newton's on x∘z = μe itself, unscaled (Alizadeh, Haeberly and Overton's). It takes
fewer and cheaper steps than Nesterov and Todd's, but it is not sure to converge: a grasp that it
leaves undecided goes on to the block method.
"""
