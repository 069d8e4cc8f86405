"""The derivative of the projection, by implicit differentiation at its points of contact."""

from dataclasses import replace

import numpy as np

from graspopt._inputs import Array
from graspopt.tensor.programs.contacts import linearise, pseudo_inverse
from graspopt.tensor.programs.cost import Cost
from graspopt.tensor.programs.quadratic import QuadraticProgram


def projection_jacobian(target: Array, projection: Array, cuts: Array) -> Array:
    """The derivative at `target`, given its projection and the cuts that gave it."""
    dim = len(target)
    if not projection.any():
        return np.zeros((dim, dim))
    program = QuadraticProgram(target, Cost.of(None, dim), (np.empty((0, dim)), np.empty(0)))
    relaxation = program.relaxation()
    relaxation.add(cuts)
    relaxation.solve()
    contacts = replace(relaxation.contacts(), x=projection)
    if not len(contacts.points):
        return np.eye(dim)
    rows, stiffness = linearise(program, contacts)
    return np.eye(dim) - rows.T @ pseudo_inverse(rows @ rows.T + stiffness) @ rows
