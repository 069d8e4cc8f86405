"""Grasps to draw."""

import importlib.util
import math

import numpy as np
import pytest

import graspopt as go
from graspopt import shapes

HOSTILE = "</script><b>"

needs_hands = pytest.mark.skipif(
    importlib.util.find_spec("pinocchio") is None, reason="pinocchio is not installed"
)


def pinch(mu=(0.8, 0.2), *, at=(0, 0, 0), half=0.03, names=("left", "right"), **options):
    at = np.asarray(at, float)
    x = np.eye(at.size)[0]
    sides = zip((-1, 1), mu, names, strict=True)
    contacts = [
        go.Contact(at + side * half * x, -side * x, friction, name=name, **options)
        for side, friction, name in sides
    ]
    return go.Grasp(contacts, center=at)


def every_law():
    """A contact of each kind on a cube."""
    return go.Grasp(
        [
            go.Contact((0.03, 0, 0), (-1, 0, 0), (0.8, 0.3), tangent=(0, 1, 1), name=HOSTILE),
            go.Contact((-0.03, 0, 0), (1, 0, 0), 0.5, norm=1, name="pyramid"),
            go.Contact((0, 0.03, 0), (0, -1, 0), 0.4, norm="inf", name="box"),
            go.Contact((0, -0.03, 0), (0, 1, 0), 0.5, torsion=0.02, name="soft"),
            go.Contact((0, 0, -0.03), (0, 0, 1), 0, max_force=3, name="slick"),
            go.Contact((0, 0, 0.03), (0, 0, -1), 2.5, norm=3, min_force=1, name="cubic"),
        ]
    )


def ball_in_hand(name="four_finger", effort=None, **options):
    ball = shapes.Sphere(0.04, pose=(0, 0, 0.15))
    return go.Hand.load(name, effort=effort).close_on(ball, mu=0.6, **options)


def swaying(time):
    return np.array([0.5 * math.sin(6 * time), 0.3 * math.cos(5 * time), -2.0, 0, 0, 0])


class Slider:
    """A posed hand of another library: one joint that slides the link "jaw" along x."""

    joints = ("slide",)
    bias = np.zeros(1)

    def __init__(self, effort=50.0):
        self.effort = np.array([effort])

    def jacobians(self, links, positions):
        result = np.zeros((len(links), 6, 1))
        result[:, 0, 0] = [link == "jaw" for link in links]
        return result


def vice(hand):
    contacts = [
        go.Contact((-0.03, 0, 0), (1, 0, 0), 0.5, link="jaw"),
        go.Contact((0.03, 0, 0), (-1, 0, 0), 0.5, link="frame"),
    ]
    return go.Grasp(contacts, hand=hand)
