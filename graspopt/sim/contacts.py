"""MuJoCo's contacts, seen from the held body."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graspopt._inputs import Array, frozen
from graspopt._mujoco import library
from graspopt._mujoco.bodies import name_of
from graspopt.sim.snapshot import WORLD

_LEAST_CONDIM = np.array([3, 3, 4])  # at which μ₁, μ₂ and torsion act


class Measurement(NamedTuple):
    """What the simulator applies to the object, in the order of the grasp's k contacts.

    Attributes:
        forces: (k, 3) In N, in the world frame, with the pull of adhesion.
        spins: (k,) The moment about each normal, in N·m.
        normal_forces: (k,) How hard each presses, in N, which leaves its adhesion out.
        wrench: (6,) Their sum about the centre of mass, with the moments of rolling friction.
    """

    forces: Array
    spins: Array
    normal_forces: Array
    wrench: Array


class Touches(NamedTuple):
    """The k contacts of one instant.

    Attributes:
        indices: In `data.contact`.
        others: What each touches, as its place in the tables of `Surroundings`.
        frames: (k, 3, 3) MuJoCo's normal and tangents, reversed where they point out of the object.
    """

    indices: NDArray[np.intp]
    others: list[int]
    positions: Array
    frames: Array

    def friction(self, data: Any) -> Array:
        """(k, 3) μ₁, μ₂ and torsion, with 0 for what a contact's `condim` leaves out."""
        contact = data.contact
        acts = contact.dim[self.indices, None] >= _LEAST_CONDIM
        return np.asarray(contact.friction[self.indices, :3] * acts)

    def adhesion(self, data: Any) -> tuple[Array, NDArray[np.bool_]]:
        """(k,) The pull of each, and whether it acts across a gap, so that it can't push."""
        contact, indices = data.contact, self.indices
        return contact.adhesion[indices], (contact.dist > contact.includemargin)[indices]

    def measure(self, model: Any, data: Any, center: Array) -> Measurement:
        local, read = np.zeros((len(self.indices), 6)), library.mujoco().mj_contactForce
        for index, row in zip(self.indices.tolist(), local, strict=True):
            read(model, data, index, row)
        forces, moments = (local.reshape(-1, 2, 3) @ self.frames).swapaxes(0, 1)
        torque = moments.sum(axis=0) + moment_of(self.positions - center, forces)
        wrench = np.concatenate([forces.sum(axis=0), torque])
        pressing = local[:, 0] + data.contact.adhesion[self.indices]
        return Measurement(*map(frozen, (forces, local[:, 3], pressing, wrench)))


class Surroundings:
    """All that can touch the object: the model's geoms, and then its flexes.

    Attributes:
        names: What a contact with each is called.
        links: The link of the hand that it belongs to, or else the world.
    """

    def __init__(
        self, model: Any, held: list[int], links: dict[int, str], environment: bool
    ) -> None:
        mujoco, owners = library.mujoco(), model.geom_bodyid.tolist()
        flexes = range(model.nflex)
        self.names = [_name(model, geom) for geom in range(model.ngeom)]
        self.names += [
            mujoco.mj_id2name(model, mujoco.mjtObj.mjOBJ_FLEX, i) or f"flex {i}" for i in flexes
        ]
        self.links = [links.get(body, WORLD) for body in owners] + [WORLD for _ in flexes]
        self._geoms = len(owners)
        self._held = np.append(np.isin(owners, held), np.zeros(len(flexes), dtype=bool))
        self._counts = ~self._held & (environment | (np.array(self.links) != WORLD))

    def touches(self, data: Any) -> Touches:
        """The contacts that can carry force: those in the margin, and adhesive ones in the gap."""
        contact = data.contact
        sides = contact.geom
        if len(self.names) > self._geoms:
            sides = np.where(sides < 0, self._geoms + contact.flex, sides)
        inward = self._held[sides[:, 1]]  # the frame, and the force in it, are those of geom[1]
        others = np.where(inward, sides[:, 0], sides[:, 1])
        acts = (contact.exclude == 0) & (
            (contact.dist <= contact.includemargin) | (contact.adhesion > 0)
        )
        [found] = np.nonzero((inward | self._held[sides[:, 0]]) & self._counts[others] & acts)
        found = found[others[found].argsort(kind="stable")]
        signs = 2.0 * inward[found] - 1
        frames = (contact.frame[found] * signs[:, None]).reshape(-1, 3, 3)
        return Touches(found, others[found].tolist(), contact.pos[found], frames)


def moment_of(arms: Array, forces: Array) -> Array:
    """(3,) Σ arm × force."""
    sums = arms.T @ forces
    return np.array([sums[1, 2] - sums[2, 1], sums[2, 0] - sums[0, 2], sums[0, 1] - sums[1, 0]])


def _name(model: Any, geom: int) -> str:
    """A geom's body. The world, and a body without a name, go by the geom's own if it has one."""
    body = model.body(model.geom_bodyid[geom])
    own = str(model.geom(geom).name)
    return own if own and not (body.id and body.name) else name_of(body, "body")
