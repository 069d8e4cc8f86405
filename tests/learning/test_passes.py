"""The passes that both libraries share, against differences and closed forms."""

import collections
import math
import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt._learning import passes
from graspopt._learning.question import Question
from tests.learning.cases import LOAD, PINCH, holding, mixed, with_everything

STEP = 1e-5
NAMES = ("positions", "normals", "mu", "loads")
SIGNED = ("mu", "torsion", "min_force", "max_force")


def forward(arrays, goal="min_norm", tol=1e-8):
    floats = [np.asarray(array, float) for array in arrays.values()]
    return passes.forward(Question(tuple(arrays), goal, tol, 1), floats, 0)


def slopes_of(arrays, goal="min_norm", by_forces=None, wanted=NAMES):
    """Of the sum of the objectives, and of the forces times `by_forces`."""
    values, _, _, records = forward(arrays, goal)
    floats = [np.asarray(array, float) for array in arrays.values()]
    asked = Question(tuple(arrays), goal, 1e-8, 1), floats, 0, wanted
    found = passes.backward(*asked, records, np.ones_like(values), by_forces)
    return dict(zip(wanted, found, strict=True))


def named(arrays, **more):
    return dict(zip(NAMES, arrays, strict=True)) | more


def ways_to_move(arrays, names, rng):
    """For each argument a way that keeps it valid, and then one that raises it from 0."""
    for name in names:
        way = rng.normal(size=arrays[name].shape) * np.isfinite(arrays[name])
        for ends in (("min_force", "max_force"), ("constraint_lower", "constraint_upper")):
            way *= arrays[ends[0]] < arrays.get(ends[1], math.inf) if name in ends else 1
        if name in ("bias", "jacobians") and "coupling" in arrays:
            way[..., -2:] = 0
        yield name, way * (arrays[name] > 1e-3) if name in SIGNED else way, -1
        if name in ("mu", "min_force") and (zeros := (arrays[name] == 0) & (way != 0)).any():
            yield name, 1.0 * (np.cumsum(zeros).reshape(zeros.shape) == 1) * zeros, 2


def compare_with_differences(arrays, goal, by_forces, rng):
    """The arguments whose slope is neither zero nor at a kink. All lie between the differences."""
    wanted = [name for name in arrays if name not in ("mask", "norm", "coupling")]
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        slopes = slopes_of(arrays, goal, by_forces, wanted)
    if any("on one line" in str(each.message) for each in warned):
        wanted.remove("positions")
    ways = list(ways_to_move(arrays, wanted, rng))
    moved = {n: np.repeat(a, 2 * len(ways) + 1, 0) if a.ndim else a for n, a in arrays.items()}
    for index, (name, way, other) in enumerate(ways):
        moved[name][2 * index : 2 * index + 2] += STEP * np.concatenate([way, other * way])
    values, forces, _, _ = forward(moved, goal, 1e-10)
    losses = values if by_forces is None else values + (forces * by_forces).sum(axis=(1, 2))
    for index, (name, way, other) in enumerate(ways):
        sides = (losses[2 * index : 2 * index + 2] - losses[-1]) / (STEP * np.array([1, other]))
        if np.isfinite(sides).all():
            slope = (slopes[name] * way).sum()
            slack = 1e-3 * max(1, abs(slope), values[-1]) + 3 * np.ptp(sides) * (other > 0)
            assert sides.min() - slack <= slope <= sides.max() + slack, name
            if np.ptp(sides) < slack < 0.1 * abs(slope):
                yield name


@pytest.mark.parametrize("kind", ["forces", "objective", "shortfall"])
def test_slopes_match_differences_in_every_keyword(kind):
    tested = collections.Counter()
    for seed in range(1, 170 if kind == "shortfall" else 130):
        (arrays, objective), rng = with_everything(seed), np.random.default_rng(seed)
        goal = {"forces": "min_norm", "objective": objective}.get(kind, kind)
        _, forces, ok, _ = forward(arrays, goal)
        if ok[0] and (arrays["loads"].any() or arrays["min_force"].any()):
            by_forces = rng.normal(size=forces.shape) if kind == "forces" else None
            tested.update(compare_with_differences(arrays, goal, by_forces, rng))
    assert len(tested) == 17, tested


@pytest.mark.parametrize("goal", ["min_norm", "shortfall"])
def test_slopes_in_the_plane(goal):
    tested = []
    for rng in map(np.random.default_rng, range(12)):
        positions = rng.normal(size=(1, 3, 2))
        normals, mu = 0.5 * rng.normal(size=(1, 3, 2)) - positions, rng.uniform(0.2, 1, (1, 3))
        arrays = named([positions, normals, mu, rng.normal(size=(1, 3))])
        arrays |= {"centers": 0.2 * rng.normal(size=(1, 2)), "min_force": np.zeros((1, 3))}
        if forward(arrays, goal)[2][0]:
            by_forces = rng.normal(size=(1, 3, 2)) if goal == "min_norm" else None
            tested += compare_with_differences(arrays, goal, by_forces, rng)
    assert set(tested) >= {*NAMES, "centers"}


