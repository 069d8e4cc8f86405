"""Seeded random grasps of every kind, each drawn at unit scale and then moved to other units."""

import math
from dataclasses import dataclass

import numpy as np

import graspopt as go

OBJECTIVES = ("min_norm", "min_total", "min_max", "min_effort", "max_margin")


@dataclass(frozen=True)
class MatrixHand:
    """A posed hand that is only its matrices. A contact's link is its index, as text."""

    effort: np.ndarray
    bias: np.ndarray
    matrices: np.ndarray

    @property
    def joints(self):
        return tuple(f"joint {j}" for j in range(len(self.effort)))

    def jacobians(self, links, positions):
        return self.matrices[[int(link) for link in links]]


@dataclass(frozen=True)
class Case:
    """A grasp of about unit size about the origin, under a load of about unit size."""

    contacts: list[dict]
    load: np.ndarray
    objective: str
    hand: MatrixHand | None

    def scaled(self, force=1.0, length=1.0, center=(0.0, 0.0, 0.0)):
        """The grasp and its load, with these units and about this center."""
        contacts = [
            go.Contact(
                **{
                    **contact,
                    "position": contact["position"] * length + center,
                    "torsion": contact["torsion"] * length,
                    "min_force": contact["min_force"] * force,
                    "max_force": contact["max_force"] * force,
                }
            )
            for contact in self.contacts
        ]
        hand = self.hand
        if hand is not None:
            levers = np.repeat([length, 1.0], 3)[:, None]
            torque = force * length
            hand = MatrixHand(hand.effort * torque, hand.bias * torque, hand.matrices * levers)
        load = self.load * np.repeat([force, force * length], 3)
        return go.Grasp(contacts, center=center, hand=hand), load


def _geometry(rng, count):
    """Positions and inward normals: mostly round an object, sometimes in a degenerate layout."""
    positions = rng.normal(size=(count, 3))
    layout = rng.choice(["round", "line", "plane", "repeated", "box"], p=[0.7, *[0.075] * 4])
    if layout == "line":
        positions = np.outer(rng.uniform(0.3, 1, count) * (-1) ** np.arange(count), positions[0])
    elif layout == "plane":
        positions[:, 2] = 0.0
    elif layout == "repeated":
        positions[-1] = positions[0]
    positions /= np.linalg.norm(positions, axis=1).max()
    if layout == "box":
        normals = np.eye(3)[np.arange(count) // 2 % 3] * (-1.0) ** np.arange(count)[:, None]
        return np.where(normals != 0, -normals, positions.round(1)), normals
    inward = -positions / np.linalg.norm(positions, axis=1, keepdims=True)
    return positions, inward + rng.choice([0.0, 0.1, 0.4]) * rng.normal(size=(count, 3))


def _contact(rng, position, normal, plain):
    contact = {"position": position, "normal": normal, "mu": rng.uniform(0.1, 1.5), "norm": 2}
    contact |= {"torsion": 0.0, "min_force": 0.0, "max_force": math.inf}
    if plain:
        return contact
    model = rng.random()
    if model < 0.1:
        contact["mu"] = 0.0
    elif model < 0.3:
        contact["mu"] = (contact["mu"], rng.uniform(0.05, 1.5) * (rng.random() > 0.15))
    elif model < 0.35:
        contact["mu"] = 10 ** rng.uniform(-3, 1.5)
    if rng.random() < 0.3:
        contact["torsion"] = rng.uniform(0.01, 0.5)
    if rng.random() < 0.3:
        contact["norm"] = (1, math.inf)[rng.integers(2)]
    if rng.random() < 0.2:
        contact["min_force"] = rng.uniform(0, 1)
    if rng.random() < 0.45:
        contact["max_force"] = contact["min_force"] + 10 ** rng.uniform(-0.5, 2) * (
            rng.random() > 0.03
        )
    return {**contact, "tangent": rng.normal(size=3)}


def _hand(rng, contacts):
    """Revolute joints at random places, each of which moves some of the contacts."""
    joints = rng.integers(1, 13)
    axes, pivots = rng.normal(size=(2, joints, 3))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    matrices = np.zeros((len(contacts), 6, joints))
    for index, contact in enumerate(contacts):
        contact["link"] = str(index)
        twists = np.hstack([np.cross(axes, contact["position"] - pivots), axes])
        matrices[index] = twists.T * (rng.random(joints) < 0.4)
    effort = np.where(rng.random(joints) < 0.1, math.inf, 10 ** rng.uniform(-0.3, 2, joints))
    return MatrixHand(effort, 0.2 * rng.normal(size=joints), matrices)


def random_case(seed):
    rng = np.random.default_rng(seed)
    count, plain = rng.integers(2, 13), rng.random() < 0.25
    positions, normals = _geometry(rng, count)
    contacts = [_contact(rng, *place, plain) for place in zip(positions, normals, strict=True)]
    objective = OBJECTIVES[rng.integers(5)]
    hand = _hand(rng, contacts) if objective == "min_effort" or rng.random() < 0.25 else None
    load = rng.normal(size=6) * np.repeat([1.0, rng.choice([0.0, 0.3])], 3)
    return Case(contacts, load * (rng.random() > 0.01), objective, hand)


def random_units(seed):
    """A force, a length and a center: twelve orders of magnitude of each of the first two."""
    rng = np.random.default_rng([seed, 1])
    force, length = 10 ** rng.uniform(-6, 6, 2)
    return force, length, length * rng.normal(size=3) * rng.choice([0.0, 1.0, 100.0])
