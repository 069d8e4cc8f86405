"""Meshes that a hand's file names. They are looked for and read only when they are needed."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.shapes import Mesh


class MeshFile(NamedTuple):
    """A mesh by the name that a file in `folder` gives it, at `pose` in its link's frame."""

    name: str
    scale: tuple[float, ...]
    pose: Array
    folder: Path
    package_dirs: tuple[Path, ...] = ()

    def read(self) -> Mesh:
        """The mesh at the origin. Raises `InputError` if it is missing or damaged."""
        for path in self._candidates():
            if os.path.isfile(path):
                return Mesh.from_file(path, scale=self.scale, check=False)
        raise InputError(
            f'the mesh "{self.name}" is not found; name the folder that holds it in package_dirs'
        )

    def _candidates(self) -> Iterator[Path]:
        scheme, _, rest = self.name.replace("\\", "/").rpartition("://")
        if scheme in ("package", "model"):
            inside = rest.partition("/")[2]
            near = (self.folder, *self.folder.parents)
            for folder in (*self.package_dirs, *near, *_ros_folders()):
                yield folder / rest
            # A package that is cloned or copied often stands in a folder of another name.
            for folder in (*self.package_dirs, *near[:3]):
                yield folder / inside
        elif scheme in ("", "file"):
            for folder in (self.folder, *self.package_dirs):
                yield folder / rest
                yield folder / unquote(rest)


def _ros_folders() -> Iterator[Path]:
    for variable, below in (("ROS_PACKAGE_PATH", ""), ("AMENT_PREFIX_PATH", "share")):
        for entry in filter(None, os.environ.get(variable, "").split(os.pathsep)):
            yield Path(entry, below)
