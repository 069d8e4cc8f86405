import numpy as np
import pytest
import trimesh

from graspopt.errors import GraspWarning, InputError
from graspopt.grasp import weight
from graspopt.hand import Hand
from graspopt.hand.closing.frames import build_skeleton
from graspopt.shapes import Box, Cylinder, Mesh, Sphere
from tests.hand.samples import BASE, BUNDLED, FILES, cases, hand_named
from tests.outside import needs_data
from tests.shapes import solids

pin = pytest.importorskip("pinocchio")
coal = pytest.importorskip("coal")
pytestmark = pytest.mark.filterwarnings("error")

MIDDLE = (0, 0, 0.15)
BALL = Sphere(0.033, pose=MIDDLE, mass=0.2)
PLACES = {"allegro": (0.075, 0, 0.02), "leap": (0.085, 0.02, 0.1), "barrett": (0, 0, 0.15)}
OBJECTS = {
    "ball": Sphere(0.035, mass=0.2),
    "peanut": Mesh(*solids.peanut(0.038), mass=0.2),
    "torus": Mesh(*solids.torus(0.022, 0.016), mass=0.2),
}


def link_distances(name, pose):
    """From a point to each link, by pinocchio's own reading of the URDF."""
    path = FILES[name]
    model = pin.buildModelFromUrdf(str(path), mimic=True)
    geometry = pin.buildGeomFromUrdf(
        model, str(path), pin.COLLISION, package_dirs=[str(path.parent)]
    )
    distances = {}
    for solid in geometry.geometryObjects:
        frame = model.frames[solid.parentFrame]
        placed = pose.link_pose(frame.name) @ frame.placement.actInv(solid.placement).homogeneous
        distances.setdefault(frame.name, []).append(
            (solid.geometry, coal.Transform3s(placed[:3, :3], placed[:3, 3]))
        )
    return lambda link, at: min(
        coal.distance(
            *solid,
            coal.Sphere(1e-9),
            coal.Transform3s(np.array(at)),
            coal.DistanceRequest(),
            coal.DistanceResult(),
        )
        for solid in distances[link]
    )


@pytest.mark.parametrize("kind", OBJECTS)
@pytest.mark.parametrize("name", cases("three_finger", "four_finger", *PLACES))
def test_closing_gives_a_holding_grasp_on_both_surfaces(name, kind):
    hand, shape = hand_named(name), OBJECTS[kind].at(PLACES.get(name, MIDDLE))
    grasp = hand.close_on(shape, mu=0.8)
    assert grasp.solve(weight(shape.mass)).ok
    assert grasp.shape is shape
    assert grasp.center == pytest.approx(shape.center_of_mass)
    assert np.array_equal(np.clip(grasp.hand.q, *hand.limits.T), grasp.hand.q)
    to_link = link_distances(name, grasp.hand)
    for contact in grasp.contacts:
        assert abs(to_link(contact.link, contact.position)) < 5e-4
        assert abs(shape.signed_distance(contact.position)) < 5e-4
        assert contact.normal @ shape.inward_normals(contact.position) > 0.999


@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.parametrize("radius", [0.025, 0.033, 0.04])
def test_a_bundled_hand_holds_a_ball_with_all_its_fingertips(name, radius):
    hand = hand_named(name)
    grasp = hand.close_on(Sphere(radius, pose=MIDDLE), mu=0.6)
    assert [c.link for c in grasp.contacts] == [x for x in hand.links if x.endswith("_tip")]
    assert grasp.solve(weight(0.2), objective="min_effort").objective < 0.5


def test_the_gripper_needs_the_force_of_both_jaws():
    grasp = hand_named("gripper").close_on(BALL, mu=0.5)
    assert grasp.hand.q == pytest.approx([0.046 - 0.033], abs=5e-5)
    assert grasp.solve(weight(0.2)).torques == pytest.approx([0.2 * 9.81 / 0.5], rel=1e-6)


@needs_data
@pytest.mark.parametrize(
    ("name", "spread", "sign"),
    [
        ("allegro", ["joint_0.0", "joint_4.0", "joint_8.0"], 1),
        ("leap", ["0", "4", "8"], 1),
        ("barrett", ["finger_1_prox_joint", "finger_2_prox_joint"], -1),
    ],
)
def test_fingers_curl_their_own_way_and_do_not_spread(name, spread, sign):
    hand = hand_named(name)
    q = hand.close_on(OBJECTS["ball"].at(PLACES[name]), mu=1).hand.q
    assert [q[hand.joints.index(joint)] for joint in spread] == [0] * len(spread)
    assert (sign * q).min() == 0
    assert np.count_nonzero(q) >= 6


