"""A solid bounded by triangles."""

import os
import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, finite_array, frozen
from graspopt.errors import GraspWarning, InputError
from graspopt.shapes.orientation import inspect
from graspopt.shapes.placement import in_range
from graspopt.shapes.reading import read_triangles
from graspopt.shapes.shape import Shape
from graspopt.shapes.triangles import Indices, Triangles

_TOO_LARGE_TO_HOLD = 3.0  # m


class Mesh(Shape):
    """A solid bounded by triangles, convex or not. The other keywords are those of `Shape`.

    Args:
        vertices: (n, 3) In its own frame, in m.
        faces: (m, 3) Indices into `vertices`, anticlockwise as seen from outside.
        check: Whether to turn inverted faces outward, and warn of them and of holes.
    """

    __slots__ = ("_triangles",)

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        *,
        pose: ArrayLike | None = None,
        mass: float | None = None,
        density: float | None = None,
        check: bool = True,
    ) -> None:
        super().__init__(pose, mass, density)
        points = frozen(finite_array(vertices, "vertices", (None, 3)))
        self._triangles = _surface(points, _indices(faces, len(points)), "the mesh", check)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        scale: ArrayLike | None = None,
        pose: ArrayLike | None = None,
        mass: float | None = None,
        density: float | None = None,
        check: bool = True,
    ) -> Self:
        """Read an STL, OBJ or PLY file.

        Args:
            scale: Metres per unit of the file, as one number or one for each axis: 0.001 for
                millimetres. Without it the file is in metres, with a warning if that is unlikely.
        """
        factors = finite_array(1.0 if scale is None else scale, "scale")
        if factors.shape not in ((), (3,)) or not factors.all():
            raise InputError(f"scale is {factors.tolist()}; expected one or three factors, not 0")
        vertices, faces = read_triangles(path)
        name = os.path.basename(path)
        with np.errstate(over="ignore"):
            points = frozen(finite_array(vertices, f"{name}: vertices", (None, 3)) * factors)
        mirrored = np.broadcast_to(np.sign(factors), 3).prod() < 0
        faces = _indices(faces[..., ::-1] if mirrored else faces, len(points), f"{name}: faces")
        mesh = object.__new__(cls)
        Shape.__init__(mesh, pose, mass, density)
        mesh._triangles = _surface(points, faces, name, check)
        if scale is None and (width := np.ptp(mesh.bounds, axis=0).max()) > _TOO_LARGE_TO_HOLD:
            warnings.warn(
                f"{name} is {width:.4g} m across, so it looks to be in millimetres; "
                "pass scale=0.001, or scale=1 if it is in metres",
                GraspWarning,
                stacklevel=2,
            )
        return mesh

    @property
    def vertices(self) -> Array:
        """(n, 3) In the mesh's own frame, in m."""
        return self._triangles.vertices

    @property
    def faces(self) -> Indices:
        """(m, 3) Indices into `vertices`, anticlockwise as seen from outside."""
        return self._triangles.faces

    @property
    def volume(self) -> float:
        return self._triangles.volume

    @property
    def bounds(self) -> Array:
        return self._triangles.bounds.copy()

    def _centroid(self) -> Array:
        return self._triangles.centroid

    def _nearest(self, points: Array) -> tuple[Array, Array]:
        distances, gradients = np.empty(len(points)), np.empty_like(points)
        for i, point in enumerate(points):
            distances[i], gradients[i] = self._triangles.nearest(point)
        return distances, gradients

    def _arguments(self) -> dict[str, Any]:
        return {"vertices": self.vertices, "faces": self.faces, "check": False}

    def _summary(self) -> str:
        return f"{len(self.vertices)} vertices, {len(self.faces)} faces"


def _indices(faces: ArrayLike, count: int, name: str = "faces") -> Indices:
    """A copy of `faces`, if each entry is the index of one of `count` vertices."""
    array = finite_array(faces, name, (None, 3))
    if not len(array):
        raise InputError(f"{name} is empty; a mesh needs triangles")
    wrong = (array < 0) | (array >= count) | (array != np.round(array))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{name}[{row}, {column}] is {array[row, column]:g}; "
            f"expected the index of a vertex, from 0 to {count - 1}"
        )
    return array.astype(np.int64, order="C")


def _surface(vertices: Array, faces: Indices, name: str, check: bool) -> Triangles:
    in_range(vertices, f"a coordinate of {name}")
    complaints = []
    if check:
        inverted, open_edges = inspect(vertices, faces)
        faces[inverted] = faces[inverted, ::-1]
        if inverted.any():
            complaints.append(
                f"{name} has inverted faces: {inverted.sum()} of {len(faces)} point into the "
                "solid, and are turned outward"
            )
        if open_edges:
            complaints.append(
                f"{name} is not closed: {open_edges} edges border on holes, so its volume and "
                "centre of mass are estimates"
            )
    faces.flags.writeable = False
    triangles = Triangles(vertices, faces)
    if not triangles.has_area or (check and triangles.is_flat):
        raise InputError(f"{name} encloses no volume; expected the surface of a solid")
    for complaint in complaints:
        warnings.warn(complaint, GraspWarning, stacklevel=3)
    return triangles
