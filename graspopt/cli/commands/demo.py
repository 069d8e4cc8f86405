"""`graspopt demo`."""

import argparse
import math

from graspopt import viz
from graspopt._output import destination
from graspopt.cli import exits, report
from graspopt.cli.streams import note
from graspopt.cli.terminal import say
from graspopt.grasp import Contact, Grasp, weight
from graspopt.hand import Hand
from graspopt.shapes import Sphere

_RADIUS, _MASS, _MU = 0.035, 0.5, 0.6


def run(options: argparse.Namespace) -> int:
    page = None if options.html is None else destination(options.html, "--html")
    ball = Sphere(_RADIUS, pose=(0, 0, 0.15), mass=_MASS)
    try:
        holder, grasp = "A four-finger hand holds", Hand.load("four_finger").close_on(ball, mu=_MU)
    except ImportError as error:
        note(f"this demo has no hand and no joint torques, because {error}")
        holder, grasp = "Three fingertips hold", _tripod(ball)
    title = f"{holder} a {_MASS:g} kg ball, {2000 * _RADIUS:g} mm across, with friction {_MU:g}"
    solution = grasp.solve(weight(ball.mass))
    report.show(solution, title)
    if page is not None:
        viz.save(solution, page, title=title)
        say(f"\nOpen {page} in a browser to see it in 3D.")
    return exits.of([solution.status])


def _tripod(ball: Sphere) -> Grasp:
    contacts = []
    for name, degrees in (("thumb", 0), ("index", 135), ("middle", 225)):
        inward = (-math.cos(math.radians(degrees)), -math.sin(math.radians(degrees)), 0.0)
        position = ball.center_of_mass - [ball.radius * part for part in inward]
        contacts.append(Contact(position, inward, _MU, name=name))
    return Grasp(contacts, center=ball.center_of_mass, shape=ball)
