"""Reading a URDF.

pinocchio's own reader gives its reasons on the console alone, loses the order of the joints and
fails on the mimic tags of real hands, so the file is read here.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from graspopt._inputs import Array, suggestion
from graspopt._solids import Color, capsule
from graspopt.hand import libraries
from graspopt.hand.description import (
    GREY,
    Coupling,
    Description,
    Geometry,
    Joint,
    Link,
    check_joint_count,
)
from graspopt.hand.mesh_files import MeshFile
from graspopt.hand.readers import markup
from graspopt.hand.readers.markup import Element
from graspopt.shapes import Box, Cylinder, Shape, Sphere
from graspopt.shapes.placement import rigid

_MOVING = ("revolute", "continuous", "prismatic")
_MOST_LINKS = 5000


def read_urdf(file: Path, content: bytes, package_dirs: tuple[Path, ...]) -> Description:
    """The hand in a URDF. No mesh is opened."""
    robot = markup.parse(content, file.name)
    _check_is_urdf(robot)
    link_elements, joint_elements = _by_name(robot, "link"), _by_name(robot, "joint")
    if not 0 < len(link_elements) <= _MOST_LINKS:
        raise robot.error(f"has {len(link_elements)} links; expected 1 to {_MOST_LINKS}")
    moving = {name: e for name, e in joint_elements.items() if e.text("type") in _MOVING}
    check_joint_count(file.name, len(moving))
    links, joints = _tree(robot, link_elements, joint_elements)
    palette = {e.attributes.get("name"): e for e in robot.all("material")}

    def solids(kind: str) -> list[Geometry]:
        return [
            Geometry(name, shape, _color(solid.optional("material"), palette))
            for name, link in link_elements.items()
            for solid in link.all(kind)
            for shape in _shapes(solid, file.parent, package_dirs)
        ]

    return Description(
        file.name,
        {name: joints[name] for name in moving},
        {name: links[name] for name in link_elements},
        {name: _mimic(tag) for name, e in moving.items() for tag in e.all("mimic")},
        solids("collision"),
        solids("visual"),
    )


def _check_is_urdf(robot: Element) -> None:
    if robot.tag != "robot":
        remedy = "read it with Hand.from_mjcf" if robot.tag == "mujoco" else "expected <robot>"
        raise robot.error(f"is not the root of a URDF; {remedy}")
    for child in robot.children:
        for element in (child, *child.children) if child.tag in ("link", "joint") else (child,):
            if element.tag.startswith("xacro:"):
                raise element.error("is a macro; expand the file with xacro first")


def _by_name(robot: Element, tag: str) -> dict[str, Element]:
    named: dict[str, Element] = {}
    for element in robot.all(tag):
        if named.setdefault(element.text("name"), element) is not element:
            raise element.error(f"has the name of an earlier {tag}")
    return named


def _tree(
    robot: Element, link_elements: dict[str, Element], joint_elements: dict[str, Element]
) -> tuple[dict[str, Link], dict[str, Joint]]:
    """Walk from the root, folding each fixed joint into the placements beyond it."""
    root, children = _connections(robot, link_elements, joint_elements)
    links = {root: Link(None, None, rigid(), *_inertial(link_elements[root]))}
    joints: dict[str, Joint] = {}
    waiting = [root]
    while waiting:
        parent = waiting.pop()
        for child, element in children[parent]:
            carrier, placement = links[parent].joint, links[parent].placement @ _origin(element)
            kind = element.text("type")
            if kind in _MOVING:
                joints[element.text("name")] = _joint(element, carrier, placement)
                carrier, placement = element.text("name"), rigid()
            elif kind != "fixed" and (kind != "floating" or parent != root or children[root][1:]):
                raise element.error(
                    f"has type={kind!r:.80}; a hand's joints are {', '.join(_MOVING)} or fixed"
                )
            links[child] = Link(parent, carrier, placement, *_inertial(link_elements[child]))
            waiting.append(child)
    for name, element in link_elements.items():
        if name not in links:
            raise element.error("hangs on a loop of joints; a URDF is a tree")
    return links, joints


def _connections(
    robot: Element, links: dict[str, Element], joints: dict[str, Element]
) -> tuple[str, dict[str, list[tuple[str, Element]]]]:
    """The root link, and for each link its children with the joints that they hang on."""
    children = defaultdict(list)
    carried = set()
    for joint in joints.values():
        parent, child = (joint.child(end).text("link") for end in ("parent", "child"))
        for name in (parent, child):
            if name not in links:
                hint = suggestion(name[:80], (known[:80] for known in links))
                raise joint.error(f'names the link "{name:.80}", which is not in the file; {hint}')
        if child in carried:
            raise joint.error(f'gives "{child:.80}" a second parent; a URDF is a tree')
        carried.add(child)
        children[parent].append((child, joint))
    roots = [name for name in links if name not in carried]
    if len(roots) != 1:
        raise robot.error(f"has {len(roots)} links without a parent, {roots!r:.200}; expected one")
    return roots[0], children


def _joint(element: Element, parent: str | None, placement: Array) -> Joint:
    axis = np.array(element.optional("axis").numbers("xyz", 3, "1 0 0"))
    if not (length := np.linalg.norm(axis)):
        raise element.error("has an axis of length 0")
    kind = element.text("type")
    if kind == "continuous":
        limit, lower, upper = element.optional("limit"), -math.inf, math.inf
    else:
        limit = element.child("limit")
        lower, upper = (limit.number(end, "0", largest=math.inf) for end in ("lower", "upper"))
    if lower > upper or lower == math.inf or upper == -math.inf:
        raise element.error(f"has lower={lower:g} and upper={upper:g}, which leave no position")
    effort = max(limit.number("effort", "0", largest=math.inf), 0)  # Gazebo writes -1 for none
    return Joint(parent, placement, axis / length, kind == "prismatic", lower, upper, effort)


def _mimic(tag: Element) -> Coupling:
    return Coupling({tag.text("joint"): tag.number("multiplier", "1")}, tag.number("offset", "0"))


def _inertial(link: Element) -> tuple[float, Array]:
    """The mass and its centre: statics has no use for the moments of inertia."""
    for inertial in link.all("inertial"):
        if (mass := inertial.child("mass").number("value")) < 0:
            raise link.error(f"has a mass of {mass:g}; expected 0 or more")
        return mass, _origin(inertial)[:3, 3]
    return 0.0, np.zeros(3)


def _origin(element: Element) -> Array:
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
    pose = _origin(solid)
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
        elif solid.tag == "collision":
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
