"""Grips against closed forms and Clarabel."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from scipy import linalg

import graspopt as go
from benchmarks import grip_reference
from benchmarks.random_grasps import MatrixHand
from benchmarks.reference import maps
from tests.grasp.scenes import down, pinch, sliders

PUSH = np.array([1.0, 0, 0, 0, 0, 0])


@dataclasses.dataclass(frozen=True)
class PosedMatrices(MatrixHand):
    @property
    def q(self):
        return np.zeros(len(self.effort))


def jaws(effort=100, bias=(0, 0), **options):
    hand = sliders(effort, bias)
    return pinch(hand=PosedMatrices(hand.effort, hand.bias, hand.matrices), **options)


def geared(effort=100, **options):
    """Both jaws on one joint."""
    matrices = sliders(1).matrices.sum(axis=2, keepdims=True)
    return pinch(hand=PosedMatrices(np.array([float(effort)]), np.zeros(1), matrices), **options)


@pytest.mark.parametrize("options", [{}, {"norm": 1}, {"norm": 3}, {"torsion": 0.01}])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_constant_torque_holds_a_weight_and_a_push(options, scale):
    grip = geared(100 * scale, **options).grip(scale * np.array([down(4), 12 * PUSH]))
    assert grip.squeeze == pytest.approx(6 * math.sqrt(2) * scale)
    assert grip.torques == pytest.approx([12 * scale])
    assert grip.forces[0] / scale == pytest.approx(np.array([(-6, 0, 2), (6, 0, 2)]), abs=1e-6)
    assert grip.forces[1] / scale == pytest.approx(np.array([(-12, 0, 0), (0, 0, 0)]), abs=1e-6)
    assert geared(**options).grip(down(4), friction=0.5).torques == pytest.approx([16])


def test_set_points_pay_for_the_sinking_and_the_hands_weight():
    grip = jaws(bias=(1, 0)).grip(down(4), gains={"joint 0": 100, "joint 1": 400}, stiffness=2e3)
    assert grip.commands == pytest.approx([6, 5])
    assert grip.setpoints == pytest.approx([5 / 2e3 + 6 / 100, 5 / 2e3 + 5 / 400])
    assert grip.feedforward == pytest.approx(grip.gains * grip.setpoints)


def test_servos_share_a_push_by_their_stiffness_in_series_with_the_contacts():
    grip = jaws().grip(10 * PUSH, gains=[1e4, 2500])
    assert grip.forces[0, :, 0] == pytest.approx([-10, 0], abs=1e-6)
    assert grip.squeeze_forces[1, 0] == pytest.approx(10 * 2000 / (2000 + 5000))


def test_a_servo_takes_the_whole_push_beside_a_constant_torque():
    grip = jaws().grip([10 * PUSH, down(4)], gains={"joint 0": 500})
    assert grip.forces[0, :, 0] == pytest.approx([-15, 5])
    loose = jaws().grip([down(4), PUSH])
    assert loose.status == "infeasible"
    assert "load 1 (1, 0, 0, 0, 0, 0) the hand gives way" in loose.explain()
    assert 'joint "joint 0", joint "joint 1"' in loose.explain()
    gain = float(loose.explain().split("gains=")[1].split()[0])
    assert jaws().grip([down(4), PUSH], gains=gain).stable


def test_a_load_that_no_contact_resists_is_named():
    grip = jaws().grip([down(1), [0, 0, 0, 0.1, 0, 0]], gains=1e3)
    assert "load 1" in grip.explain()
    assert "turning about the axis (1, 0, 0)" in grip.explain()
    soft = jaws(torsion=0.01).grip([[0, 0, 0, 0.1, 0, 0]], gains=1e3)
    assert soft.spins == pytest.approx(np.array([[0.05, -0.05]]))
    assert soft.commands == pytest.approx([0.05 / 0.008] * 2)
    with pytest.raises(go.NoSolutionError, match="no command"):
        _ = grip.setpoints


@pytest.mark.parametrize(
    ("grasp", "cause"),
    [
        (jaws([100, 4]), 'At its limit: joint "joint 1".'),
        (jaws().replace(max_force=[4, 100]), 'At max_force: contact 0 ("thumb").'),
        (
            jaws().replace(constraints=go.Constraint([(-1, 0, 0), (0, 0, 0)], upper=4, name="egg")),
            '"egg"',
        ),
    ],
)
def test_a_limit_is_named_with_what_would_help(grasp, cause):
    assert grasp.grip(down(3.19), gains=1e3).ok
    text = grasp.grip(down(6.4), gains=1e3).explain()
    assert cause in text
    assert float(text.split("with ")[-2].split("%")[0]) == pytest.approx(50, abs=0.2)
    assert float(text.split("or with ")[1].split()[0]) == pytest.approx(2, abs=0.03)


def test_a_min_force_and_adhesion_count():
    assert jaws(min_force=7).grip(down(4), gains=1e3).commands == pytest.approx([7, 7])
    sticky = jaws(adhesion=3).grip(down(4), gains=1e3)
    assert sticky.commands == pytest.approx([2, 2])
    assert sticky.forces[0] == pytest.approx(np.array([(-2, 0, 2), (2, 0, 2)]))


def test_two_walls_hold_nothing_and_solve_says_so():
    walls = pinch(hand=PosedMatrices(np.ones(1), np.zeros(1), np.zeros((2, 6, 1))))
    assert "no motor can squeeze" in walls.grip(go.weight(100)).explain()
    assert "only if the object is wedged in" in walls.solve(go.weight(100)).message
    assert jaws().solve(down(4)).message.startswith("The grasp holds, with")


def test_forces_far_above_the_load_are_remarked_on():
    assert "5e+08 times the load" in pinch(1e-9).solve(down(8)).message
    assert "6.25e+03 times the load" in geared(math.inf, mu=1e-4).grip(down(8e-4)).message


def with_table(link=None):
    matrices = np.zeros((3, 6, 1))
    matrices[:2] = geared().hand.matrices
    table = go.Contact((0, 0, -0.03), (0, 0, 1), 0.5, link=link, name="table")
    return go.Grasp(
        [*pinch().contacts, table], hand=PosedMatrices(np.array([100.0]), np.zeros(1), matrices)
    )


def test_a_table_is_let_go_and_still_bears_a_load_that_presses_on_it():
    grip = with_table().grip([down(-4), down(3)])
    assert grip.let_go == (2,)
    assert grip.torques == pytest.approx([10])
    assert grip.forces[:, :, 2] == pytest.approx(np.array([(-2, -2, 0), (1, 1, 1)]))
    assert 'Let go: contact 2 ("table")' in grip.explain()


def test_a_finger_presses_on_a_palm():
    matrices = np.zeros((2, 6, 1))
    matrices[0, 0] = -1.0
    grip = pinch(hand=PosedMatrices(np.array([100.0]), np.zeros(1), matrices)).grip(
        [down(4), -3 * PUSH, 8 * PUSH]
    )
    assert grip.torques == pytest.approx([8])
    assert grip.forces[1, :, 0] == pytest.approx([-8, 11])


def random_grasp(seed):
    """Fingers of one to three joints, some with two contacts, and sometimes a palm."""
    rng = np.random.default_rng(seed)
    count = rng.integers(4, 8)
    radial = np.vstack([np.eye(3), -np.ones(3), rng.normal(size=(4, 3))])[
        :count
    ] + 0.2 * rng.normal(size=(count, 3))
    radial /= np.linalg.norm(radial, axis=1, keepdims=True)
    owners = np.append(np.arange(4), rng.integers(5, size=4))[:count]
    fingers = np.repeat(np.arange(4), rng.integers(1, 4, size=4))
    axes, pivots = rng.normal(size=(2, len(fingers), 3))
    matrices = [
        np.hstack([np.cross(axes, 0.03 * point - 0.05 * pivots), axes]).T for point in radial
    ]
    matrices = np.array(matrices) * (owners[:, None] == fingers)[:, None]
    hand = PosedMatrices(
        rng.uniform(1, 8, len(fingers)), 0.05 * rng.normal(size=len(fingers)), matrices
    )
    options = {"torsion": rng.choice([0, 0.005]), "max_force": rng.choice([math.inf, 8])}
    links = [str(i) for i in range(count)]
    grasp = go.Grasp.from_arrays(
        0.03 * radial, -radial, rng.uniform(0.8, 2, count), hand=hand, link=links, **options
    )
    return grasp, rng.normal(size=(5, 6)) * np.repeat([1, 0.01], 3), 10 ** rng.uniform(0, 4)


def assert_holds(grip, load, forces, spins):
    """These forces balance the load from inside the derated cones and the efforts."""
    grasp, size = grip.grasp, np.abs(forces).max()
    frames = np.array([contact.frame for contact in grasp.contacts])
    local = np.column_stack([np.einsum("kij,kj->ki", frames, forces), spins])
    wrench, torque = maps(grasp)
    assert wrench @ local.ravel() == pytest.approx(-load, abs=1e-7 * size)
    assert (
        np.abs(torque @ local.ravel() + grasp.hand.bias) <= grasp.hand.effort + 1e-7 * size
    ).all()
    for contact, parts in zip(grasp.contacts, local, strict=True):
        gauge = (
            math.hypot(*parts[1:3] / contact.mu, parts[3] / (contact.torsion or 1)) / grip.friction
        )
        assert gauge - 1e-7 * size <= parts[0] <= contact.max_force + 1e-7 * size


def test_random_grips_agree_with_clarabel():
    closed = opened = 0
    for seed in range(150):
        grasp, loads, gain = random_grasp(seed)
        least = grip_reference.clarabel_squeeze(grasp, loads, gain)
        # The same program, with springs so stiff that no travel is far.
        grip, soft = (grasp.grip(loads, gains=gain * s, stiffness=1e4 * s) for s in (1e8, 1))
        assert soft.status != "undecided", seed
        if soft.ok and not soft.let_go:
            assert soft.squeeze >= grip.squeeze * (1 - 1e-6), seed
        assert grip.status != "undecided", seed
        if least is not None:
            assert (least < math.inf) == (grip.ok and not grip.let_go), seed
        for case in zip(loads, grip.forces, grip.spins, strict=True) if grip.ok else ():
            assert_holds(grip, *case)
        opened += grip.ok and bool(grip.let_go)
        if least not in (None, math.inf):
            closed += 1
            assert grip.squeeze == pytest.approx(least, rel=1e-6), seed
    assert closed > 30
    assert opened > 5


@pytest.mark.parametrize(("lever", "is_made"), [(0.3, True), (1e-4, False)])
def test_no_squeeze_rests_on_a_joint_that_would_turn_through_radians(lever, is_made):
    """One joint closes the jaws by `lever` of what it moves the object along them."""
    matrices = np.zeros((2, 6, 1))
    matrices[:, 1, 0] = 1.0
    matrices += lever * sliders(1).matrices.sum(axis=2, keepdims=True)
    grasp = pinch(hand=PosedMatrices(np.array([100.0]), np.zeros(1), matrices))
    grip = grasp.grip([down(1)], gains=1e4)
    assert grip.ok == is_made
    assert is_made or "would travel far" in grip.explain()


def test_the_sinking_stays_within_the_joints_limits():
    ball = go.shapes.Sphere(0.033, pose=(0, 0, 0.15), mass=0.2)
    hand = go.Hand.load("gripper")
    closed = hand.close_on(ball, mu=0.8)
    assert closed.grip(go.any_gravity(ball.mass), gains=2e3).ok
    shut = hand.close_on(go.shapes.Box((1e-3, 0.02, 0.02), pose=(0, 0, 0.15)), mu=0.8)
    room = np.abs(hand.limits - shut.hand.q[:, None]).min()
    for share in 0.9, 1.1:  # each jaw presses with weight / (2 · 0.8 μ), on four springs
        assert shut.grip([down(share * room * 4e4 * 2 * 0.64)], gains=2e3).ok == (share < 1)


def test_the_command_brings_the_forces_about():
    """The springs' equilibrium, solved afresh from the set-points. Open contacts only push."""
    compared = 0
    for seed in range(80):
        grasp, loads, gain = random_grasp(seed)
        if grasp.contacts[0].torsion or not (grip := grasp.grip(loads, gains=gain)).ok:
            continue
        wrench, torque = (each[:, np.arange(each.shape[1]) % 4 < 3] for each in maps(grasp))
        strain, hand, compared = np.vstack([torque, -wrench]).T, grasp.hand, compared + 1
        frames = np.array([contact.frame for contact in grasp.contacts])
        for load, forces in zip(
            [np.zeros(6), *loads], [grip.squeeze_forces, *grip.forces], strict=True
        ):
            local = np.einsum("kij,kj->ki", frames, forces)
            springs = np.ones(local.shape)
            for index in grip.let_go:
                springs[index] = local[index, 0] > 1e-9, 0, 0
            matrix = 1e4 * strain.T * springs.ravel() @ strain + linalg.block_diag(
                gain * np.eye(len(torque)), np.zeros((6, 6))
            )
            motion = np.linalg.solve(matrix, np.append(gain * grip.setpoints - hand.bias, load))
            pressed = 1e4 * (strain @ motion).reshape(-1, 3)
            assert pressed * springs == pytest.approx(local, abs=1e-5), seed
            assert (pressed[springs[:, 0] == 0, 0] < 1e-5).all(), seed
    assert compared > 12


