"""A solid bounded by triangles."""

import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from typing_extensions import Self

from graspopt._inputs import Array, finite_array, frozen
from graspopt.errors import GraspWarning, InputError
from graspopt.shapes.formats import read_triangles
from graspopt.shapes.placement import in_range
from graspopt.shapes.shape import Shape
from graspopt.shapes.triangles import Indices, area_vectors

if TYPE_CHECKING:
    from graspopt.shapes.solid.solid import Solid

_TOO_LARGE_TO_HOLD, _TOO_SMALL_TO_HOLD = 3.0, 1e-3  # m
_STRAY_SHEETS = 1e-3  # of the surface: a scan often has a flap or two


class _Triangles:
    """What the copies of a mesh share. A link that is only drawn is never measured."""

    def __init__(self, vertices: Array, faces: Indices) -> None:
        self.vertices, self.faces = vertices, faces
        used = vertices[faces.ravel()]
        self.bounds = np.array([used.min(axis=0), used.max(axis=0)])

    @cached_property
    def solid(self) -> "Solid":
        from graspopt.shapes.solid.solid import Solid  # it loads numba

        return Solid(self.vertices, self.faces, self.bounds)


class Mesh(Shape):
    """A solid bounded by triangles, convex or not. The other keywords are those of `Shape`.

    The solid is all that the triangles enclose: repeated faces and bodies that overlap count once,
    a buried face is no part of the surface, and a hole is covered to tell inside from outside.

    Args:
        vertices: (n, 3) In its own frame, in m.
        faces: (m, 3) Indices into `vertices`, anticlockwise as seen from outside.
        check: Whether to measure it at once, turn inverted `faces` outward, and warn of them and
            of holes. The measures are the same without.

    Raises:
        InputError: If an index is out of range, or the triangles enclose nothing.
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
        """Read all the bodies of an STL, OBJ, PLY, OFF, COLLADA, glTF, GLB or 3MF file.

        Args:
            scale: One factor or one for each axis. STL, OBJ, PLY and OFF have no unit: they are
                taken as metres, with a warning if that is unlikely, and 0.001 reads millimetres.
                The other formats state their unit, which is applied before `scale`.

        Raises:
            InputError: If the file is missing, damaged, too large or of another format.
        """
        factors = finite_array(1.0 if scale is None else scale, "scale")
        if factors.shape not in ((), (3,)) or not factors.all():
            raise InputError(f"scale is {factors.tolist()}; expected one or three factors, not 0")
        vertices, faces, unit = read_triangles(path)
        name = os.path.basename(path)
        with np.errstate(over="ignore"):
            points = frozen(finite_array(vertices, f"{name}: vertices", (None, 3)) * factors)
        mirrored = np.broadcast_to(np.sign(factors), 3).prod() < 0
        faces = _indices(faces[..., ::-1] if mirrored else faces, len(points), f"{name}: faces")
        mesh = object.__new__(cls)
        Shape.__init__(mesh, pose, mass, density)
        mesh._triangles = _surface(points, faces, name, check)
        width = np.ptp(mesh.bounds, axis=0).max()
        if scale is None and width > _TOO_LARGE_TO_HOLD:
            warnings.warn(
                f"{name} is {width:.4g} m across, so it looks to be in millimetres; "
                "pass scale=0.001, or scale=1 if it is in metres",
                GraspWarning,
                stacklevel=2,
            )
        elif unit < 1 and np.abs(factors).max() < 1 and width < _TOO_SMALL_TO_HOLD:
            warnings.warn(
                f"{name} is only {1000 * width:.4g} mm across: it states its own unit of "
                f"{unit:g} m, and the scale comes on top of that",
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
        return self._triangles.solid.volume

    @property
    def bounds(self) -> Array:
        return self._triangles.bounds.copy()

    def _centroid(self) -> Array:
        return self._triangles.solid.centroid

    def _nearest(self, points: Array) -> tuple[Array, Array]:
        return self._triangles.solid.nearest(points)

    def _arguments(self) -> dict[str, Any]:
        return {"vertices": self.vertices, "faces": self.faces, "check": False}

    def _summary(self) -> str:
        return f"{len(self.vertices)} vertices, {len(self.faces)} faces"


def solid_of(mesh: Mesh) -> "Solid":
    """The measured solid, in the mesh's own frame. Its `field` is what compiled code takes."""
    return mesh._triangles.solid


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


def _surface(vertices: Array, faces: Indices, name: str, check: bool) -> _Triangles:
    in_range(vertices, f"a coordinate of {name}")
    triangles = _Triangles(vertices, faces)
    if not area_vectors(vertices[faces]).any() or (check and triangles.solid.is_flat):
        raise InputError(f"{name} encloses no volume; expected the surface of a solid")
    if check:
        inverted = triangles.solid.inverted
        faces[inverted] = faces[inverted, ::-1]
        for complaint in _complaints(triangles.solid):
            warnings.warn(f"{name} {complaint}", GraspWarning, stacklevel=3)
    faces.flags.writeable = False
    return triangles


def _complaints(solid: "Solid") -> Iterator[str]:
    if solid.inverted.any():
        yield (
            f"has inverted faces: {solid.inverted.sum()} of {len(solid.inverted)} point into the "
            "solid, and are turned outward"
        )
    if solid.holes.edges:
        share = solid.holes.volume / solid.volume
        shift = min(share, 1) * solid.field.size / 2
        yield (
            f"is not closed: {solid.holes.edges} edges border on holes, which are taken as "
            f"covered. Its volume, and a mass that comes from it, may be off by about "
            f"{_rough(100 * share)}%, and its centre of mass by {_rough(1000 * shift)} mm"
        )
    elif solid.sheets > _STRAY_SHEETS:
        yield (
            f"is not closed all over: {_rough(100 * solid.sheets)}% of its surface is sheets that "
            "enclose nothing, which can be touched but have no mass"
        )
    if solid.is_tangled:
        yield (
            "has faces that cross each other in too many places to find all that is buried, so "
            "its volume and centre of mass are estimates; repair or simplify it"
        )


def _rough(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
