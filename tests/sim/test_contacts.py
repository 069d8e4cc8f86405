import numpy as np
import pytest

from graspopt import sim
from graspopt.errors import GraspWarning, InputError
from graspopt.shapes import Mesh, Sphere
from tests.sim.scenes import compiled, mujoco, pinch

pytestmark = pytest.mark.filterwarnings("error")

WEIGHT = 0.5 * 9.81
BOX = '<geom type="box" size="0.03 0.03 0.03" mass="0.5"/>'
PAD = 'type="box" size="0.01 0.01 0.01"'
TABLE = """<mujoco><option cone="{cone}"/><worldbody>
    <geom name="table" type="plane" size="1 1 1" condim="1" friction="0 0 0"/>
    <body name="ball" pos="0 0 {height}"><freejoint/><geom size="0.03" mass="0.5" {geom}/></body>
    </worldbody>{more}</mujoco>"""


def table(geom="", more="", cone="elliptic", height=0.0299, steps=0):
    return compiled(TABLE.format(geom=geom, more=more, cone=cone, height=height), steps)


def constraint_wrench(model, data):
    """What MuJoCo's solver applies at the free joint, about the centre of mass."""
    force, torque = data.joint("ball").qfrc_constraint.reshape(2, 3)
    body = data.body("ball")
    torque = body.xmat.reshape(3, 3) @ torque + np.cross(body.xpos - body.subtree_com, force)
    return np.concatenate([force, torque])


@pytest.mark.parametrize(
    ("options", "held_side"),
    [({}, 1), ({"first": True}, 0), ({"tip": PAD}, 0), ({"ball": BOX, "first": True}, 1)],
)
def test_normals_and_forces_point_into_the_object_whatever_the_geom_order(options, held_side):
    model, data = pinch(**options)
    assert (model.geom_bodyid[data.contact.geom[:, held_side]] == model.body("ball").id).all()
    held = sim.HeldBody(model, data, "ball")
    grasp = held.grasp()
    assert [(c.name, c.link) for c in grasp.contacts] == [("left", "left"), ("right", "right")]
    assert np.allclose([c.normal for c in grasp.contacts], [[1, 0, 0], [-1, 0, 0]])
    assert grasp.solve(held.load()).torques == pytest.approx([WEIGHT, WEIGHT])
    data.ctrl = 10
    mujoco.mj_step(model, data, 200)
    expected = np.array([[10, 0, WEIGHT / 2], [-10, 0, WEIGHT / 2]])
    assert held.measured().forces == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("cone", ["elliptic", "pyramidal"])
@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    ("condim", "mu", "torsion"), [(1, 0, 0), (3, 0.5, 0), (4, 0.5, 0.004), (6, 0.5, 0.004)]
)
def test_condim_sets_the_friction_and_the_measured_wrench_is_mujocos(
    condim, mu, torsion, first, cone
):
    ball = f'<geom size="0.03" mass="0.5" condim="{condim}" priority="1"/>'
    model, data = pinch(ball=ball, first=first, cone=cone)
    data.ctrl, data.joint("ball").qvel = 10, [0, 0.01, 0, 3, 2, -1]
    mujoco.mj_step(model, data, 3)
    held = sim.HeldBody(model, data, "ball")
    contacts, measured = held.grasp().contacts, held.measured()
    norm = 2 if cone == "elliptic" else 1
    assert [(c.mu, c.torsion, c.norm) for c in contacts] == [(mu, torsion, norm)] * 2
    assert measured.wrench == pytest.approx(constraint_wrench(model, data), abs=1e-10)
    normals = np.array([c.normal for c in contacts])
    assert measured.normal_forces == pytest.approx((measured.forces * normals).sum(axis=1))
    if condim == 4:  # spin friction opposes the turn about +x
        assert (measured.spins * normals[:, 0] < -1e-4).all()


@pytest.mark.parametrize("cone", ["elliptic", "pyramidal"])
@pytest.mark.parametrize("velocity", [(5, 0), (0, 5), (3, -4)])
def test_a_sliding_contact_is_on_the_edge_of_an_anisotropic_cone(velocity, cone):
    pair = """<contact><pair geom1="table" geom2="skin" condim="3" friction="0.9 0.2 0 0 0"/>
        </contact>"""
    model, data = table('name="skin"', pair, cone)
    data.qvel[:2] = velocity
    mujoco.mj_forward(model, data)
    held = sim.HeldBody(model, data, "ball")
    [contact], [force] = held.grasp().contacts, held.measured().forces
    normal, *across = contact.frame @ force
    assert (contact.mu, normal > 0) == ((0.9, 0.2), True)
    assert np.linalg.norm(np.divide(across, contact.mu), contact.norm) == pytest.approx(normal)


