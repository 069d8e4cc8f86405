"""`Hand` and `HandPose`, which return each other."""

import copy
import os
import warnings
from collections.abc import Iterable, Mapping
from itertools import compress
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import ArrayLike
from typing_extensions import Self

from graspopt._inputs import Array, choice, positive
from graspopt._transmission.couplings import Couplings
from graspopt.errors import GraspWarning
from graspopt.grasp import Grasp
from graspopt.grasp.problem.loads import STANDARD_GRAVITY
from graspopt.hand.arguments import (
    checked_angles,
    checked_base,
    checked_gravity,
    package_folders,
    record,
    xacro_arguments,
)
from graspopt.hand.closing.clearance import Touch
from graspopt.hand.closing.close import Request, close
from graspopt.hand.closing.collisions import checked_shape
from graspopt.hand.closing.pads import Pads
from graspopt.hand.closing.touching import find_touches
from graspopt.hand.description import Description, Source
from graspopt.hand.file_warnings import warn_of_degrees
from graspopt.hand.mechanism import Mechanism
from graspopt.hand.posed_links import Angles, PosedLinks
from graspopt.hand.readers import markup
from graspopt.hand.readers.mjcf import read_mjcf
from graspopt.hand.readers.pinocchio_model import read_model, warn_of_stale_limits
from graspopt.hand.readers.subtree import from_root
from graspopt.hand.readers.urdf import read_urdf
from graspopt.shapes import Shape
from graspopt.shapes.reading import read_bytes

_Path: TypeAlias = str | os.PathLike[str]
_Effort: TypeAlias = Mapping[str, float] | ArrayLike | None