@pytest.mark.parametrize("shape", [Box(0.05), Mesh(*solids.box([0.05] * 3))], ids=["box", "mesh"])
def test_flat_pads_touch_at_their_corners(shape):
    grasp = hand_named("gripper").close_on(shape.at(MIDDLE), mu=0.5)
    corners = [(x, y, z) for x in (-0.025, 0.025) for y in (-0.009, 0.009) for z in (0.139, 0.161)]
    found = sorted(tuple(contact.position.round(4)) for contact in grasp.contacts)
    np.testing.assert_allclose(found, corners, atol=1.1e-4)
    for contact in grasp.contacts:
        assert contact.normal == pytest.approx([-np.sign(contact.position[0]), 0, 0], abs=1e-6)
    assert grasp.solve([0, 0, -1, 0.01, 0, 0]).ok


def test_a_pad_touches_a_cylinder_at_the_ends_of_a_line():
    grasp = hand_named("gripper").close_on(Cylinder(0.02, 0.08, pose=MIDDLE), mu=0.5)
    heights = sorted(contact.position[2] for contact in grasp.contacts)
    assert heights == pytest.approx([0.139, 0.139, 0.161, 0.161], abs=1e-4)


def test_a_finger_can_not_jump_through_a_thin_wall():
    wall = Mesh(*solids.box((1e-5, 0.05, 0.05)), pose=(0.02, 0, 0.15))
    with pytest.warns(GraspWarning, match="short of the shape"):
        grasp = hand_named("gripper").close_on(wall, mu=1)
    assert grasp.hand.q == pytest.approx([0.026], abs=1e-4)
    assert {contact.link for contact in grasp.contacts} == {"right_tip"}


def test_a_jaw_that_its_twin_stops_says_how_far_short_it_is():
    """A ball that is 4 mm off the middle leaves twice that on its other side."""
    words = r'"left_tip" stops 8(\.0\d)? mm short .* "grip" also moves "right_tip"'
    with pytest.warns(GraspWarning, match=words):
        grasp = hand_named("gripper").close_on(BALL.at((0.004, 0, 0.15)), mu=0.5)
    assert [contact.link for contact in grasp.contacts] == ["right_tip"]


def test_fingers_reach_into_a_concavity():
    """The convex hull of this spool would stop them 2 cm early."""
    profile = np.array(
        [(0, -22), (40, -22), (40, -20), (20, -20), (20, 20), (40, 20), (40, 22), (0, 22)]
    )
    spool = trimesh.creation.revolve(profile * [1e-3, 1.3e-3], sections=64)
    shape = Mesh(
        spool.vertices,
        spool.faces,
        pose=pin.SE3(pin.rpy.rpyToMatrix(np.pi / 2, 0, 0), np.array(MIDDLE)),
    )
    assert hand_named("gripper").close_on(shape, mu=1).hand.q == pytest.approx([0.026], abs=1e-4)


def test_the_grasp_moves_with_the_scene():
    hand, shape = hand_named("four_finger"), OBJECTS["torus"].at(MIDDLE)
    here = hand.close_on(shape, mu=1)
    there = hand.close_on(shape.at(BASE @ shape.pose), mu=1, base=BASE)
    assert there.hand.q == pytest.approx(here.hand.q, abs=1e-9)
    for one, other in zip(here.contacts, there.contacts, strict=True):
        assert other.position == pytest.approx(BASE[:3, :3] @ one.position + BASE[:3, 3], abs=1e-8)
        assert other.normal == pytest.approx(BASE[:3, :3] @ one.normal, abs=1e-6)


@pytest.mark.parametrize("shape", [Box(0.04), Mesh(*solids.box([0.04] * 3))], ids=["box", "mesh"])
@pytest.mark.parametrize("depth", [0, 2e-5])
def test_an_object_that_rests_on_the_palm_touches_it(shape, depth):
    grasp = hand_named("gripper").close_on(shape.at((0, 0, 0.104 - depth)), mu=1)
    normals = [contact.normal for contact in grasp.contacts if contact.link == "palm"]
    np.testing.assert_allclose(normals, [(0, 0, 1)] * 4, atol=1e-6)


def test_coupled_joints_stop_at_the_limit_of_a_follower():
    couplings = {"thumb_bend": {"thumb_base": 10, "index_base": 10}}
    hand = Hand.load("three_finger", couplings=couplings)
    q = dict(zip(hand.joints, hand.close_on(Sphere(0.047, pose=MIDDLE), mu=1).hand.q, strict=True))
    assert 0 < 10 * (q["thumb_base"] + q["index_base"]) <= 1.2 + 1e-12


