"""A short way for the commonest grasps: point contacts, under `min_norm` or `min_total`.

It is a primal-dual method like `solver.kernel`'s, on the same lanes, with every size a constant:

    minimise ½xᵀPx + cᵀx   with   Ex = b,   x in cones of three dimensions,   P diagonal

The slack is z = w + c + Eᵀy, where w, which tends to Px, lets x and z take steps of their own
lengths. With y = 0 it starts inside its cones, which spares the homogeneous embedding.

The direction is Newton's on x∘z = μe itself, unscaled (Alizadeh, Haeberly
and Overton's). It takes fewer steps than Nesterov and Todd's, but it is not sure to converge: a
grasp that it leaves undecided goes on to the general method.
"""