class Hand:
    """An immutable robot hand. `from_urdf`, `from_mjcf`, `from_pinocchio` and `load` make one.

    Each of them takes these two keywords:

    Keyword Args:
        effort: The largest torque in N·m, or force in N, in place of the file's: one number for
            all driven joints, or a dict by joint name. inf is no limit.
        couplings: By the name of a joint without a motor, `(driver, ratio)` or
            `(driver, ratio, offset)`, or a dict of ratios by driver. A number locks the joint at
            that position, and None undoes the file's coupling.

    Raises:
        InputError: If the model can't be read or represented, or a keyword is invalid.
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
        xacro_args: Mapping[str, str | float | bool] | None = None,
        root: str | None = None,
    ) -> Self:
        """Read a URDF or a xacro file, with its mimic joints. Forces need none of its meshes.

        Args:
            package_dirs: More folders in which to look for meshes and `package://` packages.
            xacro_args: The values of a xacro file's `$(arg name)`.
            root: The link that is the hand's base. All that is not beyond it is left out.
        """
        file, content = read_bytes(path, markup.LARGEST_FILE)
        folders, arguments = package_folders(package_dirs), xacro_arguments(xacro_args)
        options = {"package_dirs": folders or None, "xacro_args": arguments or None, "root": root}
        source = record("urdf", file, effort, couplings, **options)
        robot = read_urdf(file, content, folders, arguments)
        return cls._build(robot if root is None else from_root(robot, root), source)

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
        file, content = read_bytes(path, markup.LARGEST_FILE)
        description = read_mjcf(file, content, root)
        return cls._build(description, record("mjcf", file, effort, couplings, root=root))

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
        hand = cls._build(description, record("pinocchio", None, effort, couplings))
        warn_of_stale_limits(
            description, compress(hand.joints, ~hand._mechanism.drive.motors.replaced)
        )
        return hand

    @classmethod
    def load(cls, name: str, *, effort: _Effort = None, couplings: Couplings | None = None) -> Self:
        """One of the bundled hands: "gripper", "three_finger" or "four_finger".

        Each is open with all joints at 0, around the point (0, 0, 0.15) of its base.
        """
        package = Path(__file__).resolve().parents[1]
        folder = next(filter(Path.is_dir, (package / "_models", package.parent / "models")))
        choice(name, "name", sorted(file.stem for file in folder.glob("*.urdf")))
        file = folder / f"{name}.urdf"
        description = read_urdf(file, file.read_bytes(), ())._replace(label=name)
        return cls._build(description, record("bundled", name, effort, couplings))

    @classmethod
    def _build(cls, hand: Description, source: Source) -> Self:
        mechanism = Mechanism(hand, source.options.get("effort"), source.options.get("couplings"))
        warn_of_degrees(hand)
        drive = mechanism.drive
        for caution in drive.cautions:
            warnings.warn(caution, GraspWarning, stacklevel=3)
        if unrated := [name for name in drive.unrated if not hand.joints[name].effort]:
            warnings.warn(
                f"{hand.label} gives no effort limit, or one of 0, for {len(unrated)} of "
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
    def passive(self) -> tuple[str, ...]:
        """The names of the joints that have no motor of their own, and follow no other joint."""
        passive = self._mechanism.coordinates.passive
        return tuple(name for name in self._mechanism.description.joints if name in passive)

    @property
    def actuators(self) -> tuple[str, ...]:
        """The names of the actuators. A motor that no file describes has its joint's name."""
        return self._mechanism.drive.motors.names

    @property
    def links(self) -> tuple[str, ...]:
        """The names of the links, in the file's order."""
        return tuple(self._mechanism.description.links)

    @property
    def effort(self) -> Array:
        """(n,) The largest torque (N·m) or force (N) of each driven joint; inf for no limit.

        It is that of the weaker direction, or of the only one. Where it depends on the pose, this
        is its value in the middle of `limits`, and `HandPose.effort` is the one that counts.
        """
        return self._mechanism.effort

    @property
    def limits(self) -> Array:
        """(n, 2) The lowest and highest position of each driven joint, in rad or m."""
        return self._mechanism.coordinates.limits[: len(self.joints)]

    @property
    def prismatic(self) -> tuple[bool, ...]:
        """Whether each driven joint slides, in m and N. The others turn, in rad and N·m."""
        return tuple(self._mechanism.description.joints[name].slides for name in self.joints)

    @property
    def source(self) -> Source:
        """How this hand was made: enough to make it again, unless it came from pinocchio."""
        return copy.deepcopy(self._source)

    def pose(
        self,
        q: Angles,
        passive: Mapping[str, float] | None = None,
        *,
        base: ArrayLike | None = None,
        gravity: ArrayLike = STANDARD_GRAVITY,
    ) -> "HandPose":
        """The hand at one configuration.

        Args:
            q: The position of every driven joint in rad or m, by name or in the order of `joints`.
            passive: The positions of passive joints, by name. By default the loops are closed,
                springs are at rest, and joints that share a tendon move in its ratio.
            base: The hand's root frame in the world: a 4×4 matrix, a `pin.SE3` or a position.
            gravity: In m/s², in the world frame, for the hand's own weight.

        Raises:
            InputError: If a joint is missing or unknown, a value is not finite, or a loop
                can't be closed.
        """
        checked = checked_base(base), checked_gravity(gravity)
        x = self._mechanism.at_rest(checked_angles(self._mechanism, q, passive))
        return HandPose(self, self._mechanism, x, *checked)

    def close_on(
        self,
        shape: Shape,
        q: Angles | None = None,
        *,
        mu: Any,
        base: ArrayLike | None = None,
        gravity: ArrayLike = STANDARD_GRAVITY,
        closing: Mapping[str, float] | None = None,
        fingers: str | Iterable[str] | None = None,
        **options: Any,
    ) -> Grasp:
        """Bend each finger until it touches a shape, which stays where it is.

        A joint stops at its limit, or when a link that it moves touches. A finger that misses
        goes back to its start. The grasp's center is the shape's centre of mass.

        Args:
            q: The open pose to start from, moved within the limits. By default all zeros,
                at which a gripper that is shut is opened first.
            mu: The friction of every contact, or a dict by link. A link also stands for those
                beyond it, so a finger's first link sets the finger; "default" sets the rest.
            closing: Signed speeds by joint name, as shares of each joint's range, in place of the
                chosen 1, 1/4, 1/16 along a finger. 0 keeps a joint still.
            fingers: The joints or links at which the fingers start. By default, the fingers of the
                one hand that can reach the shape.
            options: The keywords of `Contact`, each one value or a dict like `mu`.

        Returns:
            The grasp of the links that touch. Its `hand` is the closed pose.

        Raises:
            InputError: If the hand starts inside the shape, has no collision geometry, or it
                is unclear which fingers are meant.
        """
        checked_shape(shape)
        pads = Pads(self._mechanism, {"mu": mu, **options})
        start = None if q is None else checked_angles(self._mechanism, q)
        checked = checked_base(base), checked_gravity(gravity)

        def grasp(x: Array, touches: list[Touch]) -> Grasp:
            pose = HandPose(self, self._mechanism, x, *checked)
            return Grasp(
                pads.contacts(touches), center=shape.center_of_mass, hand=pose, shape=shape
            )

        request = Request(start, *checked, closing, fingers, pads.friction, grasp)
        return close(self._mechanism, shape, request)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._mechanism, self._source)

    def __repr__(self) -> str:
        return f'Hand("{self.name}", {len(self.joints)} driven joints, {len(self.links)} links)'


