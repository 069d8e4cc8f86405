"""A model's geoms, as shapes."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from graspopt._mujoco import library
from graspopt._mujoco.bodies import frame
from graspopt._solids import Color, capsule
from graspopt.shapes import Box, Cylinder, Mesh, Shape, Sphere

_SHOWN_GROUPS = 3  # MuJoCo's viewer shows groups 0 to 2
_DEFAULT_COLOR = [0.5, 0.5, 0.5, 1.0]


def geoms_of(model: Any, bodies: list[int]) -> list[int]:
    """The geoms that these bodies carry."""
    return [int(geom) for geom in np.flatnonzero(np.isin(model.geom_bodyid, bodies))]


def color_of(model: Any, geom: int) -> Color:
    """As MuJoCo draws it: a geom's own colour, unless that is the default and it has a material."""
    material, rgba = model.geom_matid[geom], model.geom_rgba[geom]
    if material >= 0 and rgba.tolist() == _DEFAULT_COLOR:
        rgba = model.mat_rgba[material]
    red, green, blue, alpha = rgba.tolist()
    return red, green, blue, alpha


def collides(model: Any, geom: int) -> bool:
    """Whether a geom can touch any other."""
    paired = geom in model.pair_geom1 or geom in model.pair_geom2
    return bool(model.geom_contype[geom] or model.geom_conaffinity[geom] or paired)


def ignored_pairs(model: Any, bodies: list[int]) -> Iterator[tuple[int, int]]:
    """The pairs of bodies that `<exclude>` or their geoms' masks part, and no `<pair>` joins."""
    owners = model.geom_bodyid
    kinds, affinities = np.zeros((2, model.nbody), np.int64)
    np.bitwise_or.at(kinds, owners, model.geom_contype)
    np.bitwise_or.at(affinities, owners, model.geom_conaffinity)
    excluded = {frozenset(divmod(each, 1 << 16)) for each in model.exclude_signature.tolist()}
    paired = set(map(frozenset, owners[np.array([model.pair_geom1, model.pair_geom2]).T].tolist()))
    for a, b in itertools.combinations(sorted(set(bodies) & set(owners.tolist())), 2):
        match = kinds[a] & affinities[b] or kinds[b] & affinities[a]
        if {a, b} not in paired and ({a, b} in excluded or not match):
            yield a, b


def is_shown(model: Any, geom: int) -> bool:
    """Whether MuJoCo's viewer shows a geom."""
    return bool(model.geom_group[geom] < _SHOWN_GROUPS and color_of(model, geom)[3] > 0)


def shapes_of(model: Any, geom: int) -> Iterator[Shape]:
    """Posed in its body's frame. Planes and height fields are scenery, and give none."""
    kinds, kind = library.mujoco().mjtGeom, int(model.geom_type[geom])
    size, pose = model.geom_size[geom], frame(model.geom_pos[geom], model.geom_quat[geom])
    if kind == kinds.mjGEOM_SPHERE:
        yield Sphere(size[0], pose=pose)
    elif kind == kinds.mjGEOM_BOX:
        yield Box(2 * size, pose=pose)
    elif kind == kinds.mjGEOM_CYLINDER:
        yield Cylinder(size[0], 2 * size[1], pose=pose)
    elif kind == kinds.mjGEOM_CAPSULE:
        yield from capsule(size[0], 2 * size[1], pose)
    elif kind == kinds.mjGEOM_ELLIPSOID:
        import trimesh

        ball = trimesh.creation.icosphere(subdivisions=4)
        yield Mesh(ball.vertices * size, ball.faces, pose=pose, check=False)
    elif kind in (kinds.mjGEOM_MESH, kinds.mjGEOM_SDF):
        mesh = model.mesh(model.geom_dataid[geom])
        vertices = model.mesh_vert[mesh.vertadr[0] :][: mesh.vertnum[0]]
        faces = model.mesh_face[mesh.faceadr[0] :][: mesh.facenum[0]]
        yield Mesh(vertices, faces, pose=pose, check=False)
