"""Reading a URDF.

pinocchio's own reader gives its reasons on the console alone, loses the order of the joints and
fails on the mimic tags of real hands, so the file is read here.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from graspopt._inputs import Array, suggestion
from graspopt.hand.description import (
    Coupling,
    Description,
    Joint,
    Link,
    check_joint_count,
)
from graspopt.hand.readers.markup import Element
from graspopt.hand.readers.urdf_file import read_robot
from graspopt.hand.readers.urdf_solids import origin_of, read_solids
from graspopt.shapes.placement import rigid

_MOVING = ("revolute", "continuous", "prismatic")
_MOST_LINKS = 5000


def read_urdf(
    file: Path,
    content: bytes,
    package_dirs: tuple[Path, ...],
    xacro_args: Mapping[str, str] | None = None,
) -> Description:
    """The hand in a URDF or a xacro file. No mesh is opened."""
    robot = read_robot(file, content, package_dirs, xacro_args or {})
    link_elements, joint_elements = _by_name(robot, "link"), _by_name(robot, "joint")
    if not 0 < len(link_elements) <= _MOST_LINKS:
        raise robot.error(f"has {len(link_elements)} links; expected 1 to {_MOST_LINKS}")
    moving = {name: e for name, e in joint_elements.items() if e.text("type") in _MOVING}
    check_joint_count(file.name, len(moving))
    links, joints = _tree(robot, link_elements, joint_elements)
    return Description(
        file.name,
        {name: joints[name] for name in moving},
        {name: links[name] for name in link_elements},
        {name: _mimic(tag) for name, e in moving.items() for tag in e.all("mimic")},
        *read_solids(robot, file.parent, package_dirs),
    )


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
            carrier, placement = links[parent].joint, links[parent].placement @ origin_of(element)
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
        return mass, origin_of(inertial)[:3, 3]
    return 0.0, np.zeros(3)
