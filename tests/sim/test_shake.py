"""`shake` against closed forms, on both sides of each."""

import pickle

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt.shapes import Box, Cylinder, Mesh, Sphere
from graspopt.sim import shake
from tests.outside import DATA, needs_data
from tests.shapes import solids
from tests.sim.commands import MIDDLE, STIFFNESS, G, command, hand_of, pinch, touching
from tests.sim.grippers import sides

pytestmark = pytest.mark.filterwarnings("error")

GRIPPER = go.Hand.load("gripper")
BALL = Sphere(0.02, pose=MIDDLE)
MU = 0.5
SHAPES = {
    "ball": BALL,
    "box": Box((0.04, 0.015, 0.015), pose=MIDDLE),
    "cylinder": Cylinder(0.02, 0.018, pose=MIDDLE),
    "mesh": Mesh(*solids.box((0.04, 0.015, 0.015)), pose=MIDDLE),
}
BOTH_SIDES = pytest.mark.parametrize(("share", "holds"), [(1.1, True), (0.9, False)])


def pinched(shape=BALL, **options):
    return GRIPPER.close_on(shape, **{"mu": MU, **options})


@BOTH_SIDES
@pytest.mark.parametrize("gain", [0, 500, 1e5])
@pytest.mark.parametrize("kind", SHAPES)
def test_a_pinch_needs_the_weight_over_twice_mu(kind, gain, share, holds):
    grasp, force = pinched(SHAPES[kind]), share * 0.2 * G / (2 * MU)
    lead = force / (STIFFNESS * len(grasp.contacts) / 2) + 2 * force / (gain or 1)
    result = shake(grasp, command(grasp, go.weight(0.2), 2 * force, gains=gain, lead=lead))
    assert result.held == holds
    assert list(result.normal_forces.values()) == pytest.approx([force] * 2, rel=0.01)


@pytest.mark.parametrize(("share", "holds"), [(1.02, True), (0.98, False)])
@pytest.mark.parametrize("mass", [1e-3, 0.2, 3.0])
@pytest.mark.parametrize("gain", [0, 2e4])
def test_the_edge_is_sharp_at_any_weight(gain, mass, share, holds):
    grasp = pinched()
    assert shake(grasp, pinch(grasp, go.weight(mass), share * mass * G, gain)).held == holds


def test_what_holds_gives_elastically_and_does_not_creep():
    grasp = pinched()
    result = shake(grasp, pinch(grasp, [go.weight(0.2), go.weight(0.4), go.weight(0.6)], 5.0))
    assert result.holds.tolist() == [True, True, False]
    assert result.drifts[:2] == pytest.approx(np.array([0.2, 0.4]) * G / (2 * STIFFNESS), rel=0.01)
    assert (result.slips[:2] < 0.01 * result.drifts[:2]).all()
    assert result.slip == result.slips[2] > 0.01
    assert result.explain().splitlines()[2:] == [
        "Under load 2, (0, 0, -5.89) N, it is lost.",
        '  It first slides on "left_tip", "right_tip".',
    ]


@pytest.mark.parametrize(("gains", "stiffness"), [(10, 1e2), (10, 1e6), (10, 1e9), (1e6, 1e4)])
def test_a_tripod_holds_however_unlike_its_servos_and_contacts_are(gains, stiffness):
    grasp = go.Hand.load("three_finger").close_on(Sphere(0.033, pose=MIDDLE), mu=0.8)
    grip = grasp.grip(go.any_gravity(0.1), gains=gains, stiffness=stiffness)
    assert shake(grasp, grip).held
    assert not shake(grasp, grip, friction=0.4).held


@BOTH_SIDES
def test_soft_fingers_resist_a_twist(share, holds):
    grasp, torque = pinched(torsion=0.004), 0.02
    force = share * torque / (2 * 0.004)
    result = shake(grasp, pinch(grasp, [0, 0, 0, torque, 0, 0], force))
    assert result.held == holds
    turn = torque / (2 * STIFFNESS * (0.004 / MU) ** 2)
    assert not holds or result.drift == pytest.approx(0.02 * turn, rel=0.01)


@BOTH_SIDES
def test_the_slipperier_finger_decides(share, holds):
    grasp = pinched(mu={"left_tip": 0.9, "right_tip": 0.3})
    assert shake(grasp, pinch(grasp, go.weight(0.2), share * 0.2 * G / 0.6)).held == holds


@BOTH_SIDES
def test_a_friction_factor_scales_mu(share, holds):
    grasp = pinched()
    assert shake(grasp, pinch(grasp, go.weight(0.2), 0.4 * G), friction=share / 2).held == holds


@BOTH_SIDES
@pytest.mark.parametrize("gain", [0, 2e3])
def test_no_command_gets_more_than_the_effort(gain, share, holds):
    grasp = go.Hand.load("gripper", effort=share * 0.4 * G).close_on(BALL, mu=MU)
    assert shake(grasp, pinch(grasp, go.weight(0.2), 1e12, gain)).held == holds