class HandPose(PosedLinks):
    """A hand at given joint angles, placed in the world. It is immutable; `Hand.pose` makes it.

    Its methods raise `InputError` for an unknown link or joint, and for a value that is not finite.
    """

    __slots__ = ("_hand",)

    def __init__(
        self, hand: Hand, mechanism: Mechanism, q: Array, base: Array, gravity: Array
    ) -> None:
        super().__init__(mechanism, q, base, gravity)
        self._hand = hand

    @property
    def hand(self) -> Hand:
        """The hand that is posed."""
        return self._hand

    @property
    def q(self) -> Array:
        """(n,) The driven joints' positions in the order of `joints`, in rad or m."""
        return self._x[: len(self.joints)]

    @property
    def passive(self) -> dict[str, float]:
        """The positions of the passive joints by name, in rad or m."""
        positions = dict(zip(self._mechanism.coordinates.names, self._x.tolist(), strict=True))
        return {name: positions[name] for name in self._hand.passive}

    @property
    def base(self) -> Array:
        """(4, 4) The hand's root frame in the world."""
        return self._base

    @property
    def gravity(self) -> Array:
        """(3,) The gravity on the hand's own links, in m/s², in the world frame."""
        return self._gravity

    @property
    def joints(self) -> tuple[str, ...]:
        """The names of the driven joints."""
        return self._hand.joints

    def moved(self, q: Angles, passive: Mapping[str, float] | None = None) -> "HandPose":
        """The same hand, with the same base and gravity, at other joint angles.

        A passive joint that is not named stays as far from its default position as it is now.
        """
        x = self._moved(q, passive)
        return HandPose(self._hand, self._mechanism, x, self._base, self._gravity)

    def with_gravity(self, gravity: ArrayLike) -> "HandPose":
        """The same pose, with the hand's own weight under another gravity, in m/s²."""
        pull = checked_gravity(gravity)
        return HandPose(self._hand, self._mechanism, self._x, self._base, pull)

    def touching(
        self, shape: Shape, *, mu: Any, tolerance: float | None = None, **options: Any
    ) -> Grasp:
        """The grasp of this pose as it stands, with the contacts that `Hand.close_on` would give.

        A link that reaches into the shape touches where it would if it were drawn back. That
        gives a warning beyond 2.5% of the longest finger's length, or `tolerance` if that is more.

        Args:
            mu: As for `close_on`, and so are the `options`.
            tolerance: The widest gap that counts as a touch, in m. By default it is 0.2% of the
                longest finger's length, as in `close_on`.

        Raises:
            InputError: If a link is deeper in the shape than `tolerance` and 10% of that length,
                or the hand has no collision geometry.
        """
        checked_shape(shape)
        pads = Pads(self._mechanism, {"mu": mu, **options}, "touching")
        gap = None if tolerance is None else positive(tolerance, "tolerance")
        touches, complaints = find_touches(self._mechanism, self._x, self._base, shape, gap)
        grasp = Grasp(pads.contacts(touches), center=shape.center_of_mass, hand=self, shape=shape)
        for complaint in complaints:
            warnings.warn(complaint, GraspWarning, stacklevel=2)
        return grasp

    def _to_limits(self) -> Array:
        return self._hand.limits - self.q[:, None]

    def __reduce__(self) -> tuple[Any, ...]:
        return HandPose, (self._hand, self._mechanism, self._x, self._base, self._gravity)

    def __repr__(self) -> str:
        q, at = (", ".join(f"{x:.3g}" for x in each) for each in (self.q, self._base[:3, 3]))
        return f'HandPose("{self._hand.name}", q=({q}), at ({at}))'


def mechanism_of(pose: HandPose) -> tuple[Mechanism, Array]:
    """A pose's mechanism and all its coordinates, for the rest of graspopt. It is not public."""
    return pose._mechanism, pose._x


def mechanism_of_hand(hand: Hand) -> Mechanism:
    """A hand's mechanism, for the rest of graspopt. It is not public."""
    return hand._mechanism
