"""Close 200 open grasps of an ellipsoid by descent on their shortfall, and plot it to descent.png.

Needs JAX and matplotlib: pip install "graspopt[jax,plot]".
"""

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.figure import Figure

import graspopt as go
from graspopt import quality
from graspopt.jax import shortfall

AXES, MU = np.array([0.05, 0.035, 0.03]), 0.5  # m
# Every wrench is a positive sum of these seven, so a grasp that holds them all is closed.
LOADS = np.vstack([np.eye(6), -np.ones(6) / 6**0.5]) * np.repeat([1.0, 0.05], 3)
COUNT, FINGERS, STEP = 200, 4, 0.08  # rad


def contacts(directions):
    """The point of the surface for each direction, and its inward normal."""
    points = AXES * directions / (directions**2).sum(axis=-1, keepdims=True) ** 0.5
    return points, -points / AXES**2


def loss(directions):
    """For one grasp. A reserve of friction takes it well inside closure, and a least force gives
    a slope to fingers that would be idle."""
    return shortfall(*contacts(directions), 0.8 * MU, LOADS, min_force=0.05).sum()


@jax.jit
def descend(directions):
    """A step of fixed length for each grasp that is still open."""
    values, slopes = jax.vmap(jax.value_and_grad(loss))(directions)
    sizes = jnp.linalg.norm(slopes, axis=(1, 2), keepdims=True)
    moved = directions - STEP * slopes / jnp.maximum(sizes, 1e-9)
    return moved / jnp.linalg.norm(moved, axis=-1, keepdims=True), values


def closed(directions):
    return quality.force_closure_batch(*contacts(directions), MU).closed


drawn = np.random.default_rng(0).normal(size=(10 * COUNT, FINGERS, 3)) + np.array([0, 0, 0.7])
directions = drawn[~closed(drawn)][:COUNT]
directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
shortfalls, counts = [], [0]
while counts[-1] < COUNT and len(counts) <= 60:
    directions, values = jax.device_get(descend(directions))
    shortfalls.append(values)
    counts.append(closed(directions).sum())
holding = go.solve_batch(*contacts(directions), MU, go.weight(1.0)).ok.sum()
print(f"{counts[-1]} of {COUNT} open grasps are closed after {len(shortfalls)} steps,")
print(f"and {holding} hold 1 kg.")

figure = Figure(figsize=(10, 3.8), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(shortfalls, color="#2b7bba", alpha=0.2, linewidth=0.8)
left.set(
    xlabel="Step", ylabel="N", ylim=(0, None), title="Each grasp's shortfall, over seven loads"
)
right.plot(counts, color="#3a9a5b")
right.set(xlabel="Step", ylim=(0, 1.03 * COUNT), title="Grasps in force closure")
figure.savefig("descent.png", dpi=130)
