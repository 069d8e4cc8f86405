"""MuJoCo's adhesion, of geoms and of actuators, against its settled forces and pull-off load."""

import numpy as np
import pytest

from graspopt import quality, sim
from graspopt.errors import InputError
from tests.sim.scenes import MOTORS, compiled, mujoco, pinch

pytestmark = pytest.mark.filterwarnings("error")
DOWN, SIDEWAYS = np.array([0, 0, -1.0, 0, 0, 0]), np.array([1.0, 0, 0, 0, 0, 0])


def ceiling(geom='adhesion="3"', top=0.0001, cone="elliptic", more="", steps=400):
    """A flat box of 0.2 kg under a ceiling, which it touches at four corners."""
    return compiled(
        f"""<mujoco><option timestep="0.001" cone="{cone}" impratio="100"/>
        <default><geom friction="0.5"/></default><worldbody>
        <body name="ceiling" pos="0 0 0.1"><geom type="box" size="1 1 0.1" {geom}/></body>
        <body name="box" pos="0 0 {top - 0.002}"><freejoint/>
        <geom type="box" size="0.03 0.03 0.002" mass="0.2"/></body></worldbody>{more}</mujoco>""",
        steps,
    )


@pytest.mark.parametrize("cone", ["elliptic", "pyramidal"])
def test_the_solved_forces_are_those_that_mujoco_settles_at(cone):
    held = sim.HeldBody(*ceiling('adhesion="3" gap="0.002"', cone=cone), "box")
    solution, measured = held.grasp().solve(held.load()), held.measured()
    assert [contact.adhesion for contact in solution.grasp.contacts] == [3] * 4
    assert solution.forces == pytest.approx(measured.forces, abs=1e-3)
    assert solution.normal_forces == pytest.approx([3 - 0.2 * 9.81 / 4] * 4, rel=1e-6)
    assert measured.normal_forces == pytest.approx(solution.normal_forces, rel=1e-3)


@pytest.mark.parametrize(("share", "holds"), [(0.95, True), (1.05, False)])
def test_it_pulls_off_at_the_predicted_load(share, holds):
    model, data = ceiling('adhesion="3" gap="0.01"')
    held = sim.HeldBody(model, data, "box")
    largest = quality.max_load(held.grasp(), DOWN, base=held.load())
    assert largest == pytest.approx(4 * 3 - 0.2 * 9.81, rel=1e-6)
    for tick in range(1000):
        data.body("box").xfrc_applied = share * largest * DOWN * min(tick / 500, 1)
        mujoco.mj_step(model, data)
    assert (data.body("box").xpos[2] > -0.01) == holds


def test_adhesion_adds_to_friction_in_touch_and_can_not_push_across_a_gap():
    touching = sim.HeldBody(*ceiling(steps=0), "box").grasp()
    assert quality.max_load(touching, SIDEWAYS) == pytest.approx(0.5 * 12, rel=1e-6)
    apart = sim.HeldBody(*ceiling('adhesion="3" gap="0.01"', -0.005, steps=0), "box")
    assert apart.grasp(min_force=1).solve(DOWN).ok
    assert not apart.grasp().solve(-DOWN).ok


def test_an_adhesion_actuator_on_a_fixed_body_is_part_of_the_load():
    suction = '<actuator><adhesion body="ceiling" gain="10" ctrlrange="0 1"/></actuator>'
    model, data = ceiling("", more=suction, steps=0)
    data.ctrl = 0.8
    mujoco.mj_step(model, data, 400)
    held = sim.HeldBody(model, data, "box")
    assert held.load()[2] == pytest.approx(8 - 0.2 * 9.81)
    assert held.grasp().solve(held.load()).forces == pytest.approx(held.measured().forces, abs=1e-3)


def test_an_adhesion_actuator_on_a_finger_is_refused_by_name():
    suction = '<adhesion name="cup" body="left" ctrlrange="0 1"/>'
    with pytest.raises(InputError, match=r'actuator "cup" can\'t be represented.*hand=\(\)'):
        sim.HeldBody(*pinch(actuators=MOTORS + suction), "ball")


def test_the_pull_on_a_finger_is_part_of_its_torque():
    model, data = pinch(tip='size="0.01" adhesion="4"')
    held = sim.HeldBody(model, data, "ball")
    solution = held.grasp(friction_scale=0.8).solve(held.load())
    assert solution.torques == pytest.approx([0.5 * 9.81 / 0.8 - 4] * 2)
    data.ctrl = held.controls(solution.torques)
    mujoco.mj_step(model, data, 300)
    assert held.measured().forces == pytest.approx(solution.forces, abs=0.02)
