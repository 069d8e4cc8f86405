"""The guarantees of `any_gravity` and `derate`, by sampling."""

import math

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import graspopt as go
from tests.grasp.scenes import down, pinch
from tests.grip.test_grip import assert_holds, geared


def directions(count, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_the_hull_of_any_gravity_just_holds_every_weight():
    loads = go.any_gravity(2.0, acceleration=5)
    assert not loads[:, 3:].any()
    planes = ConvexHull(loads[:, :3]).equations
    assert -planes[:, 3] == pytest.approx(np.full(20, 2 * 14.81))
    assert (2 * 14.81 * directions(5000) @ planes[:, :3].T + planes[:, 3] <= 1e-12).all()


def test_one_command_holds_the_weight_in_any_direction():
    grip = geared(torsion=0.005).grip(go.any_gravity(0.3))
    slopes = np.linalg.lstsq(
        grip.loads[:, :3], (grip.forces - grip.squeeze_forces).reshape(12, -1)
    )[0]
    for force in 0.3 * 9.81 * directions(300):
        forces = grip.squeeze_forces + (force @ slopes).reshape(2, 3)
        assert_holds(grip, np.append(force, np.zeros(3)), forces, np.zeros(2))


@pytest.mark.parametrize("mu", [0.3, 1.5, (0.9, 0.4)])
@pytest.mark.parametrize("norm", [1, 2, 3, math.inf])
def test_a_derated_cone_stays_inside_the_true_one_however_that_is_tilted(mu, norm):
    friction, tilt, rng = 0.7, 0.1, np.random.default_rng(1)
    grasp = go.Grasp([go.Contact((0, 0, 0), (0, 0, 1), mu, norm=norm)])
    narrow = np.broadcast_to(grasp.derate(friction=friction, tilt=tilt).contacts[0].mu, 2)
    rim, axes = rng.normal(size=(2, 20_000, 2))
    forces = np.column_stack(
        [narrow * rim / np.linalg.norm(rim, norm, axis=1)[:, None], np.ones(len(rim))]
    )
    turns = tilt * np.pad(axes / np.linalg.norm(axes, axis=1)[:, None], ((0, 0), (0, 1)))
    seen = Rotation.from_rotvec(turns).apply(forces)
    use = np.linalg.norm(seen[:, :2] / (friction * np.array(mu)), norm, axis=1) / seen[:, 2]
    assert 0.85 < use.max() <= 1 + 1e-12
    if norm == 2 and np.ndim(mu) == 0:
        assert math.atan(narrow[0]) == pytest.approx(math.atan(friction * mu) - tilt)


def test_derating_keeps_the_rest_of_a_grasp():
    grasp = geared(6, torsion=0.01, max_force=9)
    derated = grasp.derate()
    assert [(c.mu, c.torsion, c.max_force) for c in derated.contacts] == [(0.4, 0.008, 9)] * 2
    assert go.quality.max_load(derated, down(1)) == pytest.approx(2.4)
    assert grasp.contacts[0].mu == 0.5
    flat = go.Grasp.from_arrays([(1, 0)], (1, 0), 1.0).derate(friction=1, tilt=0.2)
    assert flat.contacts[0].angle == pytest.approx(math.pi / 4 - 0.2)


def test_a_contact_that_a_tilt_leaves_no_cone_carries_nothing():
    derated = pinch((0.05, 1)).derate(tilt=0.1)
    assert (derated.contacts[0].mu, derated.contacts[0].max_force) == (0, 0)
    assert not derated.solve([1, 0, 0, 0, 0, 0]).ok
    assert pinch(0).derate().solve([1, 0, 0, 0, 0, 0]).ok
    with pytest.raises(go.InputError, match="can't give its min_force"):
        pinch(0.05, min_force=1).derate(tilt=0.1)


def test_a_grip_uses_the_same_cones():
    slope = math.tan(math.atan(0.35) - 0.05)
    assert geared().grip(down(4), friction=0.7, tilt=0.05).torques == pytest.approx([4 / slope])


@pytest.mark.parametrize("arguments", [(-1,), (math.nan,), (1, -2), (1, (0, 0, 1))])
def test_any_gravity_names_bad_input(arguments):
    with pytest.raises(go.InputError, match=r"mass|acceleration"):
        go.any_gravity(*arguments)