def test_a_grip_is_picklable_and_leaves_its_arguments_alone():
    loads = np.array([down(4)])
    grip = jaws().grip(loads, gains=1e3)
    loads[:] = 0
    copy = pickle.loads(pickle.dumps(grip))
    assert copy.loads.tolist() == [down(4).tolist()]
    assert copy.setpoints.tolist() == grip.setpoints.tolist()
    assert repr(copy) == "Grip(status='optimal', 1 loads, squeeze=7.07107, stable=True)"
    assert jaws().grip(np.zeros(6)).squeeze == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loads": np.zeros((0, 6))}, "loads has shape"),
        ({"loads": np.zeros((2, 3))}, "loads has shape"),
        ({"loads": [down(math.nan)]}, r"loads\[0, 2\] is nan"),
        ({"gains": -1.0}, "gains is -1"),
        ({"gains": math.inf}, "gains is inf"),
        ({"gains": [1, 2, 3]}, "gains has shape"),
        ({"gains": {"joint 7": 1}}, "did you mean"),
        ({"gains": {"joint 0": math.nan}}, "is nan"),
        ({"friction": 1.2}, "friction is 1.2"),
        ({"friction": math.nan}, "friction is nan"),
        ({"tilt": 10.0}, "in radians"),
        ({"stiffness": 0.0}, "stiffness is 0"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(go.InputError, match=words):
        jaws().grip(**{"loads": down(1)} | options)


def test_a_grip_needs_a_hand():
    with pytest.raises(go.InputError, match="has none"):
        pinch().grip(down(1))


def test_the_load_that_is_named_is_the_one_that_needs_most_of_the_motor():
    grip = jaws(effort=10).grip([down(12), down(1) + 6 * PUSH, down(1)], gains=1e9, friction=1.0)
    assert not grip.ok
    assert "It fails most under load 1 " in grip.explain()
