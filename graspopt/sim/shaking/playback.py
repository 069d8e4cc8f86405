"""The stored moments of a shake, read again for their contacts."""

from typing import NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt.grasp import Contact, Grasp
from graspopt.hand import HandPose
from graspopt.hand.hand import mechanism_of
from graspopt.shapes import Shape
from graspopt.shapes.placement import rigid
from graspopt.sim.shaking.scene import Scene
from graspopt.sim.shaking.trials import Moment

_AT_EDGE = 0.999
_SLACK = 1.01  # a moment is not quite at rest


class Touch(NamedTuple):
    """One link's contacts with the object, their forces in N, and whether all of them slide."""

    contacts: list[Contact]
    forces: list[Array]
    slides: bool


class Playback:
    """Has data of its own, so that it leaves the scene as it is."""

    def __init__(self, scene: Scene) -> None:
        self._mujoco, self._scene = library.mujoco(), scene
        self._data = self._mujoco.MjData(scene.model)

    def go_to(self, moment: Moment) -> None:
        data = self._data
        data.qpos[:], data.qvel[:] = moment.positions, moment.speeds
        data.qfrc_applied[:], data.xfrc_applied[self._scene.loaded] = moment.applied, moment.load
        self._mujoco.mj_forward(self._scene.model, data)

    def touches(self) -> dict[str, Touch]:
        """By the name of the link, or of the fixed contact. Each `max_force` is what it presses."""
        scene, data, wrench = self._scene, self._data, np.zeros(6)
        found: dict[str, Touch] = {}
        for index, contact in enumerate(data.contact):
            self._mujoco.mj_contactForce(scene.model, data, index, wrench)
            if wrench[0] <= 0:
                continue
            is_first = contact.geom[0] in scene.surfaces
            name, link, mu, torsion = scene.surfaces[contact.geom[0 if is_first else 1]]
            axes = contact.frame.reshape(3, 3) * (1 if is_first else -1)
            use = np.linalg.norm(wrench[1:4] / contact.friction[:3]) / wrench[0]
            contacts, forces, slides = found.get(name, Touch([], [], True))
            options = {"torsion": torsion, "max_force": _SLACK * wrench[0], "link": link}
            title = f"{name} {len(contacts) + 1}" if contacts else name
            contacts.append(Contact(contact.pos + scene.origin, axes[0], mu, name=title, **options))
            forces.append(wrench[:3] @ axes)
            found[name] = Touch(contacts, forces, slides and (use > _AT_EDGE or not mu))
        return found

    def grasp(self) -> tuple[Grasp, Shape, Array]:
        """The grasp and the object as they stand, and the forces at its contacts."""
        scene, data, touches = self._scene, self._data, self.touches().values()
        center = data.xpos[scene.body] + scene.origin
        shape = scene.shape.at(
            rigid(data.xmat[scene.body].reshape(3, 3), center) @ scene.shape.pose
        )
        grasp = Grasp([touch.contacts for touch in touches], center=center, hand=self._pose())
        return grasp, shape, np.reshape([f for touch in touches for f in touch.forces], (-1, 3))

    def _pose(self) -> HandPose:
        mechanism = mechanism_of(pose := self._scene.pose)[0]
        positions = self._data.qpos[self._scene.model.jnt_qposadr[self._scene.joints]]
        coordinates = positions[mechanism.coordinates.own]
        return HandPose(pose.hand, mechanism, coordinates, pose.base, pose.gravity)
