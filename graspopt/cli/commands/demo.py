"""`graspopt demo`."""

import argparse
import math

from graspopt import viz
from graspopt._output import destination
from graspopt.cli import exits, grip_report, report
from graspopt.cli.streams import note
from graspopt.cli.terminal import say
from graspopt.grasp import Contact, Grasp, Grip, Solution, any_gravity, weight
from graspopt.hand import Hand
from graspopt.shapes import Sphere

_RADIUS, _MASS, _MU, _GAIN = 0.035, 0.5, 0.6, 4.0
_BALL = f"a {_MASS:g} kg ball, {2000 * _RADIUS:g} mm across, with friction {_MU:g}"


def run(options: argparse.Namespace) -> int:
    page = None if options.html is None else destination(options.html, "--html")
    ball = Sphere(_RADIUS, pose=(0, 0, 0.15), mass=_MASS)
    answer: Grip | Solution
    try:
        grasp = Hand.load("four_finger").close_on(ball, mu=_MU)
    except ImportError as error:
        note(f"this demo has no hand, and so no grip and no joint torques, because {error}")
        title, answer = f"Three fingertips on {_BALL}", _tripod(ball).solve(weight(_MASS))
        report.show(answer, title)
        status = exits.of([answer.status])
    else:
        title = f"A four-finger hand on {_BALL}, whose weight may point any way"
        answer = grasp.grip(any_gravity(_MASS), gains=_GAIN)
        grip_report.show(answer, title)
        say("\nThose set-points are the whole command: `graspopt grip` finds them for your scene.")
        say("Use `graspopt solve` for the least forces under one known load, as in torque control.")
        status = exits.of_grip(answer)
    if page is not None:
        viz.save(answer, page, title=title)
        say(f"\nOpen {page} in a browser to see it in 3D.")
    return status


def _tripod(ball: Sphere) -> Grasp:
    contacts = []
    for name, degrees in (("thumb", 0), ("index", 135), ("middle", 225)):
        inward = (-math.cos(math.radians(degrees)), -math.sin(math.radians(degrees)), 0.0)
        position = ball.center_of_mass - [ball.radius * part for part in inward]
        contacts.append(Contact(position, inward, _MU, name=name))
    return Grasp(contacts, center=ball.center_of_mass, shape=ball)
