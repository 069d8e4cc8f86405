"""From the bytes of a URDF or a xacro file to its <robot> element."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from graspopt._ros import macros
from graspopt.errors import InputError
from graspopt.hand.file_warnings import warn
from graspopt.hand.readers import markup
from graspopt.hand.readers.markup import Element

_VERSIONS = ("1.0", "1.1", "1.2")


def read_robot(
    file: Path, content: bytes, package_dirs: tuple[Path, ...], arguments: Mapping[str, str]
) -> Element:
    """The root, with its macros expanded. It warns where the file and its version disagree."""
    robot = markup.parse(content, file.name)
    if robot.tag != "robot":
        remedy = "read it with Hand.from_mjcf" if robot.tag == "mujoco" else "expected <robot>"
        raise robot.error(f"is not the root of a URDF; {remedy}")
    if ".xacro" in map(str.lower, file.suffixes) or _has_macros(robot):
        content, remarks = macros.expand(file, package_dirs, arguments, markup.LARGEST_FILE)
        if remarks:
            warn(f"{file.name}: xacro: " + "; ".join(list(dict.fromkeys(remarks))[:3])[:500])
        robot = markup.parse(content, f"{file.name} as expanded")
        if next(robot.all("link"), None) is None:
            raise InputError(
                f"{file.name} makes no links; if it only defines macros, read the file that "
                "calls them"
            )
    elif arguments:
        raise InputError(f"xacro_args is given, and {file.name} is not a xacro file")
    if complaint := next(_against_version(robot), None):
        warn(str(complaint))
    return robot


def _has_macros(robot: Element) -> bool:
    """An expanded file often keeps the namespace, and leftovers in tags that are not read."""
    used = [e for top in robot.children if top.tag in ("link", "joint") for e in top.walk()]
    if any(element.tag.startswith("xacro:") for element in (*robot.children, *used)):
        return True
    values = (value for e in used for key, value in e.attributes.items() if key != "filename")
    return "xmlns:xacro" in robot.attributes and any("${" in v or "$(" in v for v in values)


def _against_version(robot: Element) -> Iterator[InputError]:
    version = robot.attributes.get("version", "1.0").strip()
    if version not in _VERSIONS:
        yield robot.error(
            f"has version={version!r:.40}; it is read as version {_VERSIONS[-1]}, the latest known"
        )
    newer = (
        'needs version="1.1" in <robot>; it is read here, but ROS and pinocchio pass over it in a '
        "file of version 1.0"
    )
    for top in (each for each in robot.children if each.tag in ("link", "joint")):
        for element in top.walk():
            if "quat_xyzw" in element.attributes and version == "1.0":
                yield element.error(f"has quat_xyzw, which {newer}")
            elif {"quat_xyzw", "rpy"} <= element.attributes.keys():
                yield element.error("has both rpy and quat_xyzw; the quaternion is used")
            elif element.tag == "capsule" and version == "1.0":
                yield element.error(newer)
        is_limited = top.attributes.get("type") in ("revolute", "prismatic")
        ends = top.optional("limit").attributes.keys() & {"lower", "upper"}
        if version == "1.2" and is_limited and len(ends) < 2:
            yield top.error("lacks a lower or upper limit, which version 1.2 needs; 0 is taken")
