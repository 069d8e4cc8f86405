"""A hand as plain data: the result of every reader."""

from typing import Any, NamedTuple

from graspopt._inputs import Array
from graspopt._solids import Color
from graspopt._transmission.couplings import Coupling
from graspopt._transmission.mechanics import Mechanics
from graspopt.errors import InputError
from graspopt.hand.mesh_files import MeshFile
from graspopt.shapes import Shape

__all__ = [
    "GREY",
    "ContactRules",
    "Coupling",
    "Description",
    "Geometry",
    "Joint",
    "Link",
    "Source",
    "check_joint_count",
]

GREY: Color = (0.72, 0.74, 0.77, 1.0)
_MOST_JOINTS = 150  # pinocchio's scratch space grows with the cube of this: 110 MB here


class Joint(NamedTuple):
    """One degree of freedom. Its frame moves with it, and stands at `placement` at zero."""

    parent: str | None  # the joint that carries it; None on the base
    placement: Array  # 4×4, in the frame of `parent`
    axis: Array  # of unit length, in its own frame
    slides: bool
    lower: float
    upper: float
    effort: float  # 0 where the file gives none
    least: float | None = None  # the torque in the other direction, if it is not -effort


class Link(NamedTuple):
    """A named frame, and the mass that is fixed to it."""

    parent: str | None  # the next link towards the base
    joint: str | None  # the joint that it moves with; None on the base
    placement: Array  # 4×4, in the frame of `joint`
    mass: float
    center_of_mass: Array  # in its own frame


class Geometry(NamedTuple):
    """One solid of a link, posed in that link's frame."""

    link: str
    shape: Shape | MeshFile
    color: Color = GREY


class ContactRules(NamedTuple):
    """What an MJCF file says of collisions. Its meshes collide as their hulls.

    Attributes:
        ignored: The pairs of links that never collide, each in alphabetical order.
    """

    ignored: frozenset[tuple[str, str]]


class Description(NamedTuple):
    """Joints and links are in the file's order, and `label` names the hand in messages."""

    label: str
    joints: dict[str, Joint]
    links: dict[str, Link]
    couplings: dict[str, Coupling]
    collision: list[Geometry]
    visual: list[Geometry]
    mechanics: Mechanics | None = None  # its actuators, tendons, springs and loops
    units: Array | None = None  # a large move of each joint
    contact_rules: ContactRules | None = None


class Source(NamedTuple):
    """How a hand was made.

    Attributes:
        kind: "bundled", "urdf", "mjcf" or "pinocchio".
        location: The bundled hand's name or the file's absolute path; None for a pinocchio model.
        options: The keyword arguments that were given, as plain numbers, strings, lists and dicts.
    """

    kind: str
    location: str | None
    options: dict[str, Any]


def check_joint_count(label: str, count: int) -> None:
    """Refuse a mechanism that would exhaust the memory."""
    if count > _MOST_JOINTS:
        raise InputError(f"{label} has {count} moving joints; the limit is {_MOST_JOINTS}")
