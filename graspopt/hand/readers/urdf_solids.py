"""The collision and visual elements of a URDF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from graspopt._inputs import Array
from graspopt._solids import Color, capsule
from graspopt.errors import InputError
from graspopt.hand import libraries
from graspopt.hand.description import GREY, Geometry
from graspopt.hand.file_warnings import warn
from graspopt.hand.mesh_files import MeshFile
from graspopt.hand.readers.markup import Element
from graspopt.shapes import Box, Cylinder, Shape, Sphere
from graspopt.shapes.placement import rigid


def read_solids(
    robot: Element, folder: Path, package_dirs: tuple[Path, ...]
) -> tuple[list[Geometry], list[Geometry]]:
    """The collision and the visual geometry. A fault in what is only seen gets a warning."""
    palette = {each.attributes.get("name"): each for each in robot.all("material")}
    found: dict[str, list[Geometry]] = {"collision": [], "visual": []}
    faults = []
    for kind, geometries in found.items():
        for link, solid in [(x, each) for x in robot.all("link") for each in x.all(kind)]:
            try:
                shapes = list(_shapes(solid, folder, package_dirs))
            except InputError as error:
                if kind == "collision":
                    raise
                faults.append(f'{error}. This <visual> of "{link.text("name"):.80}" is not drawn')
                shapes = [MeshFile("", (), rigid(), folder, fault=str(error))]
            try:
                color = _color(solid.optional("material"), palette)
            except InputError as error:
                faults.append(f'{error}. "{link.text("name"):.80}" is drawn grey')
                color = GREY
            geometries += [Geometry(link.text("name"), shape, color) for shape in shapes]
    if faults:
        warn(faults[0] + (f"; the file has {len(faults)} such faults" if faults[1:] else ""))
    return found["collision"], found["visual"]


def origin_of(element: Element) -> Array:
    """The 4×4 of an element's <origin>."""
    origin = element.optional("origin")
    position, angles = (origin.numbers(key, 3, "0 0 0") for key in ("xyz", "rpy"))
    rotation = libraries.pinocchio().rpy.rpyToMatrix(*angles)
    if "quat_xyzw" in origin.attributes:
        quaternion = np.array(origin.numbers("quat_xyzw", 4))
        if np.linalg.norm(quaternion) < 1e-6:
            raise origin.error("has a quat_xyzw of length 0")
        rotation = libraries.pinocchio().Quaternion(quaternion).normalized().matrix()
    return rigid(rotation, np.array(position))


def _shapes(
    solid: Element, folder: Path, package_dirs: tuple[Path, ...]
) -> Iterator[Shape | MeshFile]:
    """The shapes of a visual or collision element. One of size 0 is a placeholder."""
    pose = origin_of(solid)
    for form in solid.optional("geometry").children[:1]:
        if form.tag == "mesh":
            count = 1 if len(form.attributes.get("scale", "").split()) == 1 else 3
            scale = tuple(form.numbers("scale", count, "1 1 1")) * (3 // count)
            yield MeshFile(form.text("filename"), scale, pose, folder, package_dirs)
        elif form.tag == "box":
            if all(size := _lengths(form, "size", 3)):
                yield Box(size, pose=pose)
        elif form.tag == "sphere":
            if radius := _lengths(form, "radius")[0]:
                yield Sphere(radius, pose=pose)
        elif form.tag in ("cylinder", "capsule"):
            radius, length = _lengths(form, "radius") + _lengths(form, "length")
            if radius and length and form.tag == "capsule":
                yield from capsule(radius, length, pose)
            elif radius and length:
                yield Cylinder(radius, length, pose=pose)
        else:
            raise form.error(
                "is not a known shape; expected box, cylinder, capsule, sphere or mesh"
            )


def _lengths(form: Element, key: str, count: int = 1) -> list[float]:
    lengths = form.numbers(key, count)
    if min(lengths) < 0:
        raise form.error(f"has {key}={form.text(key)!r:.80}; a length is 0 or more")
    return lengths


def _color(material: Element, palette: dict[str | None, Element]) -> Color:
    """A material's colour. One that is given in place also serves later uses of its name."""
    name = material.attributes.get("name")
    if "rgba" not in material.optional("color").attributes:
        material = palette.get(name, material)
    elif name:
        palette.setdefault(name, material)
    color = material.optional("color")
    if "rgba" not in color.attributes:
        return GREY
    red, green, blue, alpha = (min(max(x, 0.0), 1.0) for x in color.numbers("rgba", 4))
    return red, green, blue, alpha
