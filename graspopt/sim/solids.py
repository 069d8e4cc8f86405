"""The hand and the object as shapes, for pictures."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import geoms
from graspopt._mujoco.bodies import rest_pose
from graspopt._solids import Part
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere
from graspopt.shapes.placement import to_world
from graspopt.shapes.shape import constructor_arguments


def hand_parts(model: Any, links: dict[int, str]) -> list[Part]:
    """In their links' frames: the geoms that MuJoCo's viewer shows, or else those that collide."""
    parts = []
    for body, link in links.items():
        own = geoms.geoms_of(model, [body])
        shown = [geom for geom in own if geoms.is_shown(model, geom)]
        for geom in shown or [geom for geom in own if geoms.collides(model, geom)]:
            red, green, blue, alpha = geoms.color_of(model, geom)
            color = red, green, blue, alpha or 1.0
            parts += [Part(link, shape, color) for shape in geoms.shapes_of(model, geom)]
    return parts


def object_shape(model: Any, bodies: list[int]) -> Shape | None:
    """The geoms that collide, in the frame of the first body. Several become one mesh."""
    pieces = []
    for geom in geoms.geoms_of(model, bodies):
        if geoms.collides(model, geom):
            pose = rest_pose(model, model.geom_bodyid[geom], bodies[0])
            pieces += [shape.at(pose @ shape.pose) for shape in geoms.shapes_of(model, geom)]
    if not pieces:
        return None
    mass = float(model.body_mass[bodies].sum())
    if len(pieces) == 1 and not isinstance(pieces[0], Mesh):
        piece = pieces[0]
        return type(piece)(**constructor_arguments(piece) | {"mass": mass, "density": None})
    vertices, faces, count = [], [], 0
    for piece in pieces:
        corners, triangles = _triangles(piece)
        vertices.append(to_world(piece.pose, corners))
        faces.append(triangles + count)
        count += len(corners)
    return Mesh(np.vstack(vertices), np.vstack(faces), mass=mass, check=False)


def _triangles(shape: Any) -> tuple[Array, Any]:
    if isinstance(shape, Mesh):
        return shape.vertices, shape.faces
    import trimesh

    makers: dict[type, Callable[[], Any]] = {
        Sphere: lambda: trimesh.creation.icosphere(radius=shape.radius),
        Box: lambda: trimesh.creation.box(shape.size),
        Cylinder: lambda: trimesh.creation.cylinder(shape.radius, shape.height),
    }
    mesh = makers[type(shape)]()
    return mesh.vertices, mesh.faces
