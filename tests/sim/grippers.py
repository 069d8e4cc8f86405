"""Small grippers, one for each kind of actuator and mechanism, each open around a ball."""

from typing import NamedTuple

import numpy as np
import pytest

import graspopt as go

mujoco = pytest.importorskip("mujoco")

RADIUS = 0.02
PID = """<extension><plugin plugin="mujoco.pid">
    <instance name="pid"><config key="kp" value="200"/></instance></plugin></extension>"""
STIFF = 'solref="0.002 1" solimp="0.99 0.999 0.0001"'


class Gripper(NamedTuple):
    """`closed` is the controls that squeeze hardest."""

    bodies: str
    actuators: str
    closed: tuple = (1e3,)
    more: str = ""
    ball: tuple = (0, 0, 0)
    friction: float = 0.6

    def xml(self, gravity=0):
        return f"""<mujoco><compiler angle="radian"/>
        <option timestep="0.0005" cone="elliptic" impratio="10" integrator="implicitfast"
            gravity="0 0 {gravity}"/>
        <default><geom friction="{self.friction}" condim="{3 if self.friction else 1}"
            mass="0.05" contype="0" {STIFF}/><equality {STIFF}/>
            <joint solreflimit="0.002 1" solimplimit="0.99 0.999 0.0001"/>
            <tendon solreflimit="0.002 1" solimplimit="0.99 0.999 0.0001"/>
            <default class="jaw"><joint type="slide" range="0 0.03" damping="40"/></default>
            <default class="link"><joint damping="0.05" armature="0.001"/></default></default>
        <worldbody><body name="palm">{self.bodies}</body>
            <body name="ball" pos="{" ".join(map(str, self.ball))}"><freejoint/>
            <geom size="{RADIUS}" mass="0.1" contype="1"/></body></worldbody>
        {self.more}<actuator>{self.actuators}</actuator></mujoco>"""

    def start(self, gravity=0):
        model = mujoco.MjModel.from_xml_string(self.xml(gravity))
        data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        return model, data

    def squeezed(self, seconds=1.5):
        """The model and data once the hardest squeeze has settled."""
        model, data = self.start()
        data.ctrl = np.resize(self.closed, model.nu)
        mujoco.mj_step(model, data, round(seconds / model.opt.timestep))
        mujoco.mj_forward(model, data)
        return model, data

    def hand(self, folder, **options):
        (folder / "gripper.xml").write_text(self.xml())
        return go.Hand.from_mjcf(folder / "gripper.xml", **options)

    def grasp(self, folder, **options):
        ball = go.shapes.Sphere(RADIUS, pose=self.ball)
        return self.hand(folder, **options).close_on(ball, mu=self.friction, gravity=(0, 0, 0))


def sides(text):
    """The text for the left side and for the right: @ is the side, and ± the sign of its x."""
    return "".join(
        text.replace("@", name).replace("±", out).replace("∓", inward)
        for name, out, inward in (("l", "-", ""), ("r", "", "-"))
    )


def jaws(joint=""):
    """Each touches the ball after 10 mm."""
    return sides(f"""<body name="@" pos="±0.035 0 0">
        <joint class="jaw" name="@" axis="∓1 0 0" {joint}/><site name="@"/>
        <geom type="box" size="0.005 0.03 0.03"/></body>""")


def driven(actuator, closed=(1e3,), joint="", more=""):
    """Two jaws that an equality ties together, with these actuators on the left one."""
    mirror = '<equality><joint joint1="r" joint2="l"/></equality>'
    return Gripper(jaws(joint), actuator.replace("ON", 'joint="l"'), closed, mirror + more)


def fingers(base="", tip="", more=""):
    """Two fingers of two links, which point up from z = -0.05 and bend inwards."""
    return sides(f"""<site name="@0" pos="±0.02 0 -0.06"/>
        <body name="@1" pos="±0.03 0 -0.05"><joint class="link" name="@1" axis="0 ∓1 0" {base}/>
          <geom type="box" size="0.004 0.02 0.015" pos="0 0 0.015"/>
          <site name="@1" pos="∓0.008 0 0.015"/>
          <body name="@2" pos="0 0 0.03"><joint class="link" name="@2" axis="0 ∓1 0" {tip}/>
            <geom type="box" size="0.004 0.02 0.02" pos="0 0 0.02"/>
            <site name="@2" pos="∓0.004 0 0.01"/>{more}</body></body>""")


