"""A short way for the commonest grasps: point contacts with round cones, and no joint limits.

It is a primal-dual method on the same lanes as `solver.kernel`'s, with every size a constant. Each
contact has three variables x in its cone, and up to three scalar `limits`; six equalities tie them:

    minimise ½xᵀPx + cᵀx - t   with   Ex + t·push = b,   x in the cones,   the limits

| Objective  | Has        | The forces | Notes                                         |
|------------|------------|------------|-----------------------------------------------|
| min_total  | c          | x          |                                               |
| min_norm   | P          | x          |                                               |
| max_margin | t          | x + t·e    | push is the wrench of e, 1 N along each normal |
| min_max    | t, the cap | x / t      | push is the load, and b = 0                   |

The cones' multipliers are z = w + c + Eᵀy, where w tends to Px plus the limits' pull, and lets the
primal and the dual take steps of their own lengths. There is no homogeneous embedding: where the
load can't be held, y grows along an escape twist.

The direction is Newton's on x∘z = μe itself, unscaled (Alizadeh, Haeberly and Overton's). It takes
fewer and cheaper steps than Nesterov and Todd's, but it is not sure to converge: a grasp that it
leaves undecided goes on to the general method.
"""