def test_an_offset_object_is_centred_by_the_jaws_or_missed():
    grasp = pinched()
    grip = pinch(grasp, go.weight(0.2), 4.0, 2e3)
    across = shake(grasp, grip, offset=(0.002, 0, 0))
    assert across.held
    assert across.settling == pytest.approx(0.002, rel=0.02)
    assert shake(grasp, grip, offset=(0, 0.008, 0)).held
    assert not shake(grasp, grip, offset=(0, 0.0098, 0)).held  # the pads end at 9 mm


TIPS = sides("""<body name="@" pos="±0.03 0 0">
    <joint name="@x" type="slide" axis="∓1 0 0"/><joint name="@y" type="slide" axis="0 1 0"/>
    <geom size="0.01"/></body>""")


def between_tips(folder, shape, x, mu=1.0, bodies=TIPS, **options):
    hand = hand_of(folder, bodies)
    pose = hand.pose(np.zeros(len(hand.joints)), gravity=(0, 0, 0))
    return touching(pose, shape, [("l", (-x, 0, 0)), ("r", (x, 0, 0))], mu, **options)


@pytest.mark.parametrize(("share", "holds"), [(0.9, True), (1.1, False)])
@pytest.mark.parametrize("gain", [50, 500])
def test_a_hard_squeeze_buckles_on_soft_servos(gain, share, holds, tmp_path):
    """The ball rolls between round tips once the force passes their stiffness times R + r."""
    grasp = between_tips(tmp_path, Sphere(0.02), 0.02)
    force = share * 0.03 / (1 / gain + 1 / STIFFNESS)
    grip = command(grasp, [0, 0, -0.1 * force, 0, 0, 0], [force, 0] * 2, gains=[0, gain] * 2)
    result = shake(grasp, grip)
    assert result.held == holds
    assert holds or "tips or rolls" in result.explain()


@BOTH_SIDES
def test_fingers_hold_a_ring_from_inside(share, holds, tmp_path):
    """The ring's hull would swallow both fingers."""
    ring = trimesh.creation.annulus(0.04, 0.05, 0.03, sections=96)
    grasp = between_tips(tmp_path, Mesh(ring.vertices, ring.faces), 0.04, MU, torsion=0.005)
    lead = -share * G * 0.2 * (1 / 2e3 + 1 / STIFFNESS)
    result = shake(grasp, command(grasp, go.weight(0.2), gains=2e3, lead=[lead, 0] * 2))
    assert result.held == holds
    assert sum(result.normal_forces.values()) == pytest.approx(2 * share * G * 0.2, rel=0.02)


def test_a_waist_holds_with_hardly_any_friction(tmp_path):
    """On the hull's straight sides the spool would slide out."""
    profile = [(0, -0.02), (0.035, -0.02), (0.03 - 0.01 * 2**0.5, 0), (0.035, 0.02), (0, 0.02)]
    spool = trimesh.creation.revolve(profile, sections=64)
    rollers = TIPS.replace("0.03", "0.06").replace(
        '"0.01"', '"0.01 0.03" type="capsule" zaxis="0 1 0"'
    )
    hand = hand_of(tmp_path, rollers)
    grasp = hand.close_on(
        Mesh(spool.vertices, spool.faces), mu=0.02, closing={"lx": 1, "rx": 1, "ly": 0, "ry": 0}
    )
    slope = np.tan(np.arctan2(0.035 - profile[2][0], 0.02) + np.arctan(0.02))
    for share, holds in (1.1, True), (0.9, False):
        force = share * 0.2 * G / (2 * slope)
        grip = command(grasp, go.weight(0.2), [force, 0] * 2, gains=[0, 1e4] * 2)
        assert shake(grasp, grip).held == holds


@BOTH_SIDES
@pytest.mark.parametrize("shape", [Sphere(0.02), Box((0.04, 0.03, 0.03))], ids=["ball", "box"])
def test_a_wall_is_fixed_geometry(shape, share, holds, tmp_path):
    hand = hand_of(tmp_path, TIPS)
    pose = hand.pose([0, 0, -0.05, 0], gravity=(0, 0, 0))
    grasp = touching(pose, shape, [("l", (-0.02, 0, 0)), (None, (0.02, 0, 0))], MU)
    grip = command(grasp, go.weight(0.2), [share * 0.2 * G, 0, 0, 0], gains=[0, 1e4, 1e4, 1e4])
    result = shake(grasp, grip)
    assert result.held == holds
    assert set(result.normal_forces) == {"l", "contact 1"}


@BOTH_SIDES
def test_a_link_without_geometry_touches_at_its_contact(share, holds, tmp_path):
    bare = TIPS.replace(
        '<geom size="0.01"/>', '<inertial pos="0 0 0" mass="1" diaginertia="1 1 1"/>'
    )
    grasp = between_tips(tmp_path, Sphere(0.02), 0.02, MU, bare)
    grip = command(grasp, go.weight(0.2), [share * 0.2 * G, 0] * 2, gains=[0, 1e4] * 2)
    assert shake(grasp, grip).held == holds