@pytest.mark.parametrize("mu", [(0.8, 0.2), (0.2, 0.2)])
def test_a_pinch_squeezes_by_its_weight_over_twice_the_lesser_mu(mu):
    found = []
    for turn in [np.eye(3), *Rotation.random(3, random_state=0).as_matrix()]:
        points, load = PINCH @ turn.T, np.append(turn @ LOAD[:3], [0, 0, 0])
        squeeze = -points[None] / 0.06  # the mean of the normal forces
        slopes = slopes_of(named([points, -points, mu, load]), by_forces=squeeze)
        alone = slopes_of(named([points, -points, mu, load]))
        found.append({name: slopes[name] - alone[name] for name in NAMES})
        shares = np.array([0.5, 0.5] if mu[0] == mu[1] else [0, 1])
        assert found[-1]["mu"] == pytest.approx(-9.81 / (2 * 0.2**2) * shares, abs=1e-3)
        assert found[-1]["loads"] @ load == pytest.approx(9.81 / (2 * 0.2))
        assert found[-1]["positions"] @ turn == pytest.approx(found[0]["positions"], abs=1e-2)


def test_contacts_on_one_line_are_warned_of():
    points = np.array([(0.03, 0, 0), (-0.03, 0, 0), (-0.05, 0, 0)])
    with pytest.warns(go.GraspWarning, match="grasp 0: three or more contacts lie on one line"):
        slopes_of(named([points, -points, 0.5, LOAD]))


def test_the_shortfall_is_that_of_the_best_effort_and_zero_where_a_grasp_holds():
    positions, normals, mu, load = holding(12)
    values = forward(named([positions, normals, 0.4 * mu, load], max_force=9), "shortfall")[0]
    for value, *arrays in zip(values, positions, normals, 0.4 * mu, strict=True):
        left = go.Grasp.from_arrays(*arrays, max_force=9).closest(load).shortfall
        lever = np.linalg.norm(arrays[0], axis=1).max()
        assert value == pytest.approx(np.linalg.norm(left / np.repeat([1, lever], 3)), rel=1e-6)
    assert 0 < np.count_nonzero(values) < 12


def test_the_shortfall_of_a_weak_pinch_and_of_no_contacts():
    arrays = named([PINCH, -PINCH, 0.5, LOAD], max_force=4.0)
    assert forward(arrays, "shortfall")[0] == pytest.approx(9.81 - 2 * 0.5 * 4)
    slopes = slopes_of(arrays, "shortfall", wanted=("mu", "max_force"))
    assert [slopes["mu"], slopes["max_force"]] == pytest.approx([-8, -1])
    arrays["mask"] = 0
    assert forward(arrays, "shortfall")[0] == pytest.approx(9.81)
    assert slopes_of(arrays, "shortfall")["loads"] == pytest.approx(LOAD / 9.81)


@pytest.mark.parametrize("name", [*NAMES, "centers", "max_force", "bias", "jacobians"])
@pytest.mark.parametrize("goal", ["min_norm", "shortfall"])
def test_a_nan_fails_its_own_grasp_alone(name, goal):
    arrays = named(holding(), centers=np.zeros((3, 3)), max_force=np.full((3, 4), 4.0))
    arrays |= {"loads": np.tile(arrays["loads"], (3, 1)) / (10 if goal == "min_norm" else 1)}
    arrays |= {"jacobians": np.ones((3, 4, 6, 1)), "bias": np.zeros((3, 1))}
    expected = slopes_of(arrays, goal, wanted=list(arrays))
    arrays[name][1].flat[-1] = math.nan
    with pytest.warns(go.GraspWarning, match=f"grasp 1: {name} is not finite"):
        values, slopes = forward(arrays, goal)[0], slopes_of(arrays, goal, wanted=list(arrays))
    assert np.isnan(values).tolist() == [False, True, False]
    for key, each in slopes.items():
        assert not each[1].any()
        assert each[::2] == pytest.approx(expected[key][::2])


def test_a_masked_contact_may_hold_anything_and_gets_no_slope():
    positions, normals, mu, load = holding()
    by_forces = np.random.default_rng(0).normal(size=(3, 4, 3))
    expected = slopes_of(named([positions, normals, mu, load]), by_forces=by_forces)
    padded = [
        np.insert(array, 1, math.nan, axis=1) for array in (positions, normals, mu, by_forces)
    ]
    found = slopes_of(named([*padded[:3], load], mask=[1, 0, 1, 1, 1]), by_forces=padded[3])
    for name in NAMES[:3]:
        assert found[name] == pytest.approx(np.insert(expected[name], 1, 0, axis=1), abs=1e-4)


def test_bad_input_and_slopes_that_do_not_exist_are_refused_by_name():
    positions, normals, mu, load = mixed()
    with pytest.raises(go.InputError, match="grasp 3, contact 0: mu is -1"):
        forward(named([positions, normals, [[1], [1], [1], [-mu]], load]))
    arrays = named(holding(), norm=2, jacobians=np.ones((4, 6, 1)), effort=9, input_range=[-9, 9])
    with pytest.raises(go.InputError, match="no derivative in norm"):
        slopes_of(arrays, wanted=["norm"])
    with pytest.raises(go.InputError, match='no derivative in effort for "min_effort"'):
        slopes_of(arrays, "min_effort", wanted=["effort"])
    with pytest.raises(go.InputError, match='forces of "min_max"'):
        slopes_of(arrays, "min_max", np.ones((3, 4, 3)))
    with pytest.warns(go.GraspWarning, match="grasp 0 and 2 more: a torsion is 0"):
        slopes_of(named(holding(), torsion=0), "min_total", wanted=["torsion"])
    with pytest.warns(go.GraspWarning, match="grasp 0: a mu is 0"):
        slopes_of(named([PINCH, -PINCH, [0.5, 0], LOAD]), "shortfall")
