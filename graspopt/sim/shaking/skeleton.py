"""A hand's joints and masses as MuJoCo bodies, written at the pose of the grasp."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt.hand import HandPose
from graspopt.hand.hand import mechanism_of
from graspopt.shapes.placement import rigid, to_world


class Skeleton:
    """One body for each joint, with the world's axes. The scene's origin is `origin` in the world.

    Attributes:
        positions: (m,) Of all joints. Joint i is named `joint i`, and moves `bodies[i + 1]`.
        base: (4, 4) The hand's root in the scene; `frames` has it and then each joint's frame.
        bodies: The world first, and then one for each joint.
    """

    def __init__(self, spec: Any, pose: HandPose, origin: Array) -> None:
        self.spec, self.pose = spec, pose
        self.mechanism, coordinates = mechanism_of(pose)
        self.positions = self.mechanism.coordinates.expand(coordinates)
        self.base = rigid(pose.base[:3, :3], pose.base[:3, 3] - origin)
        self.frames = self.mechanism.frames(coordinates, self.base)
        self.anchors = np.vstack([np.zeros(3), self.frames[1:, :3, 3]])
        self.bodies = [spec.worldbody]
        kinematics, kinds = self.mechanism.kinematics, library.mujoco().mjtJoint
        self.slides = np.array([joint.slides for joint in kinematics.joints])
        for i, joint in enumerate(kinematics.joints):
            parent = kinematics.parents[i + 1]
            body = self.bodies[parent].add_body(
                name=f"body {i}", pos=self.anchors[i + 1] - self.anchors[parent]
            )
            body.add_joint(
                name=f"joint {i}",
                type=kinds.mjJNT_SLIDE if joint.slides else kinds.mjJNT_HINGE,
                axis=self.frames[i + 1, :3, :3] @ joint.axis,
                ref=self.positions[i],
                springref=self.positions[i],
            )
            self.bodies.append(body)

    def weigh(self, most: float) -> None:
        """Give the links their true weights, with masses that come to `most` and more gravity."""
        masses, moments = np.zeros(len(self.bodies)), np.zeros((len(self.bodies), 3))
        links = self.mechanism.description.links
        for link, i in zip(links.values(), self.mechanism.kinematics.carriers(links), strict=True):
            center = to_world(self.frames[i] @ link.placement, link.center_of_mass)
            masses[i] += link.mass
            moments[i] += link.mass * (center - self.anchors[i])
        scale = most / (masses[1:].sum() or most)
        self.spec.option.gravity = self.pose.gravity / scale
        for body, mass, moment in zip(self.bodies[1:], masses[1:], moments[1:], strict=True):
            set_mass(body, scale * mass or most / 100, 1e-6, moment / (mass or 1.0))
            body.gravcomp = float(not mass)

    def tendon(self, name: str, coefficients: Array) -> Any:
        """A new tendon whose length is this (m,) sum of the joints' positions."""
        tendon = self.spec.add_tendon(name=name)
        for i in np.flatnonzero(coefficients) if coefficients.any() else [0]:
            tendon.wrap_joint(f"joint {i}", coefficients[i])
        return tendon


def set_mass(body: Any, mass: float, gyration: float, center: Array) -> None:
    """Give a body a mass, with the square of its radius of gyration."""
    body.explicitinertial, body.mass, body.ipos = True, mass, center
    body.inertia = np.full(3, max(mass * gyration, 1e-14))
    # With plain axes a slider counts as simple, and its armature is left out of how hard it is.
    body.iquat = 0.5, 0.5, 0.5, 0.5


def placed(pose: Array, anchor: Array) -> dict[str, Array]:
    """The keywords that put an element at a pose in the scene, on the body at `anchor`."""
    quaternion = np.empty(4)
    library.mujoco().mju_mat2Quat(quaternion, pose[:3, :3].ravel())
    return {"pos": pose[:3, 3] - anchor, "quat": quaternion}
