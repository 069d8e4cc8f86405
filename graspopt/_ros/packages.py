"""Finding a ROS package by its name."""

import os
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from graspopt.errors import InputError
from graspopt.shapes.reading import read_bytes, xml_text

_IGNORED = {"CATKIN_IGNORE", "COLCON_IGNORE", "AMENT_IGNORE"}
_MOST_FOLDERS = 50_000  # below one entry of a search path
_LARGEST_MANIFEST = 1_000_000  # bytes
_NAME = re.compile(r"<name(?:\s[^<>]*)?>([^<]*)<")


class Packages:
    """The packages that a file in `folder` can name. Each search path is crawled once."""

    def __init__(self, folder: Path, package_dirs: tuple[Path, ...]) -> None:
        self._near, self._given = (folder, *folder.parents), package_dirs
        self._crawled: dict[Path, dict[str, Path]] = {}

    def find(self, name: str) -> Iterator[Path]:
        """The folders that are this package, best first, up to the first with a manifest."""
        misnamed = []
        for folder in self._candidates(name):
            if (declared := _declared_name(folder)) == name:
                yield folder
                return
            if declared is None and os.path.exists(folder):
                yield folder
            elif declared and (folder.parent.name == "share" or folder in self._near):
                misnamed.append(folder)
        # An installed package goes by its folder, whatever its manifest says, and so may our own.
        yield from misnamed

    def guess(self, name: str) -> Iterator[Path]:
        """Folders that may be an unnamed copy of a package that is not found.

        Nothing says that they are another package: no manifest, no workspace and no name.
        """
        if next(self.find(name), None) is not None:
            return
        for folder in (*self._given, *self._near[:3]):
            lineage = (folder, *folder.parents[:2])
            if not any(
                _declared_name(each) or each.name in ("src", "share") or _is_other(each, name)
                for each in lineage
            ):
                yield folder

    def _candidates(self, name: str) -> Iterator[Path]:
        for folder in self._given:
            yield from self._within(folder, name)
        yield from (each for each in self._near if name in (each.name, _declared_name(each)))
        for entry in _search_path("ROS_PACKAGE_PATH"):
            yield from self._within(entry, name)
        yield from (entry / "share" / name for entry in _search_path("AMENT_PREFIX_PATH"))
        yield from (each / name for each in self._near)

    def _within(self, folder: Path, name: str) -> Iterator[Path]:
        if _declared_name(folder / name) == name:
            yield folder / name
        if folder not in self._crawled:
            self._crawled[folder] = _crawl(folder)
        if name in self._crawled[folder]:
            yield self._crawled[folder][name]
        yield folder / name
        if folder.name == name:
            yield folder


def _is_other(folder: Path, name: str) -> bool:
    return folder.name.endswith("_description") and name not in folder.name


def _search_path(variable: str) -> list[Path]:
    entries = os.environ.get(variable, "").split(os.pathsep)
    return [Path(os.path.abspath(entry)) for entry in entries if entry]


def _declared_name(folder: Path) -> str | None:
    """The name in a folder's package.xml, or the folder's own beside an older manifest.xml."""
    try:
        found = _NAME.search(xml_text(read_bytes(folder / "package.xml", _LARGEST_MANIFEST)[1]))
    except InputError:
        return folder.name if os.path.isfile(folder / "manifest.xml") else None
    return found[1].strip() if found else folder.name


def _crawl(top: Path) -> dict[str, Path]:
    """As rospack does: at any depth, but not inside a package, or in hidden or ignored folders."""
    packages: dict[str, Path] = {}
    pending, seen = deque([top]), set[str]()
    while pending and len(seen) < _MOST_FOLDERS:
        folder = pending.popleft()
        try:
            if (real := os.path.realpath(folder)) in seen:
                continue
            seen.add(real)
            with os.scandir(folder) as listing:
                entries = {entry.name: entry.is_dir() for entry in listing}
        except (OSError, ValueError):
            continue
        if _IGNORED & entries.keys():
            continue
        if entries.keys() & {"package.xml", "manifest.xml"} and (name := _declared_name(folder)):
            packages.setdefault(name, folder)
        elif "rospack_nosubdirs" not in entries:
            pending += (folder / n for n in sorted(entries) if entries[n] and n[0] != ".")
    return packages
