"""A hand's solids, for pictures and for collisions, loaded on first use."""

from collections import defaultdict
from contextlib import suppress
from functools import cached_property

from graspopt._solids import Part
from graspopt.errors import InputError
from graspopt.hand.description import Description, Geometry
from graspopt.hand.mesh_files import MeshFile
from graspopt.shapes import Mesh


class Solids:
    """The parts of a hand, each posed in the frame of the joint that carries it."""

    def __init__(self, hand: Description) -> None:
        self._hand = hand
        self._meshes: dict[tuple[str, tuple[float, ...]], Mesh] = {}

    @cached_property
    def drawn(self) -> list[Part]:
        """For each link its visual geometry if all of it loads, or else its collision geometry."""
        visual, collision = _by_link(self._hand.visual), _by_link(self._hand.collision)
        parts = []
        for link in self._hand.links:
            found = self._available(visual[link])
            if not found or len(found) < len(visual[link]):
                colors = [each.color for each in visual[link]]
                stand_ins = self._available(collision[link])
                found = [p._replace(color=colors[0]) if colors else p for p in stand_ins] or found
            parts += found
        return parts

    @cached_property
    def collision(self) -> list[Part]:
        """The collision geometry, or the visual geometry of a hand that has none."""
        return [self._loaded(each) for each in self._hand.collision or self._hand.visual]

    @cached_property
    def primitives(self) -> list[Part]:
        """The collision geometry that needs no file to be read."""
        solids = self._hand.collision
        return [self._loaded(each) for each in solids if not isinstance(each.shape, MeshFile)]

    def _available(self, geometries: list[Geometry]) -> list[Part]:
        parts = []
        for geometry in geometries:
            with suppress(InputError):
                parts.append(self._loaded(geometry))
        return parts

    def _loaded(self, geometry: Geometry) -> Part:
        shape = geometry.shape
        pose = self._hand.links[geometry.link].placement @ shape.pose
        if isinstance(shape, MeshFile):
            if (key := (shape.name, shape.scale)) not in self._meshes:
                try:
                    self._meshes[key] = shape.read()
                except InputError as error:
                    where = f'{self._hand.label}, link "{geometry.link}"'
                    raise InputError(f"{where}: {error}") from None
            shape = self._meshes[key]
        return Part(geometry.link, shape.at(pose), geometry.color)


def _by_link(geometries: list[Geometry]) -> dict[str, list[Geometry]]:
    grouped = defaultdict(list)
    for geometry in geometries:
        grouped[geometry.link].append(geometry)
    return grouped