def tendons(text):
    return f"<tendon>{text}</tendon>"


SPLIT = '<fixed name="t" {}><joint joint="l" coef="0.5"/><joint joint="r" coef="0.5"/></fixed>'
FLEXOR = '<fixed name="@"><joint joint="@1" coef="0.01"/><joint joint="@2" coef="0.006"/></fixed>'
CORD = '<spatial name="@"><site site="@0"/><site site="@1"/><site site="@2"/></spatial>'
EXTENSOR = (
    '<fixed name="@x"><joint joint="@1" coef="-0.01"/><joint joint="@2" coef="-0.002"/></fixed>'
)
FOUR_BAR = sides("""<body name="@_crank" pos="±0.04 0 -0.07">
      <joint class="link" name="@_crank" axis="0 ∓1 0" range="0 0.8"/>
      <geom type="capsule" size="0.002" fromto="0 0 0 0 0 0.05" conaffinity="0"/>
      <body name="@_pad" pos="0 0 0.05"><joint class="link" name="@_pad" axis="0 1 0"/>
        <geom type="box" size="0.003 0.01 0.015" pos="0 0 0.02"/></body></body>
    <body name="@_rod" pos="±0.025 0 -0.07"><joint class="link" name="@_rod" axis="0 1 0"/>
      <geom type="capsule" size="0.002" fromto="0 0 0 0 0 0.05" conaffinity="0"/></body>""")
LOOPS = f"""<equality><joint joint1="r_crank" joint2="l_crank"/>
    {sides('<connect name="@_loop" body1="@_rod" body2="@_pad" anchor="0 0 0.05"/>')}</equality>"""
MOTOR = '<motor ON ctrlrange="-4 8"/>'
SERVO = '<position ON kp="300" ctrlrange="0 0.03" forcerange="-100 100"/>'
DC = 'ON resistance="2" motorconst="1.5" ctrlrange="-12 12"'

ACTUATORS = {
    "motor": driven('<motor ON gear="-2" ctrlrange="-5 1"/>', (-5,)),
    "one-way motor": driven('<motor ON ctrlrange="0 8"/>'),
    "position servo": driven(SERVO),
    "servo at its force limit": driven(SERVO.replace("-100 100", "-3 3")),
    "velocity servo": driven('<velocity ON kv="60" ctrlrange="-0.1 0.1"/>'),
    "integrating servo": driven('<intvelocity ON kp="400" ctrlrange="-1 1" actrange="0 0.03"/>'),
    "affine": driven(
        '<general ON gaintype="affine" gainprm="4 100" biastype="affine" biasprm="1 -50" '
        'ctrlrange="-1 1"/>'
    ),
    "cylinder": driven('<cylinder ON area="0.5" timeconst="0.01" bias="-1 0 0" ctrlrange="0 20"/>'),
    "muscle": driven('<muscle ON gear="-1" force="12" lengthrange="-0.03 0" ctrlrange="0 1"/>'),
    "between two sites": driven('<motor site="l" refsite="r" ctrlrange="-4 4"/>'),
    "delayed": driven(SERVO.replace("/>", ' nsample="20" delay="0.01" timeconst="0.01"/>')),
    "DC motor": driven(f"<dcmotor {DC}/>"),
    "DC motor that warms up": driven(
        f'<dcmotor {DC} inductance="0 0.01" thermal="1 0 0.05 0.004 25 25"/>'
    ),
    "PID": driven('<pid ON input="pos ff" kp="100" posrange="0 0.03" ffrange="-2 2"/>'),
    "PID with an integral": driven(
        '<pid ON input="pos" kp="100" ki="2000" imax="0.002" posrange="0 0.03"/>'
    ),
    "plugin": driven(
        '<plugin plugin="mujoco.pid" instance="pid" ON ctrlrange="0 0.03"/>', more=PID
    ),
    "motor and damper": driven(MOTOR + '<damper ON kv="5" ctrlrange="0 1"/>'),
    "motor and servo": driven(MOTOR + SERVO),
    "joint's total": driven(MOTOR + SERVO, joint='actuatorfrcrange="-9 9"'),
    "tendon's total": driven(
        2 * '<motor tendon="t" ctrlrange="-8 8"/>',
        more=tendons(SPLIT.format('actuatorfrcrange="-10 10"')),
    ),
    "disabled": driven(
        MOTOR + '<motor ON group="2" ctrlrange="-50 50"/>',
        more='<option actuatorgroupdisable="2"/>',
    ),
}

