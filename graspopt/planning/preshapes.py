"""The ways in which a hand can hold things, found by fitting it to balls and bars of all sizes."""

import weakref
from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt.errors import InputError
from graspopt.hand.mechanism import Mechanism
from graspopt.planning.hand_model import HandModel
from graspopt.planning.kernel import fitting
from graspopt.planning.kernel.candidates import IMBALANCE, STRAIN, Candidates, new_candidates
from graspopt.planning.kernel.contacts import new_contacts
from graspopt.planning.kernel.placing import Templates
from graspopt.planning.kernel.system import new_system
from graspopt.planning.world import build_world
from graspopt.shapes import Cylinder, Shape, Sphere
from graspopt.shapes.placement import rigid, to_world

_POSTURES, _WIDTHS, _TRIES, _KEPT = 800, 6, 28, 12
_SHARED, _OWN = 0.3, 0.1  # of a joint's range: how far fingers that are alike stray, and each alone
_SPARE_FINGER = 0.25  # the share of the pinches that leave a finger out
WIDEST = 0.9  # of the span between the fingertips
_STRONGEST = 5
_MAY_TOUCH = 0.5
_FACETS = 3e-3
_CENTERING = 0.01


class Preshapes(NamedTuple):
    """t closed postures, in the order of the templates.

    Attributes:
        bases: (t, 4, 4) The base in each template's frame.
        roles: See `Candidates`, also for `strains`.
    """

    templates: Templates
    bases: Array
    postures: Array
    roles: Array
    strains: Array

    def strong(self, strain: float) -> "Preshapes":
        """Those with at most this strain, and the strongest few of each width in any case."""
        widths, kept = self.templates.widths, self.strains <= strain
        for width in np.unique(widths):
            same = np.flatnonzero(widths == width)
            kept[same[np.argsort(self.strains[same])[:_STRONGEST]]] = True
        templates = Templates(widths[kept], self.templates.clusters[kept])
        return Preshapes(templates, *(each[kept] for each in self[1:]))


_known = weakref.WeakKeyDictionary[Mechanism, tuple[HandModel, Preshapes]]()


def study(mechanism: Mechanism) -> tuple[HandModel, Preshapes]:
    """A hand's model and preshapes, worked out once. They do not depend on a plan's seed."""
    if mechanism not in _known:
        model = HandModel(mechanism)
        _known[mechanism] = model, _find_preshapes(model, mechanism)
    return _known[mechanism]


def _find_preshapes(model: HandModel, mechanism: Mechanism) -> Preshapes:
    rng = np.random.default_rng(0)
    postures = _random_postures(model, rng)
    frames, spans = _between_tips(model, model.frames(postures))
    widest, found = np.quantile(spans, 0.98), []
    for width in np.linspace(0.1, WIDEST, _WIDTHS) * widest:
        near = np.argsort(np.abs(spans - width - 0.15 * model.size))[: _POSTURES // 4]
        for solid in (Sphere(width / 2), Cylinder(width / 2, 3 * model.size)):
            chosen = rng.choice(near, _TRIES, replace=False)
            batch = _first_guesses(model, postures[chosen], frames[chosen], rng)
            world = build_world(solid, (), model.size, _FACETS)
            system, contacts = new_system(model.linkage), new_contacts(model.linkage)
            fitting.fit(model.linkage, model.skin, system, world, contacts, batch, _CENTERING)
            found += [(width, *each) for each in _best(model, batch, solid)]
    if not found:
        raise InputError(
            f"{mechanism.description.label} has no posture in which its fingers oppose each other "
            "about a ball or a bar; check its joints' limits and its collision geometry"
        )
    widths, bases, postures, roles, strains = map(np.array, zip(*found, strict=True))
    skin = model.skin
    carriers = (bases[:, None] @ model.frames(postures))[:, skin.runs[:, 0]]
    clusters = np.tile(skin.clusters, (len(widths), 1, 1))
    clusters[..., :3] = _carried(carriers, skin.clusters[:, :3])
    return Preshapes(Templates(widths, clusters), bases, postures, roles, strains)


def _carried(frames: Array, points: Array) -> Array:
    return np.asarray((frames[..., :3, :3] @ points[..., None])[..., 0] + frames[..., :3, 3])


def _random_postures(model: HandModel, rng: np.random.Generator) -> Array:
    """About the middle of each range, and a third of them nearer to 0, where most hands are open.

    The same joints of twin fingers go together.
    """
    limits = model.linkage.limits
    if model.is_geared:
        shares = rng.random((_POSTURES, 1)) * np.ones(len(limits))
        if model.moving.sum() > 1:
            shares = np.where(rng.random(shares.shape) < 0.5, shares, 1 - shares)
    else:
        depths = (model.motors.cumsum(axis=1) * model.motors).max(axis=0)
        kinds = np.unique(np.column_stack([limits, depths]), axis=0, return_inverse=True)[1].ravel()
        shared = rng.uniform(-_SHARED, _SHARED, (_POSTURES, len(limits)))[:, kinds]
        shares = 0.5 + shared + rng.uniform(-_OWN, _OWN, shared.shape)
        is_spread = np.abs(limits.sum(axis=1)) < 0.1 * np.ptp(limits, axis=1)
        shares = np.where(is_spread & (depths == 1), 0.5 + (shares - 0.5) / 2, shares)
    postures = limits[:, 0] + shares * np.ptp(limits, axis=1)
    opening = 0.0 if model.is_geared else rng.uniform(-1.5, 0.75, (_POSTURES, 1)).clip(0.0)
    return np.asarray(postures + opening * (np.zeros(1).clip(*limits.T) - postures))


def _tip_points(model: HandModel, frames: Array) -> Array:
    """(B, tips, 3) A fixed jaw's is its point that is nearest to the finger's tip."""
    pieces, skin = model.pieces, model.skin
    tips = [each.tip for each in model.fingers]
    middles = np.array([to_world(pieces.poses[i], pieces.centers[i]) for i in tips])
    ends = (middles + [each.end for each in model.fingers]) / 2
    points = _carried(frames[:, model.tips[: len(tips)]], ends)
    for carrier in model.tips[len(tips) :]:
        jaw = _carried(frames[:, carrier, None], skin.clusters[skin.runs[:, 0] == carrier, :3])
        nearest = np.linalg.norm(jaw - points[:, :1], axis=2).argmin(axis=1)
        points = np.hstack([points, jaw[np.arange(len(jaw)), nearest, None]])
    return points


def _roots(model: HandModel, frames: Array) -> Array:
    """(B, 3) The middle of the places where the fingers start."""
    return np.asarray(frames[..., :3, 3][:, [each.joints[0] for each in model.fingers]].mean(1))


def _between_tips(model: HandModel, frames: Array) -> tuple[Array, Array]:
    """A template's frame (B, 4, 4) between the thumb and the other tips, and their distance.

    The thumb is the finger whose root is farthest from the others.
    """
    tips, thumb = _tip_points(model, frames), _thumb(model)
    others = np.delete(tips, thumb, axis=1).mean(axis=1)
    across, middles = others - tips[:, thumb], (others + tips[:, thumb]) / 2
    return _frames(middles, across, middles - _roots(model, frames)), np.linalg.norm(across, axis=1)


def _thumb(model: HandModel) -> int:
    frames = model.frames(model.linkage.limits.mean(axis=1)[None])[0]
    roots = frames[[each.joints[0] for each in model.fingers], :3, 3]
    return int(np.linalg.norm(roots - roots.mean(axis=0), axis=1).argmax())


def _frames(origins: Array, across: Array, ahead: Array) -> Array:
    """(B, 4, 4) With x along `across`, and z as near to `ahead` as it can be."""
    frames, sideways = np.tile(np.eye(4), (len(origins), 1, 1)), np.cross(ahead, across)
    axes = np.stack([across, sideways, np.cross(across, sideways)], axis=2)
    left, _, right = np.linalg.svd(axes / (np.linalg.norm(axes, axis=1, keepdims=True) + 1e-300))
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    frames[:, :3, :3], frames[:, :3, 3] = left @ right, origins
    return frames


_BAR_ALONG_Y = rigid(np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]))


