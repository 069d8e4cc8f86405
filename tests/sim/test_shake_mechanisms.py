"""The hand that `shake` builds presses as MuJoCo's own reading of the file does."""

import numpy as np
import pytest

import graspopt as go
from graspopt.sim import shake
from tests.hand.samples import FILES
from tests.outside import DATA, needs_data
from tests.sim.commands import MIDDLE, G, command, pinch
from tests.sim.grippers import ACTUATORS, MECHANISMS, MOTOR, Gripper, driven, jaws, tendons

pytestmark = pytest.mark.filterwarnings("error")

MIRROR = '<equality><joint joint1="r" joint2="l"/></equality>'
FOUR_BAR = MECHANISMS["four-bar"]
KINDS = MECHANISMS | {
    "geared motor": ACTUATORS["motor"],
    "slack spring": driven(
        MOTOR,
        more=tendons(
            '<fixed stiffness="500" springlength="0 0.004"><joint joint="l" coef="1"/></fixed>'
        ),
    ),
    "cord round a pulley": Gripper(
        jaws() + '<geom name="wheel" size="0.02" pos="0 0 0.01" conaffinity="0"/>'
        '<site name="side" pos="0 0 0.05"/>',
        '<motor tendon="t" ctrlrange="-6 0"/>',
        (-6,),
        tendons(
            '<spatial name="t"><site site="l"/><geom geom="wheel" sidesite="side"/>'
            '<site site="r"/></spatial>'
        )
        + MIRROR,
    ),
    "between sites": Gripper(
        jaws(), '<motor site="l" refsite="r" gear="1 0 0 0 0 0" ctrlrange="0 6"/>', more=MIRROR
    ),
    "crank": Gripper(
        jaws() + '<site name="s" pos="0 0 0.02" zaxis="1 0 0"/>',
        '<motor cranksite="l" slidersite="s" cranklength="0.05" ctrlrange="0 6"/>',
        more=MIRROR,
    ),
}


def pressing(grasp, forces, stiffness=1e6):
    """The sum of the normal forces under constant actuator forces."""
    torques = grasp.hand._statics.actuation.arms @ forces
    grip = command(grasp, np.zeros(6), torques, feedforward=forces)
    grip.stiffness = stiffness
    return sum(shake(grasp, grip).normal_forces.values())


def pressing_natively(gripper):
    _, data = gripper.squeezed()
    return (
        data.efc_force[data.contact.efc_address].sum(),
        data.actuator_force.copy(),
        tuple(data.body("ball").xpos),
    )


@pytest.mark.parametrize("kind", KINDS)
def test_each_mechanism_presses_as_its_file_does(kind, tmp_path):
    expected, forces, place = pressing_natively(KINDS[kind])
    grasp = KINDS[kind]._replace(ball=place).grasp(tmp_path)
    assert pressing(grasp, forces) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    "kind", ["position servo", "motor and servo", "joint's total", "tendon's total", "disabled"]
)
def test_actuators_stop_at_their_true_limits(kind, tmp_path):
    grasp = ACTUATORS[kind].grasp(tmp_path)
    too_much = np.full(len(grasp.hand.hand.actuators), 200.0)
    assert pressing(grasp, too_much) == pytest.approx(pressing_natively(ACTUATORS[kind])[0], 0.02)


def test_a_servo_on_a_shared_tendon_falls_from_its_feedforward(tmp_path):
    """Each jaw gets half of the force, and the tendon travels as far as each sinks."""
    grasp = MECHANISMS["differential"].grasp(tmp_path)
    grasp_forces = shake(
        grasp, command(grasp, np.zeros(6), gains=2e4, lead=4e-4, feedforward=8.0)
    ).normal_forces
    assert list(grasp_forces.values()) == pytest.approx([2.0, 2.0], rel=0.01)


def test_the_callers_couplings_replace_a_loop(tmp_path):
    couplings = {f"{s}_{j}": ("l_crank", r) for s, r in (("l", 1), ("r", -1)) for j in ["rod"]}
    couplings |= {"l_pad": ("l_crank", -1), "r_pad": ("l_crank", 1)}
    expected, forces, _ = pressing_natively(FOUR_BAR)
    grasp = FOUR_BAR.grasp(tmp_path, couplings=couplings)
    assert pressing(grasp, forces) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("share", "holds"), [(1.1, True), (0.9, False)])
def test_a_hand_from_pinocchio_with_a_coupling(share, holds):
    import pinocchio as pin

    file = str(FILES["gripper"])
    model = pin.buildModelFromUrdf(file)
    geometry = pin.buildGeomFromUrdf(model, file, pin.COLLISION)
    hand = go.Hand.from_pinocchio(model, geometry, couplings={"grip_mirror": "grip"})
    grasp = hand.close_on(go.shapes.Sphere(0.02, pose=MIDDLE), mu=0.5)
    assert shake(grasp, pinch(grasp, go.weight(0.2), share * 0.2 * G, 2e3)).held == holds


@needs_data
def test_the_robotiq_presses_as_in_its_own_scene():
    hand = go.Hand.from_mjcf(DATA / "hands/robotiq_2f85/2f85.xml")
    grasp = hand.close_on(go.shapes.Sphere(0.02, pose=(0, 0, 0.158)), mu=0.7, gravity=(0, 0, 0))
    assert pressing(grasp, np.array([50.0])) == pytest.approx(2 * 46.13, rel=0.02)


def test_a_grasp_from_a_simulation_is_refused():
    grasp = go.sim.HeldBody(*ACTUATORS["motor"].squeezed(0.3), "ball").grasp()
    with pytest.raises(go.InputError, match="A grasp from HeldBody keeps no model"):
        shake(grasp, None)