def test_a_contact_in_the_margin_counts_and_one_in_the_gap_only_if_it_adheres():
    for geom, height, count in [
        ('margin="0.01"', 0.035, 1),
        ('margin="0.01" gap="0.01"', 0.045, 0),
        ('gap="0.01" adhesion="3"', 0.035, 1),
    ]:
        model, data = table(geom, height=height)
        held = sim.HeldBody(model, data, "ball")
        assert (data.ncon, len(held.grasp().contacts)) == (1, count)
        assert held.measured().forces.shape == (count, 3)
        assert held.grasp().solve(held.load()).ok == (count and "adhesion" not in geom)


@pytest.mark.parametrize("geom", ["", 'adhesion="3"'])
def test_a_table_alone_holds_a_ball(geom):
    held = sim.HeldBody(*table(geom, steps=500), "ball")
    grasp = held.grasp()
    assert (grasp.hand, [c.name for c in grasp.contacts]) == (None, ["table"])
    assert grasp.solve(held.load()).forces == pytest.approx(held.measured().forces, abs=1e-4)


def test_other_bodies_load_no_joint_and_can_be_left_out():
    scenery = """<worldbody><geom name="table" type="plane" size="1 1 1" pos="0 0 -0.0299"/>
        <body name="door" pos="0 0.0399 0"><joint/><geom size="0.01"/></body></worldbody>"""
    model, data = pinch(more=scenery)
    held = sim.HeldBody(model, data, "ball")
    grasp = held.grasp(max_force=0)
    links = {contact.name: contact.link for contact in grasp.contacts}
    assert links == {"table": "world", "left": "left", "right": "right", "door": "world"}
    assert grasp.solve(held.load()).torques == pytest.approx([0, 0], abs=1e-6)
    lifting = sim.HeldBody(model, data, "ball", environment=False)
    assert lifting.grasp().solve(held.load()).torques == pytest.approx([WEIGHT, WEIGHT])
    assert lifting.measured().forces.shape == (2, 3)
    data.qpos[:2] = -0.01  # an open hand beside an object on a table is no cause for a warning
    mujoco.mj_forward(model, data)
    assert [contact.name for contact in held.grasp().contacts] == ["table", "door"]


def test_a_cloth_is_part_of_the_environment():
    cloth = """<worldbody><flexcomp name="cloth" type="grid" count="2 2 1" spacing="1 1 1" dim="2"
        pos="0.2 0.1 0.1" radius="0.001" rigid="true"/></worldbody>"""
    held = sim.HeldBody(*table(more=cloth, height=0.1309), "ball")
    [contact] = held.grasp().contacts
    assert (contact.name, contact.normal.tolist()) == ("cloth", pytest.approx([0, 0, 1]))


def test_options_scale_friction_and_bound_the_fingers():
    held = sim.HeldBody(*pinch(), "ball")
    assert held.grasp(friction_scale=0.5).solve(held.load()).torques == pytest.approx(
        [2 * WEIGHT] * 2
    )
    assert held.grasp(min_force=7).solve(held.load()).normal_forces == pytest.approx([7, 7])
    assert not held.grasp(max_force=0.99 * WEIGHT).solve(held.load()).ok


MUG = """<geom size="0.03" mass="0.5"/>
    <body name="handle" pos="0 0.04 0" euler="20 30 40">
      <geom type="capsule" size="0.005 0.01" mass="0.2"/>
      <body name="lid" pos="0 0 0.01"><joint axis="1 0 0"/>
        <geom type="box" size="0.02 0.01 0.002" mass="0.1"/></body></body>"""


@pytest.mark.parametrize("name", ["ball", "handle"])
def test_child_bodies_are_part_of_the_object(name):
    touch = '<worldbody><geom name="peg" size="0.01" pos="0 0.054 0"/></worldbody>'
    inner = MUG.replace('size="0.03"', 'name="a" size="0.03"').replace(
        'type="box"', 'name="b" type="box"'
    )
    pair = '<contact><pair geom1="a" geom2="b" margin="0.1"/></contact>'
    model, data = pinch(ball=inner, more=touch + pair)
    held = sim.HeldBody(model, data, name)
    grasp = held.grasp()
    assert {contact.name for contact in grasp.contacts} == {"peg", "left", "right"}
    assert len(grasp.contacts) == data.ncon - 1
    assert (held.mass, held.joints) == (pytest.approx(0.8), ("l", "r"))
    assert grasp.center == pytest.approx(data.body("ball").subtree_com)
    assert held.measured().wrench == pytest.approx(constraint_wrench(model, data), abs=1e-10)
    assert isinstance(grasp.shape, Mesh)
    assert grasp.shape.mass == pytest.approx(0.8)
    corner = data.geom("b").xpos + data.geom("b").xmat.reshape(3, 3) @ [0.02, 0.01, 0.002]
    assert grasp.shape.signed_distance(corner) == pytest.approx(0, abs=1e-9)