def test_the_hand_has_its_own_weight(tmp_path):
    """A finger of 0.3 kg lies on a ball on a table, far off and under a tilted gravity."""
    base = np.eye(4)
    base[:3, :3], base[:3, 3] = Rotation.from_rotvec([0.4, 1.3, -0.8]).as_matrix(), (300, -20, 5)
    finger = (
        '<body name="f" pos="0 0 0.03"><joint type="slide"/><geom size="0.01" mass="0.3"/></body>'
    )
    up, ball = base[:3, 2], Sphere(0.02, pose=base)
    pose = hand_of(tmp_path, finger).pose([0], base=base, gravity=-2 * G * up)
    points = [("f", base[:3, 3] + 0.02 * up), (None, base[:3, 3] - 0.02 * up)]
    grasp = touching(pose, ball, points, MU)
    result = shake(grasp, command(grasp, np.zeros(6), 1.0))
    assert result.normal_forces["f"] == pytest.approx(0.6 * G - 1.0, rel=1e-3)


@needs_data
@BOTH_SIDES
def test_a_scanned_cup_is_held_from_inside(share, holds, tmp_path):
    """Its wall leans outward, so the fingers push it down as well as out."""
    cup = Mesh.from_file(DATA / "objects/065-d_cups.ply", check=False)
    middle = cup.bounds.mean(axis=0)
    cup = cup.at(-middle - (0, 0, 0.014))
    hand = hand_of(tmp_path, TIPS.replace("0.03", "0.011"))
    spreading = {"lx": -1, "rx": -1, "ly": 0, "ry": 0}
    grasp = hand.close_on(cup, mu=1.0, torsion=0.01, closing=spreading, gravity=(0, 0, 0))
    grasp = grasp.replace(center=np.mean([c.position for c in grasp.contacts], axis=0))
    lean = np.mean([np.arcsin(-c.normal[2]) for c in grasp.contacts])
    force = share * 0.2 * G / (2 * np.tan(np.pi / 4 - lean))
    lead = -force * (1 / 2e3 + 1 / STIFFNESS)
    assert shake(grasp, command(grasp, go.weight(0.2), gains=2e3, lead=[lead, 0] * 2)).held == holds


def test_the_replay_shows_the_fall_and_a_verdict_survives_pickling(tmp_path):
    grasp = pinched()
    result = shake(grasp, pinch(grasp, [go.weight(0.1), go.weight(0.3)], 2.0))
    result = pickle.loads(pickle.dumps(result))
    assert result.holds.tolist() == [True, False]
    holding, falling = result.replay(0), result.replay(1)
    assert len(holding) < len(result.replay())
    assert all(tick.solution.ok for tick in holding._ticks[9:])
    last = falling._ticks[-1]
    assert not last.solution.ok
    assert last.shape.center_of_mass[2] == pytest.approx(0.15 - result.drifts[1], abs=1e-3)
    assert falling.save(tmp_path / "fall.html").stat().st_size > 1e4
    with pytest.raises(go.InputError, match="load is 2; expected an index below 2"):
        result.replay(2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda g: {"grasp": "pinch"}, "grasp is 'pinch'"),
        (lambda g: {"grasp": go.Grasp(g.contacts, hand=g.hand)}, "give the grasp a shape="),
        (lambda g: {"grasp": go.Grasp([], shape=BALL)}, "needs one from Hand.pose"),
        (lambda g: {"grasp": go.Grasp([], hand=g.hand, shape=BALL)}, "no contacts"),
        (lambda g: {"grasp": g.replace(adhesion=1.0)}, r'"left_tip"\) has adhesion'),
        (
            lambda g: {"grasp": go.Grasp(g.contacts, hand=g.hand, shape=Sphere(0.01, pose=MIDDLE))},
            "10 mm off the surface",
        ),
        (lambda g: {"grip": g.solve(go.weight(1))}, "has no loads; expected grasp.grip"),
        (lambda g: {"grip": command(g, go.weight(1), np.nan)}, "grip.torques"),
        (lambda g: {"grip": command(g, go.weight(1), gains=-1)}, "a gain is 0 or more"),
        (lambda g: {"loads": [1, 2, 3]}, "loads has shape"),
        (lambda g: {"friction": -1}, "friction is -1"),
        (lambda g: {"offset": (2, 0, 0)}, "offset is 2 m long"),
        (lambda g: {"max_slip": 0}, "max_slip"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    grasp = pinched()
    with pytest.raises(go.InputError, match=message):
        shake(**{"grasp": grasp, "grip": pinch(grasp, go.weight(0.1), 2.0), **change(grasp)})


def test_a_cone_that_is_not_round_is_warned_of():
    grasp = pinched(mu=(0.9, 0.3))
    with pytest.warns(go.GraspWarning, match="is not round"):
        assert not shake(grasp, pinch(grasp, go.weight(0.2), 0.9 * 0.2 * G / 0.6)).held
