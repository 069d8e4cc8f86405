"""The fingers that close: those that the caller names, or those of the hand at the object."""

import reprlib
from collections.abc import Iterable

import numpy as np

from graspopt._inputs import Array
from graspopt._transmission.couplings import no_such, quoted
from graspopt.errors import InputError
from graspopt.hand.closing.chains import Anatomy, Chain, anatomy_of
from graspopt.hand.closing.clearance import Clearance
from graspopt.hand.mechanism import Mechanism

_ALIKE = (
    3.0  # the fingers of one hand differ by less in their size and their distance to the object
)
_NEARER = 0.5  # of another hand's distance: this hand is the one at the object


class UnclearFingersError(InputError):
    """Only the caller can say which fingers are meant."""


def named_fingers(mechanism: Mechanism, names: object) -> list[Chain]:
    """A joint stands for itself and all beyond; a link for each finger that it is on or carries."""
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, Iterable) or not (listed := list(names)):
        raise InputError(f"fingers is {reprlib.repr(names)}; expected names of joints or links")
    anatomy, description = anatomy_of(mechanism), mechanism.description
    found: dict[int, Chain] = {}  # by their tips
    for name in listed:
        if isinstance(name, str) and name in description.joints:
            chains = _from_joint(anatomy, mechanism.kinematics.order.index(name) + 1)
        elif isinstance(name, str) and name in description.links:
            chains = _of_link(mechanism, anatomy, name)
        else:
            known = [*description.joints, *description.links]
            raise InputError(f"fingers: {no_such('joint or link', name, description.label, known)}")
        if not chains:
            raise InputError(f'fingers: "{name}" has no moving link with collision geometry')
        for chain in chains:
            found[chain.joints[-1]] = max(
                found.get(chain.joints[-1], chain), chain, key=lambda each: len(each.joints)
            )
    return sorted(found.values(), key=lambda chain: len(chain.joints))


def fingers_at_object(space: Clearance, x: Array) -> list[Chain]:
    """The fingers of the one hand that can reach the object; none if no chain can.

    Raises:
        UnclearFingersError: If two hands are about as near, or only an arm or a leg can reach.
    """
    anatomy, distances = space.anatomy, space.distances(x)
    roots = space.frames(x)[:, :3, 3]

    def can_reach(chain: Chain) -> bool:
        return bool(space.box_distance(roots[chain.joints[0]]) <= chain.reach)

    def size(chain: Chain) -> float:
        return max(chain.length, float(np.linalg.norm(roots[chain.joints[0]] - space.target)))

    hands = [hand for hand in hands_of(anatomy) if any(map(can_reach, hand))]
    hands = [
        _alike(anatomy, hand, [size(c) for c in hand], [can_reach(c) for c in hand])
        for hand in hands
    ]
    gaps = [np.mean([max(distances[chain.pieces].min(), 0) for chain in hand]) for hand in hands]
    order = np.argsort(gaps)
    if len(hands) > 1 and gaps[order[0]] >= _NEARER * gaps[order[1]]:
        first, second = (_roots(space.mechanism, hands[i]) for i in order[:2])
        raise UnclearFingersError(
            f"two hands can reach the object, one with {first} and one with {second}; "
            "name the joints that close in fingers=, or read one hand alone with root="
        )
    if not hands and (limbs := [chain for chain in anatomy.chains if can_reach(chain)]):
        raise UnclearFingersError(
            f"no finger can reach the object, but only the arm or leg that starts at "
            f"{_roots(space.mechanism, limbs)}; move the hand there with q= or base=, or name the "
            "joints that close in fingers="
        )
    return hands[order[0]] if hands else []


def hands_of(anatomy: Anatomy) -> list[list[Chain]]:
    """The chains that are no limbs, by the first palm above them."""
    chains = [chain for chain in anatomy.chains if not chain.is_limb]
    palms = sorted({chain.palm for chain in chains})
    hands: dict[int, list[Chain]] = {}
    for chain in chains:
        first = next(palm for palm in palms if anatomy.between(palm, chain.palm) is not None)
        hands.setdefault(chain.palm if chain.fixed_jaw is not None else first, []).append(chain)
    return list(hands.values())


def _alike(
    anatomy: Anatomy, hand: list[Chain], sizes: list[float], reach: list[bool]
) -> list[Chain]:
    """Leave out what is far larger or further away than the nearest finger, such as a leg."""
    motors = np.array([anatomy.drives[chain.joints].any(axis=0) for chain in hand])
    together = motors @ motors.T | np.eye(len(hand), dtype=bool)
    largest = np.where(together, sizes, 0.0).max(axis=1)
    driven = np.array(reach) & motors.any(axis=1)
    least = largest[driven if driven.any() else reach].min()
    return [chain for chain, size in zip(hand, largest, strict=True) if size <= _ALIKE * least]


def _from_joint(anatomy: Anatomy, joint: int) -> list[Chain]:
    found = []
    for whole, trimmed in zip(anatomy.whole, anatomy.chains, strict=True):
        if joint == trimmed.joints[0] or anatomy.between(joint, whole.palm) is not None:
            found.append(trimmed)
        elif joint in whole.joints and (
            rest := anatomy.chain(whole.joints[whole.joints.index(joint) :])
        ):
            found.append(rest)
    return found


def _of_link(mechanism: Mechanism, anatomy: Anatomy, link: str) -> list[Chain]:
    links, beyond = mechanism.description.links, []
    for name in links:
        above: str | None = name
        while above is not None and above != link:
            above = links[above].parent
        beyond += [name] * (above is not None)
    carriers = set(mechanism.kinematics.carriers(beyond))
    return [chain for chain in anatomy.chains if carriers.intersection(chain.joints)]


def _roots(mechanism: Mechanism, chains: list[Chain]) -> str:
    order = mechanism.kinematics.order
    return quoted(dict.fromkeys(order[chain.joints[0] - 1] for chain in chains), 5)
