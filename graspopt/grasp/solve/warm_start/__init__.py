"""min_norm from an earlier answer's multipliers, by semismooth Newton on the dual.

For a twist y and the rows' rates ν, the best forces are the projections f = Π(-Gᵀy - Aᵀν), which
lie in their cones and bounds exactly. What is left is to balance the load and to keep each row that
binds at its bound: six equations, and one more for each such row. There is no line search. A start
that is too far off fails, and an interior-point method takes over.
"""
