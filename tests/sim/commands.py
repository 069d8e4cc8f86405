"""Commands for `shake` that no grip has worked out, and small hands to send them to."""

from types import SimpleNamespace

import numpy as np

import graspopt as go

G, STIFFNESS = 9.81, 1e4
MIDDLE = (0, 0, 0.15)


def command(grasp, loads, torques=0.0, *, gains=0.0, lead=0.0, feedforward=0.0):
    """Constant torques, or set-points that are `lead` beyond the grasp's pose."""
    pose, actuators = grasp.hand, len(grasp.hand.hand.actuators)
    return SimpleNamespace(
        loads=loads,
        stiffness=STIFFNESS,
        gains=np.broadcast_to(gains, actuators),
        setpoints=pose.q + lead,
        torques=np.broadcast_to(torques, len(pose.q)),
        feedforward=np.broadcast_to(feedforward, actuators),
    )


def pinch(grasp, loads, force, gain=0.0):
    """Each jaw of the bundled gripper presses with this force. One motor moves both."""
    lead = force / STIFFNESS + 2 * force / gain if gain else 0.0
    return command(grasp, loads, 2 * force, gains=gain, lead=lead)


def hand_of(folder, bodies, more=""):
    """An MJCF hand with a motor at every joint."""
    file = folder / "hand.xml"
    file.write_text(
        f'<mujoco><compiler angle="radian"/><worldbody>{bodies}</worldbody>{more}</mujoco>'
    )
    return go.Hand.from_mjcf(file, effort=1e3)


def touching(pose, shape, points, mu, **options):
    """The grasp of some links at their points of a shape. The link None is fixed."""
    contacts = [
        go.Contact(point, shape.inward_normals(point), mu, link=link, **options)
        for link, point in points
    ]
    return go.Grasp(contacts, center=shape.center_of_mass, hand=pose, shape=shape)
