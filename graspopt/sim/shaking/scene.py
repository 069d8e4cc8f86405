"""The MuJoCo model of a grasp under a command."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt.errors import InputError
from graspopt.grasp import Contact, Grasp
from graspopt.hand import HandPose
from graspopt.shapes import Mesh, Shape
from graspopt.shapes.placement import rigid, to_local
from graspopt.sim.shaking import pads
from graspopt.sim.shaking.command import Command
from graspopt.sim.shaking.convex_parts import convex_parts
from graspopt.sim.shaking.drive import SceneDrive
from graspopt.sim.shaking.dynamics import Dynamics, damp, soften
from graspopt.sim.shaking.pads import BRIDGED, Pad, Solid
from graspopt.sim.shaking.skeleton import Skeleton

_REACH = 0.5  # of the object's size: links that are farther off can't touch it while it is held


class Surface(NamedTuple):
    """What a geom that can touch the object is called, and its friction."""

    name: str
    link: str | None
    mu: float
    torsion: float


class Scene(NamedTuple):
    """The model, and its data at the grasp's pose. Its `origin` is the grasp's center.

    Attributes:
        shape: The object, in the frame of its `body`; `size` is the longest side of its box.
        loaded: A body that is fixed to the object, with its centre of mass at the grasp's center.
        joints: The numbers of the hand's joints; `pads` has that of one geom on each pad.
        surfaces: By the number of the geom.
        deflection: About how far the largest load moves the object, in m.
    """

    model: Any
    data: Any
    origin: Array
    pose: HandPose
    shape: Shape
    size: float
    body: int
    loaded: int
    joints: list[int]
    pads: list[int]
    surfaces: dict[int, Surface]
    deflection: float


class _Mounted(NamedTuple):
    pad: Pad
    body: Any
    geoms: list[Any]


class SceneBuilder:
    """Makes one scene. `friction` is a factor on every coefficient."""

    def __init__(
        self, grasp: Grasp, pose: HandPose, shape: Shape, command: Command, friction: float
    ) -> None:
        self._mujoco = library.mujoco()
        self._origin, self._size = grasp.center, pads.size_of(shape)
        self._shape = shape.at(rigid(position=-self._origin) @ shape.pose)
        self._contacts = [
            dataclasses.replace(c, position=c.position - self._origin) for c in grasp.contacts
        ]
        self._points = np.array([contact.position for contact in self._contacts])
        self._friction = friction
        self._spec = spec = self._mujoco.MjSpec()
        spec.compiler.degree, spec.compiler.usethread = False, False
        self._skeleton = Skeleton(spec, pose, self._origin)
        self._drive = SceneDrive(self._skeleton, command)
        self._dynamics = Dynamics(self._skeleton, self._drive, command, self._points, self._size)
        self._surfaces: dict[str, Surface] = {}

    def build(self, offset: Array) -> Scene:
        """With the object this far (3,) from where the grasp has it."""
        loaded, mounted = self._add_object(), self._add_solids(offset)
        self._close_gaps(mounted, offset)
        model, data, skeleton = self._model, self._data, self._skeleton
        joints = [model.joint(f"joint {i}").id for i in range(len(skeleton.positions))]
        surfaces = {model.geom(name).id: each for name, each in self._surfaces.items()}
        on_pads = {geom.id for each in mounted for geom in each.geoms}
        self._dynamics.complete(model)
        on_pad, alone = self._dynamics.contact_stiffness, self._dynamics.pad_stiffness[1]
        for geom in surfaces:
            soften(model, geom, on_pad if geom in on_pads else alone)
        self._mujoco.mj_forward(model, data)
        self._drive.switch_on(model, data, model.jnt_dofadr[joints])
        self._mujoco.mj_forward(model, data)
        return Scene(
            model,
            data,
            self._origin,
            skeleton.pose,
            self._shape,
            self._size,
            model.body("object").id,
            loaded.id,
            joints,
            [each.geoms[0].id for each in mounted],
            surfaces,
            self._dynamics.deflection,
        )

    def _add_object(self) -> Any:
        """Returns the body that takes the loads."""
        body, shape = self._dynamics.add_object(self._spec.worldbody), self._shape
        contacts = to_local(shape.pose, self._points)
        for corners in convex_parts(shape, contacts) if isinstance(shape, Mesh) else [None]:
            geom = pads.add_geom(self._spec, body, np.zeros(3), shape, corners)
            geom.contype, geom.conaffinity = 0, 1
        return self._dynamics.add_light_body(body)

    def _add_solids(self, offset: Array) -> list[_Mounted]:
        """Add all that can touch the object, and compile. What starts inside it gets a pad too."""
        skeleton, reach = self._skeleton, _REACH * self._size + float(np.linalg.norm(offset))
        carriers_of = skeleton.mechanism.kinematics.carriers
        carriers = [0 if c.link is None else carriers_of([c.link])[0] for c in self._contacts]
        solids = pads.link_solids(skeleton, self._shape, reach)
        touching, others = pads.mount(self._contacts, carriers, solids, self._shape)
        mounted = [self._add_pad(pad) for pad in touching]
        geoms = [self._add_solid(skeleton.bodies[each.carrier], each, []) for each in others]
        self._compile()
        self._place_object(offset)
        inside = [i for i, geom in enumerate(geoms) if self._gap([geom])[0] < 0]
        for i in inside:
            geoms[i].contype = 0
            mounted.append(self._add_pad(Pad([others[i]])))
        if inside:
            self._compile()
        return mounted

    def _add_pad(self, pad: Pad) -> _Mounted:
        carrier = pad.solids[0].carrier
        body = self._dynamics.add_light_body(self._skeleton.bodies[carrier])
        axes = pad.contacts[0].frame if pad.contacts else np.eye(3)
        for axis, stiffness in zip(axes, self._dynamics.pad_stiffness, strict=True):
            joint = body.add_joint(type=self._mujoco.mjtJoint.mjJNT_SLIDE, axis=axis)
            joint.stiffness[0] = stiffness * max(len(pad.contacts), 1)
            damp(joint, joint.stiffness[0])
        for point, axis, square in pads.hinges(pad, self._size):
            joint = body.add_joint(pos=point - self._skeleton.anchors[carrier], axis=axis)
            joint.stiffness[0] = self._dynamics.pad_stiffness[1] * square
            damp(joint, joint.stiffness[0])
        return _Mounted(pad, body, [self._add_solid(body, s, pad.contacts) for s in pad.solids])

    def _add_solid(self, body: Any, solid: Solid, contacts: list[Contact]) -> Any:
        """With the least friction of its contacts. One that has none gets the hand's least."""
        anchor = self._skeleton.anchors[solid.carrier]
        geom = pads.add_geom(self._spec, body, anchor, solid.shape, solid.corners)
        like = contacts or [c for c in self._contacts if c.link is not None] or self._contacts
        mu = self._friction * min(float(np.min(contact.mu)) for contact in like)
        torsion = self._friction * min(contact.torsion for contact in like)
        geom.contype, geom.conaffinity, geom.priority = 1, 0, 1
        geom.condim, geom.friction = 4 if torsion else 3 if mu else 1, [mu, torsion, 0]
        geom.name = f"solid {len(self._surfaces)}"
        name = solid.link or like[0].name or f"contact {self._contacts.index(like[0])}"
        self._surfaces[geom.name] = Surface(name, solid.link, mu, torsion)
        return geom

    def _compile(self) -> None:
        try:
            self._model = model = self._spec.compile()
        except ValueError as error:
            raise InputError(f"MuJoCo refuses the scene: {' '.join(str(error).split())}") from None
        self._data = self._mujoco.MjData(model)
        self._parts = np.flatnonzero(model.geom_bodyid == model.body("object").id)

    def _close_gaps(self, mounted: list[_Mounted], offset: Array) -> None:
        """Shift each pad until it just touches. Then place the object, which may press them in."""
        model = self._model
        self._place_object(np.zeros(3))
        for pad, body, geoms in mounted:
            gap, normal = self._gap(geoms)
            if gap < -2 * BRIDGED * self._size:
                raise InputError(
                    f'the link "{pad.solids[0].link}" reaches {-1000 * gap:.3g} mm into the '
                    "object, so shake can't start from the grasp's pose"
                )
            if pad.contacts or gap < 0:
                model.body_pos[body.id] += gap * normal
        self._place_object(offset)
        for _, body, geoms in mounted if offset.any() else ():
            gap, normal = self._gap(geoms)
            joints = model.body_jntadr[body.id] + np.arange(3)
            self._data.qpos[model.jnt_qposadr[joints]] = (
                min(gap, 0) * model.jnt_axis[joints] @ normal
            )

    def _place_object(self, position: Array) -> None:
        self._data.joint("object").qpos[:3] = position
        self._mujoco.mj_kinematics(self._model, self._data)

    def _gap(self, geoms: list[Any]) -> tuple[float, Array]:
        """From the nearest of some geoms to the object, if that is small, and the way into it."""
        model, data, parts, ends = self._model, self._data, self._parts, np.zeros(6)
        least, normal = 2 * BRIDGED * self._size, np.zeros(3)
        for geom in (each.id for each in geoms):
            apart = np.linalg.norm(data.geom_xpos[parts] - data.geom_xpos[geom], axis=1)
            for part in parts[apart - model.geom_rbound[parts] - model.geom_rbound[geom] < least]:
                gap = self._mujoco.mj_geomDistance(model, data, geom, part, self._size, ends)
                if gap < least:
                    least, normal = gap, (ends[3:] - ends[:3]) / (gap or np.inf)
        return least, normal