MECHANISMS = {
    "joint springs": driven(MOTOR, joint='stiffness="100" springref="-0.01"'),
    "tendon spring": driven(MOTOR, more=tendons(SPLIT.format('stiffness="300" springlength="0"'))),
    "differential": Gripper(
        jaws(), '<motor tendon="t" ctrlrange="0 10"/>', more=tendons(SPLIT.format(""))
    ),
    "cord between the jaws": Gripper(
        jaws('stiffness="100"'),
        '<motor tendon="t" ctrlrange="-6 0"/>',
        (-6,),
        tendons('<spatial name="t"><site site="l"/><site site="r"/></spatial>'),
    ),
    "cam": Gripper(
        jaws(),
        '<motor joint="l" ctrlrange="-9 9"/>',
        more='<equality><joint joint1="r" joint2="l" polycoef="0 0.5 50 0 0"/></equality>',
    ),
    "weld": Gripper(
        jaws()
        + """<body name="x" pos="0 0.1 0"><joint class="jaw" name="x" axis="1 0 0"/>
            <geom size="0.001" conaffinity="0"/></body>""",
        '<motor joint="x" ctrlrange="-8 8"/>',
        more='<equality><weld body1="x" body2="l"/><joint joint1="r" joint2="l"/></equality>',
    ),
    "four-bar": Gripper(FOUR_BAR, '<motor joint="l_crank" ctrlrange="-1 1"/>', more=LOOPS),
    "free jaw on its stop": Gripper(
        jaws().replace('pos="0.035 0 0"', 'pos="0.02502 0 0"'), '<motor joint="l" ctrlrange="0 7"/>'
    ),
    "jaw on a rope": Gripper(
        jaws('limited="false"').replace('pos="0.035 0 0"', 'pos="0.02502 0 0"'),
        '<motor joint="l" ctrlrange="0 7"/>',
        more=tendons('<fixed name="rope" range="0 1"><joint joint="r" coef="2"/></fixed>'),
    ),
    "wrapping fingers": Gripper(
        fingers('range="0 1.2" stiffness="0.01"', 'range="0 1.5" stiffness="0.01"')
        + '<geom type="box" size="0.02 0.02 0.004" pos="0 0 -0.05602"/>',
        sides('<motor tendon="@" ctrlrange="0 40"/>'),
        more=tendons(sides(FLEXOR.replace("0.006", "0.001"))),
        ball=(0, 0, -0.032),
        friction=0,
    ),
    "fingertips on their stops": Gripper(
        fingers('range="0 1.2"', 'range="0 0.01"'),
        sides('<motor tendon="@" ctrlrange="0 40"/>'),
        more=tendons(sides(FLEXOR)),
    ),
    "routed cords": Gripper(
        fingers('range="0 1.2" stiffness="0.05"', 'range="-0.01 0"'),
        sides('<motor tendon="@" ctrlrange="-30 0"/>'),
        (-30,),
        tendons(sides(CORD)),
    ),
    "flexors and extensors": Gripper(
        fingers('range="0 1.2"', 'range="0 1.5"'),
        sides('<motor tendon="@" ctrlrange="0 40"/><motor tendon="@x" ctrlrange="0 40"/>'),
        (40, 0),
        tendons(sides(FLEXOR + EXTENSOR)),
    ),
}
