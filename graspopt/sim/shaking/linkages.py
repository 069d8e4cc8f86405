"""The loops, routed tendons and cranks of an MJCF hand, copied from its model onto a skeleton."""

from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.bodies import name_of
from graspopt._mujoco.equalities import is_fixed
from graspopt.errors import InputError
from graspopt.shapes.placement import rigid, to_world
from graspopt.sim.shaking.skeleton import Skeleton, placed


class Linkages:
    """Reads the compiled model that the hand was made from, at the skeleton's pose."""

    def __init__(self, skeleton: Skeleton, model: Any) -> None:
        self._mujoco = mujoco = library.mujoco()
        self._skeleton, self._spec, self._model = skeleton, skeleton.spec, model
        order = skeleton.mechanism.kinematics.order
        self._joints = _numbers(model.joint, model.njnt, "joint", order)
        self._data = data = mujoco.MjData(model)
        data.qpos[model.jnt_qposadr[self._joints]] = skeleton.positions
        for stage in mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_tendon:
            stage(model, data)
        hardware = skeleton.mechanism.mechanics.hardware
        self._tendons = _numbers(model.tendon, model.ntendon, "tendon", hardware.tendons)
        count = len(model.actuator_trntype)
        self._actuators = _numbers(model.actuator, count, "actuator", hardware.actuators)

    def routed_tendon(self, index: int) -> Any:
        """The hand's tendon of this index along its true path; None if it is a sum of joints."""
        model, kinds, number = self._model, self._mujoco.mjtWrap, self._tendons[index]
        if is_fixed(model, number):
            return None
        tendon, first = self._spec.add_tendon(name=f"tendon {index}"), model.tendon_adr[number]
        for wrap in range(first, first + model.tendon_num[number]):
            kind, target = int(model.wrap_type[wrap]), model.wrap_objid[wrap]
            if kind == kinds.mjWRAP_SITE:
                tendon.wrap_site(self._site(target))
            elif kind == kinds.mjWRAP_PULLEY:
                tendon.wrap_pulley(model.wrap_prm[wrap])
            elif kind in (kinds.mjWRAP_SPHERE, kinds.mjWRAP_CYLINDER):
                tendon.wrap_geom(self._geom(target), self._site(round(model.wrap_prm[wrap])))
            else:
                name = name_of(model.tendon(number), "tendon")
                raise InputError(f'shake can\'t simulate the tendon "{name}": it winds on a spool')
        return tendon

    def copy_slack(self, index: int, tendon: Any) -> None:
        """Give a tendon the model's spring, if that is slack over a range of lengths."""
        model, number = self._model, self._tendons[index]
        is_on = not model.opt.disableflags & int(self._mujoco.mjtDisableBit.mjDSBL_SPRING)
        if is_on and np.ptp(model.tendon_lengthspring[number]):
            tendon.springlength = model.tendon_lengthspring[number]
            terms = model.tendon_stiffness[number], model.tendon_stiffnesspoly[number]
            tendon.stiffness = np.append(*terms)

    def site_transmission(self, index: int) -> dict[str, Any] | None:
        """The keywords of an actuator that acts through sites; None for any other."""
        if index >= len(self._actuators):
            return None
        model, kinds, number = self._model, self._mujoco.mjtTrn, self._actuators[index]
        kind = kinds(int(model.actuator_trntype[number]))
        if kind not in (kinds.mjTRN_SITE, kinds.mjTRN_SLIDERCRANK):
            return None
        first, second = map(self._site, model.actuator_trnid[number])
        return {
            "trntype": kind,
            "target": first,
            "refsite" if kind == kinds.mjTRN_SITE else "slidersite": second,
            "gear": model.actuator_gear[model.actuator_outadr[number]],
            "cranklength": model.actuator_cranklength[number],
        }

    def close_loops(self) -> None:
        """Add the equalities that the caller's couplings have not replaced."""
        mechanism, model, kinds = self._skeleton.mechanism, self._model, self._mujoco.mjtEq
        names = sorted(
            {mechanism.mechanics.hardware.loops[i] for i in mechanism.coordinates.loop_rows}
        )
        for number in _numbers(model.eq, model.neq, "equality", names):
            kind = kinds(int(model.eq_type[number]))
            equality = self._spec.add_equality(type=kind)
            ends = [model.eq_obj1id[number], model.eq_obj2id[number]]
            if kind in (kinds.mjEQ_CONNECT, kinds.mjEQ_WELD):
                self._pin(equality, number, ends)
            else:
                self._relate(equality, number, [end for end in ends if end >= 0])

    def _pin(self, equality: Any, number: int, ends: list[int]) -> None:
        """Join two bodies at a point. The loop is closed at this pose, so they agree on it."""
        model, data, objects = self._model, self._data, self._mujoco.mjtObj
        holder = int(equality.type == self._mujoco.mjtEq.mjEQ_WELD)  # whose frame has the anchor
        if model.eq_objtype[number] == objects.mjOBJ_SITE:
            point, ends = data.site_xpos[ends[0]], model.site_bodyid[ends]
        else:
            body = ends[holder]
            point = data.xpos[body] + data.xmat[body].reshape(3, 3) @ model.eq_data[number, :3]
        skeleton, carriers = self._skeleton, [self._carrier(end) for end in ends]
        equality.objtype = objects.mjOBJ_BODY
        equality.name1, equality.name2 = (skeleton.bodies[i].name for i in carriers)
        anchor = to_world(skeleton.base, point) - skeleton.anchors[carriers[holder]]
        equality.data[:11] = [*anchor, *np.zeros(7), model.eq_data[number, 10]]

    def _relate(self, equality: Any, number: int, ends: list[int]) -> None:
        """Tie a joint or a tendon to a polynomial of another, expanded about this pose."""
        model, data = self._model, self._data
        if equality.type == self._mujoco.mjtEq.mjEQ_JOINT:
            names = [f"joint {self._joints.index(end)}" for end in ends]
            moved = (data.qpos - model.qpos0)[model.jnt_qposadr[ends[-1]]]
        else:
            names = [f"tendon {self._tendons.index(end)}" for end in ends]
            moved = (data.ten_length - model.tendon_length0)[ends[-1]]
        equality.name1, equality.name2 = [*names, ""][:2]
        terms = Polynomial(model.eq_data[number, :5])(Polynomial([moved, 1.0])).coef
        equality.data[:5] = np.pad(terms[1:], (1, 5 - len(terms)))

    def _carrier(self, body: int) -> int:
        """The skeleton's body that one of the model's moves with."""
        model = self._model
        while body:
            last = model.body_jntadr[body] + model.body_jntnum[body] - 1
            if last in self._joints:
                return self._joints.index(last) + 1
            body = model.body_parentid[body]
        return 0

    def _site(self, site: int) -> str:
        """The name of a site's copy, or "" for −1."""
        name, data = f"site {site}" if site >= 0 else "", self._data
        if name and self._spec.site(name) is None:
            body = self._model.site_bodyid[site]
            body, where = self._place(body, data.site_xpos[site], data.site_xmat[site])
            body.add_site(name=name, **where)
        return name

    def _geom(self, geom: int) -> str:
        name, model, data = f"wrapped {geom}", self._model, self._data
        if self._spec.geom(name) is None:
            body = model.geom_bodyid[geom]
            body, where = self._place(body, data.geom_xpos[geom], data.geom_xmat[geom])
            kind, size = int(model.geom_type[geom]), model.geom_size[geom]
            body.add_geom(name=name, type=kind, size=size, contype=0, conaffinity=0, **where)
        return name

    def _place(self, body: int, position: Array, rotation: Array) -> tuple[Any, dict[str, Array]]:
        skeleton, carrier = self._skeleton, self._carrier(body)
        pose = skeleton.base @ rigid(rotation.reshape(3, 3), position)
        return skeleton.bodies[carrier], placed(pose, skeleton.anchors[carrier])


def _numbers(element: Any, count: int, kind: str, names: Any) -> list[int]:
    known = {name_of(element(i), kind): i for i in range(count)}
    return [known[name] for name in names]
