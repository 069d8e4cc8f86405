"""Forward kinematics in compiled code, for the hundreds of poses that one closing tries."""

import math
from typing import NamedTuple

import numpy as np

from graspopt._compile import inlined, kernel, step
from graspopt._inputs import Array
from graspopt.hand.kinematics import Kinematics
from graspopt.shapes.triangles import Indices


class Skeleton(NamedTuple):
    """The joints by column. At the position q, one is at A + f(q) B + (1 − cos q) C in its parent.

    Attributes:
        terms: (joints, 3, 4, 4) A, B and C. f(q) is sin q for a hinge, and q for a slide.
    """

    parents: Indices
    slides: Indices
    terms: Array

    def frames(self, positions: Array, base: Array) -> Array:
        """(..., joints + 1, 4, 4) `Kinematics.frames` on a base, for positions (..., joints)."""
        frames = np.empty((*positions.shape[:-1], len(self.parents) + 1, 4, 4))
        frames[..., 0, :, :] = base
        rows = np.array(positions, order="C").reshape(-1, len(self.parents))
        _fill_frames(*self, rows, frames.reshape(len(rows), -1, 4, 4))
        return frames


def build_skeleton(kinematics: Kinematics) -> Skeleton:
    """By Rodrigues' formula, of which a slide has only the first two terms."""
    terms = []
    for joint in kinematics.joints:
        twist = np.zeros((4, 4))
        if joint.slides:
            twist[:3, 3] = joint.axis
        else:
            twist[:3, :3] = np.cross(np.eye(3), joint.axis)
        terms.append(joint.placement @ np.array([np.eye(4), twist, twist @ twist]))
    slides = np.array([joint.slides for joint in kinematics.joints], np.int64)
    return Skeleton(np.array(kinematics.parents[1:], np.int64), slides, np.array(terms))


@kernel
def _fill_frames(
    parents: Indices, slides: Indices, terms: Array, positions: Array, frames: Array
) -> None:
    for pose in range(len(positions)):
        place_joints(Skeleton(parents, slides, terms), positions[pose], frames[pose])


@step
def place_joints(skeleton: Skeleton, positions: Array, frames: Array) -> None:
    """Fill in the joints' frames (joints + 1, 4, 4), of which the first is the base's."""
    parents, slides, terms = skeleton
    for joint in range(len(parents)):
        q = positions[joint]
        weights = (q, 0.0) if slides[joint] else (math.sin(q), 1 - math.cos(q))
        _place(frames[joint + 1], frames[parents[joint]], terms[joint], weights)


@inlined
def _place(frame: Array, parent: Array, terms: Array, weights: tuple[float, float]) -> None:
    for i in range(4):
        for j in range(4):
            total = 0.0
            for k in range(4):
                local = terms[0, k, j] + weights[0] * terms[1, k, j] + weights[1] * terms[2, k, j]
                total += parent[i, k] * local
            frame[i, j] = total