def test_the_shape_follows_the_object():
    model, data = pinch(ball='<geom size="0.03" pos="0 0.01 0" mass="0.5"/>')
    held = sim.HeldBody(model, data, "ball")
    data.joint("ball").qpos = 1, 2, 3, 0.5, 0.5, 0.5, 0.5
    mujoco.mj_forward(model, data)
    shape = held.grasp().shape
    assert (type(shape), shape.radius, shape.mass) == (Sphere, 0.03, 0.5)
    assert shape.center_of_mass == pytest.approx([1, 2, 3.01])


@pytest.mark.parametrize("seed", range(3))
def test_the_load_with_inertia_balances_in_free_flight(seed):
    """MuJoCo's own acceleration, under everything but contacts, leaves no load."""
    random = np.random.default_rng(seed)
    rigid_mug = MUG.replace('<joint axis="1 0 0"/>', "").replace('"lid"', '"lid" gravcomp="0.7"')
    model, data = pinch(ball=rigid_mug)
    held, joint = sim.HeldBody(model, data, "ball"), data.joint("ball")
    model.opt.gravity, model.opt.density = 5 * random.normal(size=3), 100
    joint.qpos, joint.qvel = 5 + random.normal(size=7), random.normal(size=6)
    joint.qfrc_applied, data.xfrc_applied = (
        random.normal(size=6),
        random.normal(size=(model.nbody, 6)),
    )
    mujoco.mj_forward(model, data)
    axes, arm = data.body("ball").xmat.reshape(3, 3), held.grasp().center - data.body("ball").xpos
    turning, angular = axes @ joint.qvel[3:], axes @ joint.qacc[3:]
    linear = joint.qacc[:3] + np.cross(angular, arm) + np.cross(turning, np.cross(turning, arm))
    assert np.abs(held.load()).min() > 1e-3
    assert held.load([*linear, *angular]) == pytest.approx(np.zeros(6), abs=1e-9)


def test_the_load_follows_mass_and_the_gravity_flag():
    model, data = pinch()
    held = sim.HeldBody(model, data, "ball")
    model.body("ball").mass = 2
    assert held.load() == pytest.approx([0, 0, -19.62, 0, 0, 0])
    model.opt.disableflags = int(mujoco.mjtDisableBit.mjDSBL_GRAVITY)
    assert not held.load().any()


def test_a_body_on_a_hinge_is_read_with_a_warning():
    model, data = pinch()
    with pytest.warns(GraspWarning, match='"left" has only 1 of 6') as caught:
        sim.HeldBody(model, data, "left")
    assert caught[0].filename == __file__


def test_a_sleeping_body_is_not_taken_for_one_that_nothing_touches():
    held = sim.HeldBody(*table(more='<option><flag sleep="enable"/></option>', steps=2000), "ball")
    with pytest.raises(InputError, match=r'asleep.*sleep="never"'):
        held.grasp()


@pytest.mark.parametrize(
    "option",
    [
        'cone="pyramidal"',
        'cone="elliptic" jacobian="sparse" integrator="implicitfast"',
        'solver="PGS" noslip_iterations="3"',
    ],
)
def test_forces_that_are_read_after_step1_are_those_that_step2_finds(option):
    model, data = compiled(f"""<mujoco><option {option}/><worldbody>
        <geom type="plane" size="1 1 1"/><body name="box" pos="0 0 0.029"><freejoint/>
        <geom type="box" size="0.03 0.02 0.03"/></body></worldbody></mujoco>""")
    held, largest = sim.HeldBody(model, data, "box"), 0.0
    mujoco.mj_resetData(model, data)
    data.qvel[2:] = 0.2, 4, 1, 0
    for _ in range(150):
        mujoco.mj_step1(model, data)
        early = held.measured().forces
        mujoco.mj_step2(model, data)
        assert early == pytest.approx(held.measured().forces, abs=1e-7)
        largest = max(largest, np.abs(early).max(initial=0))
    assert largest > 1


@pytest.mark.parametrize("jacobian", ["dense", "sparse"])
def test_forces_that_are_read_after_the_position_stage_are_those_of_a_full_pass(jacobian):
    model, solved = table('condim="1"', f'<option jacobian="{jacobian}"/>', steps=1000)
    data = mujoco.MjData(model)
    data.qpos = solved.qpos
    mujoco.mj_fwdPosition(model, data)
    data.efc_aref[:] = 1e3  # what the memory may hold
    measured = sim.HeldBody(model, data, "ball").measured()
    assert measured.normal_forces == pytest.approx([WEIGHT], rel=1e-4)


def test_contacts_without_constraints_give_no_forces_and_no_torques():
    model, data = pinch()
    mujoco.mj_collision(model, data)
    held = sim.HeldBody(model, data, "ball")
    for read in held.measured, held.grasp:
        with pytest.raises(InputError, match="after mj_collision alone"):
            read()
    assert len(sim.HeldBody(model, data, "ball", hand=()).grasp().contacts) == 2
