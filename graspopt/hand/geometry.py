"""A hand's solids, for pictures and for collisions, loaded on first use."""

from collections import Counter, defaultdict
from functools import cached_property

from graspopt._solids import Part
from graspopt.errors import InputError
from graspopt.hand.description import Description, Geometry
from graspopt.hand.file_warnings import listed, warn
from graspopt.hand.mesh_files import MeshFile, MeshFiles


class Solids:
    """The parts of a hand, each posed in the frame of the joint that carries it."""

    def __init__(self, hand: Description) -> None:
        self._hand, self._files = hand, MeshFiles()
        self._mentioned: set[str] = set()

    @cached_property
    def drawn(self) -> list[Part]:
        """For each link its visual geometry if all of it loads, or else its collision geometry."""
        visual, collision = _by_link(self._hand.visual), _by_link(self._hand.collision)
        parts, undrawn = [], {}
        for link in self._hand.links:
            found, errors = self._available(visual[link])
            if errors or not found:
                colors = [each.color for each in visual[link]]
                stand_ins, more = self._available(collision[link])
                found = [p._replace(color=colors[0]) if colors else p for p in stand_ins] or found
                errors += more
            if not found and any(errors):
                undrawn[link] = next(filter(None, errors))
            parts += found
        self._mention_guesses()
        if undrawn:
            warn(f"{listed(undrawn)} can't be drawn. {next(iter(undrawn.values()))}")
        return parts

    @cached_property
    def collision(self) -> list[Part]:
        """The collision geometry, or the visual geometry of a hand that has none."""
        parts = [self._loaded(each) for each in self._hand.collision or self._hand.visual]
        self._mention_guesses()
        if any(self._hand.links[part.link].joint for part in parts) and (
            bare := _bare_fingers(self._hand, parts)
        ):
            warn(
                f"{self._hand.label} has no collision geometry on the finger that ends in "
                f"{listed(bare)}, so it passes through an object and makes no contact there"
            )
        return parts

    @cached_property
    def primitives(self) -> list[Part]:
        """The collision geometry that needs no file to be read."""
        solids = self._hand.collision
        return [self._loaded(each) for each in solids if not isinstance(each.shape, MeshFile)]

    def _available(self, geometries: list[Geometry]) -> tuple[list[Part], list[str]]:
        """Those that load, and why each other does not: "" if reading the file said so."""
        parts, errors = [], []
        for geometry in geometries:
            try:
                parts.append(self._loaded(geometry))
            except InputError as error:
                is_known = isinstance(geometry.shape, MeshFile) and geometry.shape.fault
                errors.append("" if is_known else str(error))
        return parts, errors

    def _loaded(self, geometry: Geometry) -> Part:
        shape = geometry.shape
        pose = self._hand.links[geometry.link].placement @ shape.pose
        if isinstance(shape, MeshFile):
            try:
                shape = self._files.read(shape)
            except InputError as error:
                raise InputError(f'{self._hand.label}, link "{geometry.link}": {error}') from None
        return Part(geometry.link, shape.at(pose), geometry.color)

    def _mention_guesses(self) -> None:
        for package in sorted(self._files.guesses.keys() - self._mentioned):
            self._mentioned.add(package)
            warn(
                f'{self._hand.label}: the package "{package:.80}" is not found, so its meshes are '
                f"taken from {str(self._files.guesses[package])!r}; if that is the package, give "
                "it that name or a package.xml"
            )


def _by_link(geometries: list[Geometry]) -> dict[str, list[Geometry]]:
    grouped = defaultdict(list)
    for geometry in geometries:
        grouped[geometry.link].append(geometry)
    return grouped


def _bare_fingers(hand: Description, parts: list[Part]) -> list[str]:
    """The last link of each branch of joints without a part, or whose end is only seen."""
    solid = {hand.links[part.link].joint for part in parts}
    seen = {hand.links[each.link].joint for each in hand.visual}
    children = Counter(joint.parent for joint in hand.joints.values())
    bare, rods = [], _in_loops(hand)
    for tip in (name for name in hand.joints if not children[name] and name not in rods):
        branch = [tip]
        while (above := hand.joints[branch[-1]].parent) and children[above] == 1:
            branch.append(above)
        if solid.isdisjoint(branch) or tip in seen - solid:
            bare.append(next((name for name, x in hand.links.items() if x.joint == tip), tip))
    return bare


def _in_loops(hand: Description) -> set[str]:
    """The joints of closed loops, whose branches end in a rod and not in a fingertip."""
    if hand.mechanics is None:
        return set()
    loops = hand.mechanics.geometry(hand.mechanics.hardware.reference).loops
    return {name for name, column in zip(hand.joints, loops.T, strict=True) if column.any()}
