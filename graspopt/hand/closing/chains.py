"""The chains of joints in a model that could be fingers, from its shape alone."""

import weakref
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.hand.closing.proximity import Pieces, pieces_of
from graspopt.hand.mechanism import Mechanism
from graspopt.shapes import Mesh
from graspopt.shapes.placement import to_local, to_world

_LIMB = 6  # driven joints in a row: as many as an arm or a leg has
_ARM = 3  # driven joints between two branchings: the first is a trunk, and not part of the hand
_PARALLEL = 0.9  # the cosine between two axes that bend a finger in one plane
_MEETS = 0.35  # of a jaw's length: how near its tip comes to a fixed jaw, well beyond the pivot


class Chain(NamedTuple):
    """Joints in a row, from the root to a tip.

    Attributes:
        palm: The joint that carries the root; 0 is the base.
        pieces: Those that the joints carry; `tip` is the furthest from the root.
        length: From the root to the furthest point, in m; `reach` adds the travel of slides.
        end: (3,) The far end of the tip, in the frame of its joint.
        fixed_jaw: The piece on the palm that the tip closes against, if there is one.
        is_limb: Whether it is an arm, a leg or a neck.
    """

    joints: list[int]
    palm: int
    pieces: list[int]
    tip: int
    length: float
    reach: float
    end: Array
    fixed_jaw: int | None = None
    is_limb: bool = False