def _first_guesses(
    model: HandModel, postures: Array, frames: Array, rng: np.random.Generator
) -> Candidates:
    """Half are pinches. The others take the object deeper, against inner links or the palm."""
    roles, frames = np.zeros((len(postures), len(model.linkage.rest) + 1)), frames.copy()
    roles[:, model.tips], thumb = 1.0, _thumb(model)
    roots = _roots(model, model.frames(postures))
    for i in range(0 if model.is_geared else len(roles)):
        if i % 2:
            frames[i, :3, 3] += rng.uniform(0.2, 0.6) * (roots[i] - frames[i, :3, 3])
            _wrap(model, roles[i], thumb, rng)
        elif len(model.tips) > 3 and rng.random() < _SPARE_FINGER:
            roles[i, rng.choice(np.delete(model.tips, thumb))] = 0.0
    return new_candidates(_BAR_ALONG_Y @ np.linalg.inv(frames), postures.copy(), roles)


def _wrap(model: HandModel, roles: Array, thumb: int, rng: np.random.Generator) -> None:
    """The thumb, the other fingers or both press with an inner link, or else the palm opposes."""
    with_thumb, with_others, with_palm = rng.random(3) < (0.7, 0.4, 0.5)
    for k, finger in enumerate(model.fingers):
        inner = [i for i in finger.joints[1:-1] if i in model.last_pieces][-1:]
        if inner and (with_thumb if k == thumb else with_others):
            roles[inner], roles[model.tips[k]] = 1.0, _MAY_TOUCH
        else:
            roles[inner] = _MAY_TOUCH
    if model.palm in model.last_pieces:
        roles[model.palm] = 1.0 if with_palm else _MAY_TOUCH


def _best(
    model: HandModel, batch: Candidates, solid: Shape
) -> list[tuple[Array, Array, Array, float]]:
    """The base in its template's frame, the posture, the roles and the strain of the good fits."""
    errors = batch.errors
    misfits = errors[:, :IMBALANCE].max(axis=1) / 0.02 + errors[:, IMBALANCE] / 0.4
    normals, touching = batch.normals, batch.roles[..., None]
    across = np.linalg.eigh(normals.mT @ normals)[1][..., -1]
    middles = np.zeros((len(errors), 3))
    if isinstance(solid, Cylinder):
        middles[:, 2] = (batch.points * touching).sum(axis=1)[:, 2] / touching.sum((1, 2))
    ahead = middles - _roots(model, batch.bases[:, None] @ model.frames(batch.postures))
    bases, kept = np.linalg.solve(_frames(middles, across, ahead), batch.bases), []
    for i in np.flatnonzero(misfits < 1):
        if not model.hits_itself(batch.postures[i, None]):
            kept.append((bases[i], batch.postures[i], batch.roles[i], errors[i, STRAIN]))
        if len(kept) == _KEPT:
            break
    return kept
