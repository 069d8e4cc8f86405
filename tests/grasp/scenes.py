"""Small grasps whose answers are known in closed form."""

import numpy as np

import graspopt as go
from benchmarks.random_grasps import MatrixHand


def pinch(mu=(0.5, 0.5), width=0.03, hand=None, **options):
    mus = np.broadcast_to(mu, 2)
    contacts = [
        go.Contact((side * width, 0, 0), (-side, 0, 0), mus[i], name=name, link=str(i), **options)
        for i, (side, name) in enumerate([(1, "thumb"), (-1, "index")])
    ]
    return go.Grasp(contacts, hand=hand)


def sliders(effort, bias=(0.0, 0.0)):
    """A hand for the pinch: each jaw slides inward on a joint of its own."""
    jacobians = np.zeros((2, 6, 2))
    jacobians[0, 0, 0], jacobians[1, 0, 1] = -1.0, 1.0
    return MatrixHand(np.broadcast_to(effort, 2).astype(float), np.array(bias), jacobians)


def down(newtons):
    return np.array([0.0, 0.0, -newtons, 0.0, 0.0, 0.0])


def ring(count=3, radius=0.04, mu=0.6, **options):
    angles = 2 * np.pi * np.arange(count) / count
    outward = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
    return go.Grasp.from_arrays(radius * outward, -outward, mu, **options)