class Anatomy:
    """A model's chains.

    Attributes:
        drives: (joints + 1, n) Whether each driven joint turns or slides each joint.
        moves: (joints + 1, n) Whether it moves each joint's frame.
        whole: The chains that have geometry, each as far back as the tree branches.
        chains: The same, with the arm left out of one that ends in a jaw.
    """

    def __init__(self, mechanism: Mechanism, pieces: Pieces) -> None:
        self._kinematics = kinematics = mechanism.kinematics
        coordinates, self._pieces = mechanism.coordinates, pieces
        self._limits = coordinates.all_limits
        self._positions = coordinates.expand(coordinates.reference)
        self._frames = kinematics.frames(self._positions)
        geometry = mechanism.mechanics.geometry(self._positions)
        turned = mechanism.drive.tangent(geometry) != 0
        self.drives = np.vstack([np.zeros_like(turned[:1]), turned])
        self.moves = kinematics.moves @ turned
        found = (self.chain(joints) for joints in self._to_tips())
        self.whole = sorted(filter(None, found), key=lambda chain: len(chain.joints))
        palms = [chain.palm for chain in self.whole]
        trimmed = [self._from_jaw(each, palms.count(each.palm) == 1) for each in self.whole]
        self.chains = [each._replace(is_limb=self._is_limb(each, trimmed)) for each in trimmed]

    def chain(self, joints: list[int]) -> Chain | None:
        """These joints as a chain, or None if they carry no geometry."""
        pieces, kinematics = self._pieces, self._kinematics
        own = [i for i, carrier in enumerate(pieces.carriers) if carrier in joints]
        if not own:
            return None
        steps = [np.linalg.norm(kinematics.joints[i - 1].placement[:3, 3]) for i in joints[1:]]
        along = dict(zip(joints, np.cumsum([0.0, *steps]), strict=True))
        centers = [to_world(pieces.poses[i], pieces.centers[i]) for i in own]
        far = np.linalg.norm(centers, axis=1) + [along[pieces.carriers[i]] for i in own]
        slides = [i - 1 for i in joints if kinematics.joints[i - 1].slides]
        length, travel = (
            float((far + pieces.radii[own]).max()),
            np.ptp(self._limits[slides], axis=1),
        )
        tip = own[int(far.argmax())]
        return Chain(
            joints,
            kinematics.parents[joints[0]],
            own,
            tip,
            length,
            length + travel.sum(),
            self._end(tip, joints[0]),
        )

    def between(self, above: int, below: int) -> int | None:
        """The number of driven joints from one joint down to another; None if it is not below."""
        if above and not self._kinematics.moves[below, above - 1]:
            return None
        return int((self.moves[below] & ~self.moves[above]).sum())

    def _end(self, tip: int, root: int) -> Array:
        """The middle of the points of a piece that are furthest from the axis of the root."""
        pieces, frames = self._pieces, self._frames
        points = to_world(pieces.poses[tip], _outline(pieces, tip))
        from_root = to_local(frames[root], to_world(frames[pieces.carriers[tip]], points))
        distances = np.linalg.norm(
            np.cross(from_root, self._kinematics.joints[root - 1].axis), axis=1
        )
        return np.asarray(points[distances >= 0.95 * distances.max()].mean(axis=0))

    def _to_tips(self) -> list[list[int]]:
        """A link of a linkage, which only follows the joints above it, makes no branching."""
        parents = self._kinematics.parents
        beyond = self._kinematics.moves.T @ self.drives
        has_own = (beyond & ~self.moves[parents[1:]]).any(axis=1)
        branches = np.bincount(parents[1:], has_own, minlength=len(parents))
        chains = []
        for tip in sorted(set(range(1, len(parents))) - set(parents)):
            chain = [tip]
            while (parent := parents[chain[0]]) and branches[parent] <= 1:
                chain.insert(0, parent)
            chains.append(chain)
        return chains

    def _from_jaw(self, chain: Chain, is_alone: bool) -> Chain:
        """The end of the chain that closes against a fixed jaw, or else all of it."""
        own = self.drives[chain.joints] & ~self.moves[[chain.palm, *chain.joints[:-1]]]
        starts = np.flatnonzero(own.any(axis=1))[::-1]
        for start in starts[: None if is_alone else 1]:
            jaw = self.chain(chain.joints[start:])
            if jaw and (start or is_alone) and (fixed := self._fixed_jaw(jaw)) is not None:
                return jaw._replace(fixed_jaw=fixed)
        return chain

    def _fixed_jaw(self, jaw: Chain) -> int | None:
        """The piece of the palm that the tip can meet, out beyond the jaw's own root."""
        pieces, frames, root = self._pieces, self._frames, jaw.joints[0]
        joint, palm = self._kinematics.joints[root - 1], frames[jaw.palm]
        end = to_world(frames[pieces.carriers[jaw.tip]], jaw.end) - frames[root, :3, 3]
        axis = frames[root, :3, :3] @ joint.axis
        length = jaw.length if joint.slides else float(np.linalg.norm(np.cross(axis, end)))
        most = 10 * length if joint.slides else np.pi
        lower, upper = (self._limits[root - 1] - self._positions[root - 1]).clip(-most, most)
        moves = np.linspace(lower, upper, 17)
        if joint.slides:
            path = end + np.outer(moves, axis)
        else:
            radial = end - (end @ axis) * axis
            path = (
                end
                + np.outer(np.cos(moves) - 1, radial)
                + np.outer(np.sin(moves), np.cross(axis, end))
            )
        path += frames[root, :3, 3]
        out = np.linalg.norm(path - palm[:3, 3], axis=1) - np.linalg.norm(joint.placement[:3, 3])
        path = path[out > _MEETS * length] if jaw.palm and not joint.slides else path
        gaps = {
            i: pieces.shapes[i].at(palm @ pieces.poses[i]).signed_distance(path).min()
            for i, carrier in enumerate(pieces.carriers)
            if carrier == jaw.palm and len(path)
        }
        nearest = min(gaps, key=gaps.__getitem__, default=None)
        return nearest if nearest is not None and gaps[nearest] < _MEETS * length else None

    def _is_limb(self, chain: Chain, chains: list[Chain]) -> bool:
        """Whether it grows from the trunk of an arm, or is long and does not bend in one plane."""
        arms = (self.between(chain.palm, other.palm) or 0 for other in chains)
        own = self.between(chain.palm, chain.joints[-1]) or 0
        joints = self._kinematics.joints
        axes = np.array([self._frames[i, :3, :3] @ joints[i - 1].axis for i in chain.joints])
        askew = (np.abs(axes @ axes.T) < _PARALLEL).sum(axis=1).min()
        return bool(own >= _LIMB and askew >= 2) or max(arms) >= _ARM


_anatomies = weakref.WeakKeyDictionary[Mechanism, Anatomy]()


def anatomy_of(mechanism: Mechanism) -> Anatomy:
    """A hand's anatomy, built once."""
    if mechanism not in _anatomies:
        _anatomies[mechanism] = Anatomy(mechanism, pieces_of(mechanism))
    return _anatomies[mechanism]


def _outline(pieces: Pieces, piece: int) -> Array:
    """A mesh's vertices, or the middles of the faces of the box around any other piece."""
    shape = pieces.shapes[piece]
    if isinstance(shape, Mesh):
        return shape.vertices
    return np.vstack([np.diag(end) for end in shape.bounds])
