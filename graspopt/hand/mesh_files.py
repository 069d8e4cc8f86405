"""Meshes that a hand's file names. They are looked for and read only when they are needed."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from graspopt._inputs import Array
from graspopt._ros.packages import Packages
from graspopt.errors import InputError
from graspopt.shapes import Mesh

_IN_PACKAGE = re.compile(r"(?:file://)?(?:(?:package|model):///*([^/]*)|\$\(find ([^)]*)\))/*(.*)")


class MeshFile(NamedTuple):
    """A mesh by the name that a file in `folder` gives it, at `pose` in its link's frame.

    Attributes:
        fault: Why the element that it stands for could not be read, if so.
    """

    name: str
    scale: tuple[float, ...]
    pose: Array
    folder: Path
    package_dirs: tuple[Path, ...] = ()
    fault: str = ""


class MeshFiles:
    """Finds and reads the meshes of one hand, each once.

    Attributes:
        guesses: The folder that was taken for each package that is not found.
    """

    def __init__(self) -> None:
        self._meshes: dict[tuple[str, tuple[float, ...]], Mesh] = {}
        self._packages: Packages | None = None
        self.guesses: dict[str, Path] = {}

    def read(self, file: MeshFile) -> Mesh:
        """The mesh at the origin. Raises `InputError` if it is missing or damaged."""
        if file.fault:
            raise InputError(file.fault)
        if (key := (file.name, file.scale)) not in self._meshes:
            self._meshes[key] = Mesh.from_file(self._path(file), scale=file.scale, check=False)
        return self._meshes[key]

    def _path(self, file: MeshFile) -> Path:
        name = file.name.strip().replace("\\", "/")
        missing = f'the mesh "{file.name:.200}" is not found'
        if match := _IN_PACKAGE.fullmatch(name):
            package, inside = match[1] or match[2] or "", match[3]
            self._packages = self._packages or Packages(file.folder, file.package_dirs)
            if found := _first_file(self._packages.find(package), inside):
                return found
            for folder in self._packages.guess(package):
                if found := _first_file([folder], inside):
                    self.guesses[package] = folder
                    return found
            if home := next(self._packages.find(package), None):
                raise InputError(f"{missing} in its package, which is {str(home)!r}")
            raise InputError(
                f'{missing}, nor is its package "{package:.80}"; name the package\'s folder, or '
                "one above it, in package_dirs or ROS_PACKAGE_PATH"
            )
        scheme, _, rest = name.rpartition("://")
        folders = (file.folder, *file.package_dirs) if scheme in ("", "file") else ()
        if found := _first_file(folders, re.sub(r"^/(?=[A-Za-z]:/)", "", rest)):
            return found
        raise InputError(f"{missing}; name the folder that holds it in package_dirs")


def _first_file(folders: Iterable[Path], name: str) -> Path | None:
    paths = (folder / each for folder in folders for each in (name, unquote(name)))
    return next(filter(os.path.isfile, paths), None)
