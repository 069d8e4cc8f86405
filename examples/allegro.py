"""An Allegro hand holds a ball: its contact forces and joint torques.

The hand comes from `pip install example-robot-data`.
"""

from importlib.metadata import distribution

import graspopt as go

URDF = distribution("example-robot-data").locate_file(
    "cmeel.prefix/share/example-robot-data/robots/"
    "allegro_hand_description/urdf/allegro_right_hand.urdf"
)

# The file's effort limits are placeholders: the real motors give about 0.7 N·m.
hand = go.Hand.from_urdf(URDF, effort=0.7)
ball = go.shapes.Sphere(0.04, pose=(0.09, 0.005, 0.02), mass=0.3)

q = dict.fromkeys(hand.joints, 0.0)
q |= {"joint_2.0": 0.3, "joint_6.0": 0.3, "joint_10.0": 0.3}  # fingers a little bent
q |= {"joint_0.0": -0.15, "joint_8.0": 0.2}  # and drawn together
q |= {"joint_12.0": 1.39, "joint_13.0": 0.3}  # thumb opposite them
grasp = hand.close_on(ball, q, mu=0.8)
solution = grasp.solve(go.weight(ball.mass))
print(solution.explain(), end="\n\n")

print(f"{'contact':<16}{'fx':>8}{'fy':>8}{'fz':>8}  N")
for contact, (x, y, z) in zip(grasp.contacts, solution.forces, strict=True):
    print(f"{contact.name:<16}{x:8.3f}{y:8.3f}{z:8.3f}")

print(f"\n{'joint':<16}{'torque':>8}  N·m")
for joint, torque in zip(hand.joints, solution.torques, strict=True):
    print(f"{joint:<16}{torque:8.3f}")
