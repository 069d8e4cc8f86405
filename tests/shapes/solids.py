"""Meshes whose geometry is known in closed form."""

import numpy as np
import trimesh


def box(size=(1, 1, 1), at=(0, 0, 0)):
    mesh = trimesh.creation.box(size)
    return np.array(mesh.vertices) + at, np.array(mesh.faces)


def torus(major, minor, sections=(48, 24)):
    mesh = trimesh.creation.torus(major, minor, *sections)
    return np.array(mesh.vertices), np.array(mesh.faces)


def peanut(radius):
    """A ball with a waist around its equator."""
    mesh = trimesh.creation.icosphere(3, radius)
    vertices = np.array(mesh.vertices)
    vertices[:, :2] *= 1 - 0.3 * np.exp(-((vertices[:, 2:] / (0.35 * radius)) ** 2))
    return vertices, np.array(mesh.faces)


def joined(first, second):
    return np.vstack([first[0], second[0]]), np.vstack([first[1], second[1] + len(first[0])])
