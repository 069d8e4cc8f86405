"""A model's equalities on a hand: the linear ones as couplings, and the others as loops."""

from typing import Any

import numpy as np

from graspopt._inputs import Array
from graspopt._mujoco import library
from graspopt._mujoco.bodies import dofs_above, name_of
from graspopt._transmission.couplings import Coupling
from graspopt._transmission.fitting import product
from graspopt.errors import InputError


class Equalities:
    """Ties a hand's joints together, one linear equation at a time.

    A linear function of the joints is a row of their coefficients and then a constant.

    Args:
        paths: (ntendon, nv) The derivatives of the tendons' lengths.
        has_motor: (m,) Such a joint is the last to become a follower.

    Attributes:
        loops: The equalities that are not linear.
    """

    def __init__(
        self, model: Any, names: dict[int, str], paths: Array, has_motor: Array, label: str
    ) -> None:
        self._model, self._label, self._has_motor, self._paths = model, label, has_motor, paths
        self._ids, self._names = list(names), list(names.values())
        self._dofs = model.jnt_dofadr[self._ids]
        self._unit = np.eye(len(names) + 1)
        self._rest = np.append(model.qpos0[model.jnt_qposadr[self._ids]], 1)
        self._positions = self._unit.copy()  # each joint in terms of those that are still free
        self.loops: list[int] = []

    def couplings(self) -> dict[str, Coupling]:
        """Each follower, as a function of the joints that follow none."""
        names = self._names
        return {
            name: Coupling(
                {names[j]: float(row[j]) for j in np.flatnonzero(row[:-1])}, float(row[-1])
            )
            for i, (name, row) in enumerate(zip(names, self._positions, strict=False))
            if not row[i]
        }

    def add(self, index: int) -> None:
        """Take in one equality, unless it leaves the hand's joints free."""
        model, kinds = self._model, library.mujoco().mjtEq
        kind, ends = int(model.eq_type[index]), [model.eq_obj1id[index], model.eq_obj2id[index]]
        if kind in (kinds.mjEQ_CONNECT, kinds.mjEQ_WELD):
            self._add_loop(index, ends)
        if kind not in (kinds.mjEQ_JOINT, kinds.mjEQ_TENDON):
            return
        ends = [end for end in ends if end >= 0]
        if kind == kinds.mjEQ_JOINT:
            paths = (np.arange(model.nv) == model.jnt_dofadr[ends, None]).astype(float)
        else:
            paths = self._paths[ends]
        rows = np.hstack([paths[:, self._dofs], np.zeros((len(ends), 1))])
        if not rows.any():
            return
        if np.count_nonzero(rows) < np.count_nonzero(paths):
            raise self._refusal(index, "it ties the hand to something outside it")
        offset, ratio, *higher = model.eq_data[index, :5]
        is_spatial = kind == kinds.mjEQ_TENDON and not all(is_fixed(model, end) for end in ends)
        if is_spatial or (len(ends) == 2 and any(higher)):
            self.loops.append(index)
            return
        one = self._unit[-1]
        changes = [row - (row @ self._rest) * one for row in rows]
        self._tie(changes[0] - offset * one - ratio * sum(changes[1:]), rows[0])

    def _add_loop(self, index: int, ends: list[int]) -> None:
        model = self._model
        on_sites = model.eq_objtype[index] == library.mujoco().mjtObj.mjOBJ_SITE
        bodies = model.site_bodyid[ends].tolist() if on_sites else ends
        between = set(dofs_above(model, bodies[0])) ^ set(dofs_above(model, bodies[1]))
        if between.isdisjoint(self._dofs.tolist()):
            return
        roots = model.body_rootid[bodies]
        is_led = roots[0] != roots[1] and (model.body_mocapid[roots] >= 0).any()
        if is_led or not between.issubset(self._dofs.tolist()):
            raise self._refusal(index, "it ties the hand's joints to something outside the hand")
        self.loops.append(index)

    def _tie(self, equation: Array, favoured: Array) -> None:
        """Hold a linear function at zero, by making a follower of one of its joints."""
        row = product(equation[None], self._positions)[0]
        if candidates := np.flatnonzero(row[:-1]).tolist():
            follower = max(candidates, key=lambda j: (not self._has_motor[j], favoured[j] != 0, j))
            self._positions -= np.outer(self._positions[:, follower], row / row[follower])

    def _refusal(self, index: int, why: str) -> InputError:
        name = name_of(self._model.eq(index), "equality")
        return InputError(f'{self._label}: the equality "{name}" can\'t be represented: {why}')


def is_fixed(model: Any, tendon: int) -> bool:
    """Whether a tendon's length is a linear function of joints."""
    return bool(model.wrap_type[model.tendon_adr[tendon]] == library.mujoco().mjtWrap.mjWRAP_JOINT)