def test_the_caller_can_choose_the_joints():
    hand = hand_named("three_finger")
    closing = {"thumb_bend": 0, "index_spread": -0.1}
    q = dict(zip(hand.joints, hand.close_on(BALL, mu=1, closing=closing).hand.q, strict=True))
    assert q["thumb_bend"] == 0 < q["thumb_base"]
    assert q["index_spread"] / 1.6 == pytest.approx(-0.1 * q["index_base"] / 1.5)


def test_friction_is_set_by_finger_or_by_link():
    mu = {"default": 0.3, "index": 0.5, "thumb": 0.6, "thumb_tip": 0.9}
    grasp = hand_named("three_finger").close_on(BALL, mu=mu, max_force={"middle": 4}, torsion=0.002)
    assert [np.max(contact.mu) for contact in grasp.contacts] == [0.9, 0.5, 0.3]
    assert [contact.max_force for contact in grasp.contacts] == [np.inf, np.inf, 4]
    assert {contact.torsion for contact in grasp.contacts} == {0.002}


@needs_data
def test_a_fingertip_frame_without_geometry_stands_for_its_link():
    mu = {"default": 0.3, "thumb_tip_head": 0.9}
    grasp = hand_named("leap").close_on(OBJECTS["ball"].at(PLACES["leap"]), mu=mu)
    assert {c.link for c in grasp.contacts if np.max(c.mu) == 0.9} == {"thumb_fingertip"}


def test_a_hand_that_misses_stays_open_and_says_so():
    with pytest.warns(GraspWarning, match="no link reaches the shape"):
        grasp = hand_named("four_finger").close_on(BALL.at((0, 0, 1)), mu=1)
    assert not grasp.contacts
    assert not grasp.hand.q.any()
    assert grasp.solve(weight(1)).status == "infeasible"


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (Sphere(0.06, pose=MIDDLE), 'starts inside the object, with "thumb_'),
        (Mesh(*solids.box([0.12, 0.12, 0.01]), pose=MIDDLE), "starts inside"),
        (Mesh(*solids.box()), 'starts inside the object, with "palm"'),
        (Mesh(*solids.box([1e-3] * 3), pose=(0, 0, 0.03)), 'with "palm";'),
        (Mesh(*solids.box([60] * 3)), "60 m across.*millimetres.*scale=0.001"),
    ],
    ids=["ball", "crossing", "hand inside mesh", "mesh inside palm", "millimetres"],
)
def test_a_start_inside_the_object_is_refused(shape, message):
    with pytest.raises(InputError, match=message):
        hand_named("three_finger").close_on(shape, mu=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mu": -1}, "mu is -1"),
        ({"mu": {"default": 1, "palm": np.nan}}, r'mu\["palm"\].*nan'),
        ({"mu": {"thmb": 1}}, 'did you mean "thumb"'),
        ({"mu": {"thumb": 1}}, 'no value for "index_tip"'),
        ({"closing": {"thumb_bnd": 1}}, 'did you mean "thumb_bend"'),
        ({"closing": ["thumb_bend"]}, "speeds by joint name"),
        ({"shape": "ball.stl"}, "shape is a str"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        hand_named("three_finger").close_on(**{"shape": BALL, "mu": 1, **options})


@pytest.mark.parametrize("name", cases("gripper", "four_finger", "leap"))
def test_the_compiled_frames_are_those_of_pinocchio(name):
    kinematics = hand_named(name)._mechanism.kinematics
    positions = np.random.default_rng(0).uniform(-3, 3, (4, len(kinematics.joints)))
    expected = [BASE @ kinematics.frames(each) for each in positions]
    np.testing.assert_allclose(
        build_skeleton(kinematics).frames(positions, BASE), expected, atol=1e-14
    )


def test_a_hand_closes_on_a_mesh_to_the_angles_of_the_first_release():
    points = 0.035 * np.array(
        [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1.2]]
    )
    faces = [[0, 2, 4], [2, 1, 4], [1, 3, 4], [3, 0, 4], [2, 0, 5], [1, 2, 5], [3, 1, 5], [0, 3, 5]]
    mesh = Mesh(points, faces, pose=(0.002, 0, 0.15))
    expected = [0.0, 0.2479078, 0.061977, 0.0, 0.3913213, 0.0978303, 0.0, 0.3913213, 0.0978303]
    assert Hand.load("three_finger").close_on(mesh, mu=0.6).hand.q == pytest.approx(
        expected, abs=1e-6
    )
