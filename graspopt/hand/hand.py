"""The public face of a hand: making one, posing it and closing it."""

import copy
import math
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from graspopt._inputs import Array, choice, finite_array
from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import Grasp
from graspopt.grasp.loads import STANDARD_GRAVITY
from graspopt.hand import libraries, markup
from graspopt.hand.closing import close
from graspopt.hand.description import Description, Source
from graspopt.hand.drive import Couplings
from graspopt.hand.mechanism import Mechanism
from graspopt.hand.mjcf import read_mjcf
from graspopt.hand.pads import Pads
from graspopt.hand.pinocchio_model import read_model
from graspopt.hand.pose import Angles, HandPose
from graspopt.hand.urdf import read_urdf
from graspopt.shapes import Shape
from graspopt.shapes.placement import placement
from graspopt.shapes.reading import read_bytes

_Path: TypeAlias = str | os.PathLike[str]
_Effort: TypeAlias = Mapping[str, float] | ArrayLike | None


class Hand:
    """An immutable robot hand. `from_urdf`, `from_mjcf`, `from_pinocchio` and `load` make one.

    Each of them takes these two keywords:

    Args:
        effort: The largest torque in N·m, or force in N, in place of the file's: one number for
            all driven joints, or a dict by joint name. inf is no limit.
        couplings: By the name of a joint without a motor, `(driver, ratio)` or
            `(driver, ratio, offset)`, or a dict of ratios by driver. A number locks the joint at
            that position, and None undoes the file's coupling.
    """

    __slots__ = ("_mechanism", "_source")

    def __init__(self, mechanism: Mechanism, source: Source) -> None:
        self._mechanism, self._source = mechanism, source

    @classmethod
    def from_urdf(
        cls,
        path: _Path,
        *,
        effort: _Effort = None,
        couplings: Couplings | None = None,
        package_dirs: _Path | Iterable[_Path] | None = None,
    ) -> Self:
        """Read a URDF, with its mimic joints. Forces need none of its meshes.

        Args:
            package_dirs: More folders in which to look for meshes and `package://` packages.
        """
        libraries.pinocchio()
        file, content = read_bytes(path, markup.LARGEST_FILE)
        folders = _folders(package_dirs)
        source = _source("urdf", file, effort, couplings, package_dirs=folders or None)
        return cls._build(read_urdf(file, content, folders), source)

    @classmethod
    def from_mjcf(
        cls,
        path: _Path,
        *,
        effort: _Effort = None,
        couplings: Couplings | None = None,
        root: str | None = None,
    ) -> Self:
        """Read an MJCF file through MuJoCo. Its bodies and named sites are the links.

        Args:
            root: The body at the hand's root. By default, all but the scene's loose objects.
        """
        libraries.pinocchio()
        file, content = read_bytes(path, markup.LARGEST_FILE)
        source = _source("mjcf", file, effort, couplings, root=root)
        return cls._build(read_mjcf(file, content, root, effort), source)

    @classmethod
    def from_pinocchio(
        cls,
        model: Any,
        collision_model: Any = None,
        visual_model: Any = None,
        *,
        effort: _Effort = None,
        couplings: Couplings | None = None,
    ) -> Self:
        """Copy a `pin.Model`. Its frames are the links, and a free-flyer at its root is the base.

        Args:
            collision_model: A `pin.GeometryModel`, which `close_on` needs.
            visual_model: A `pin.GeometryModel`, for pictures.
        """
        description = read_model(model, collision_model, visual_model)
        return cls._build(description, _source("pinocchio", None, effort, couplings))

    @classmethod
    def load(cls, name: str, *, effort: _Effort = None, couplings: Couplings | None = None) -> Self:
        """One of the bundled hands: "gripper", "three_finger" or "four_finger".

        Each is open with all joints at 0, around the point (0, 0, 0.15) of its base.
        """
        libraries.pinocchio()
        package = Path(__file__).resolve().parents[1]
        folder = (
            package / "_models" if (package / "_models").is_dir() else package.parent / "models"
        )
        choice(name, "name", sorted(file.stem for file in folder.glob("*.urdf")))
        file = folder / f"{name}.urdf"
        description = read_urdf(file, file.read_bytes(), ())._replace(label=name)
        return cls._build(description, _source("bundled", name, effort, couplings))

    @classmethod
    def _build(cls, description: Description, source: Source) -> Self:
        options = source.options
        mechanism = Mechanism(description, options.get("effort"), options.get("couplings"))
        if unrated := mechanism.drive.unrated:
            warnings.warn(
                f"{description.label} gives no effort limit, or one of 0, for {len(unrated)} of "
                f'its joints, such as "{unrated[0]}"; they are unlimited unless you pass effort=',
                GraspWarning,
                stacklevel=3,
            )
        return cls(mechanism, source)

    @property
    def name(self) -> str:
        """The name of the bundled hand, the file or the pinocchio model."""
        return self._mechanism.description.label

    @property
    def joints(self) -> tuple[str, ...]:
        """The names of the driven joints, in the file's order."""
        return self._mechanism.drive.joints

    @property
    def links(self) -> tuple[str, ...]:
        """The names of the links, in the file's order."""
        return tuple(self._mechanism.description.links)

    @property
    def effort(self) -> Array:
        """(n,) The largest torque (N·m) or force (N) of each driven joint; inf for no limit."""
        return self._mechanism.drive.effort

    @property
    def limits(self) -> Array:
        """(n, 2) The lowest and highest position of each driven joint, in rad or m."""
        return self._mechanism.drive.limits

    @property
    def source(self) -> Source:
        """How this hand was made: enough to make it again, unless it came from pinocchio."""
        return copy.deepcopy(self._source)

    def pose(
        self, q: Angles, *, base: ArrayLike | None = None, gravity: ArrayLike = STANDARD_GRAVITY
    ) -> HandPose:
        """The hand at one configuration.

        Args:
            q: The position of every driven joint in rad or m, by name or in the order of `joints`.
            base: The hand's root frame in the world: a 4×4 matrix, a `pin.SE3` or a position.
            gravity: In m/s², in the world frame, for the hand's own weight.
        """
        checked = placement(base, "base"), finite_array(gravity, "gravity", (3,))
        return HandPose(self, self._mechanism, self._plausible(q), *checked)

    def close_on(
        self,
        shape: Shape,
        q: Angles | None = None,
        *,
        mu: Any,
        base: ArrayLike | None = None,
        gravity: ArrayLike = STANDARD_GRAVITY,
        closing: Mapping[str, float] | None = None,
        **options: Any,
    ) -> Grasp:
        """Bend each finger until it touches a shape, which stays where it is.

        A joint stops at its limit, or when a link that it moves touches. A finger that misses
        goes back to its start. The grasp's center is the shape's centre of mass.

        Args:
            q: The open pose to start from, moved within the limits. By default, all zeros.
            mu: The friction of every contact, or a dict by link. A link also stands for those
                beyond it, so a finger's first link sets the finger; "default" sets the rest.
            closing: Signed speeds by joint name, as shares of each joint's range, in place of the
                chosen 1, 1/4, 1/16 along a finger. 0 keeps a joint still.
            options: The keywords of `Contact`, each one value or a dict like `mu`.
        """
        mechanism = self._mechanism
        if not isinstance(shape, Shape):
            raise InputError(
                f"shape is a {type(shape).__name__}; expected a Sphere, Box, Cylinder or Mesh of "
                "graspopt.shapes"
            )
        pads = Pads(mechanism, {"mu": mu, **options})
        start = np.zeros(len(self.joints)) if q is None else self._plausible(q)
        checked = placement(base, "base"), finite_array(gravity, "gravity", (3,))
        closed, touches = close(mechanism, shape, start, checked[0], closing)
        pose = HandPose(self, mechanism, closed, *checked)
        return Grasp(pads.contacts(touches), center=shape.center_of_mass, hand=pose, shape=shape)

    def _plausible(self, q: Angles) -> Array:
        """`q` in order. Measured angles overstep their limits a little, but not by this much."""
        angles = self._mechanism.drive.angles(q)
        for name, value, (lower, upper) in zip(
            self.joints, angles.tolist(), self.limits.tolist(), strict=True
        ):
            slides = self._mechanism.description.joints[name].slides
            if max(lower - value, value - upper) > (upper - lower if slides else math.pi):
                warnings.warn(
                    f'q of "{name}" is {value:g}, far outside its range of {lower:g} to {upper:g}; '
                    f"expected {'metres' if slides else 'radians, not degrees'}",
                    GraspWarning,
                    stacklevel=3,
                )
                break
        return angles

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._mechanism, self._source)

    def __repr__(self) -> str:
        return f'Hand("{self.name}", {len(self.joints)} driven joints, {len(self.links)} links)'


def _folders(given: object) -> tuple[Path, ...]:
    if given is None:
        return ()
    folders = []
    for folder in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"package_dirs holds {folder!r}; expected the names of folders")
        folders.append(Path(os.path.abspath(os.path.expanduser(folder))))
    return tuple(folders)


def _source(
    kind: str, location: object, effort: object, couplings: object, **more: object
) -> Source:
    options = {"effort": effort, "couplings": couplings, **more}
    given = {key: _plain(value) for key, value in options.items() if value is not None}
    return Source(kind, _plain(location), given)


def _plain(value: object) -> Any:
    """A copy in the types that JSON has, which the caller's later changes can't reach."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value
