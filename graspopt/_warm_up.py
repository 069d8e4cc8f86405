"""Small examples that between them call every kernel, with every type that it is ever given.

A new kernel needs a line here: the tests fail if anything compiles after `graspopt compile`.
"""

import itertools
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np

from graspopt import cones, quality, shapes, sim, solver
from graspopt._compile.hooks import cached_files
from graspopt._inputs import Array
from graspopt._mujoco.library import mujoco
from graspopt.errors import GraspWarning
from graspopt.grasp import Contact, Grasp, Tracker, any_gravity, solve_batch, weight
from graspopt.grasp.problem.updates import write_hand
from graspopt.grasp.solve import methods
from graspopt.hand import Hand, HandPose
from graspopt.planning import plan

_TRIPOD = np.array([(0.03, 0, 0), (-0.015, 0.026, 0), (-0.015, -0.026, 0)])
_CORNERS = np.array([(x, y, z) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)]) * 0.03
_SIDES = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
_FACES = np.array([half for a, b, c, d in _SIDES for half in ((a, b, c), (a, c, d))])
_IN_HAND = (0, 0, 0.15)
_TONGS = """
<mujoco>
  <default><joint type="slide" range="0 0.03" stiffness="1"/><geom size="0.01"/></default>
  <worldbody>
    <body name="left" pos="-0.0399 0 0"><joint name="left" axis="1 0 0"/><geom/></body>
    <body name="right" pos="0.0399 0 0"><joint name="right" axis="-1 0 0"/><geom/></body>
    {other}
  </worldbody>
  <tendon>
    <fixed name="cord"><joint joint="left" coef="0.5"/><joint joint="right" coef="0.5"/></fixed>
  </tendon>
  <actuator>{actuators}</actuator>
</mujoco>"""
_BALL = '<body name="ball"><freejoint/><geom size="0.03"/></body>'
_ON_A_SPRING = '<body pos="0 0.1 0"><joint name="idle"/><geom/></body>'
_DRIVES = (
    '<position tendon="cord" kp="200" ctrlrange="0 0.03" forcerange="0 100"/>',
    '<position joint="left" kp="200" ctrlrange="0 0.03"/>'
    '<position joint="right" kp="200" ctrlrange="0 0.03"/>',
)


def _forces() -> None:
    methods.load_all()
    contacts = [Contact(point, -point, 0.5, torsion=0.005) for point in _TRIPOD]
    for grasp in (Grasp.from_arrays(_TRIPOD, -_TRIPOD, 0.5, max_force=20), Grasp(contacts)):
        quality.gradient(grasp.solve(weight(1)))
        quality.force_jacobian(grasp.solve(weight(1)))
        grasp.solve(weight(1), method="barrier")
        grasp.closest(weight(100))
        Tracker(grasp, best_effort=True).step(weight(1), positions=_TRIPOD)
    solve_batch([_TRIPOD] * 2, [-_TRIPOD] * 2, 0.5, weight(1), max_force=20)
    # As a tracker does for a hand of another library, here with no contacts and no joints.
    no_hand = np.zeros(0, np.intp), np.zeros((0, 3)), np.zeros((0, 6, 0)), np.zeros(0)
    write_hand(np.zeros(0), 0, 0, *no_hand)


def _grip(grasp: Grasp) -> None:
    for mass in (0.1, 500):
        grasp.grip(any_gravity(mass), gains=4.0).explain()


def _grips() -> None:
    _grip(Hand.load("four_finger").close_on(shapes.Sphere(0.035, pose=_IN_HAND), mu=0.6))


def _meshes() -> None:
    overlapping = np.vstack([_CORNERS, _CORNERS + 0.02]), np.vstack([_FACES, _FACES + 8])
    hollow = np.vstack([_CORNERS, _CORNERS / 2]), np.vstack([_FACES, _FACES[:, ::-1] + 8])
    for vertices, faces in (overlapping, hollow):
        shapes.Mesh(vertices, faces).signed_distance([0, 0, 1])


def _programs() -> None:
    cone = cones.Circular(3, 0.5)
    others = cones.Exponential(), cones.Geometric(3), cones.POrder(3, 3.0), cones.Power([0.3, 0.7])
    for each in (cone, *others):
        each.project(np.arange(each.dim) - 1.0)
    solver.solve(solver.ConeProgram.standard([1, 0, 0], [[0, 1, 0], [0, 0, 1]], [3, 4], cone))
    solver.solve(solver.ConeProgram([0], [[1], [-1]], [0, -1], cones.Nonnegative(2), [[1]]))
    for rows in (np.eye(299, 300) + np.eye(299, 300, 1), 1 + np.eye(30, 60)):  # sparse, and dense
        ones = np.ones(rows.shape[1])
        solver.solve(
            solver.ConeProgram.standard(ones, rows, rows @ ones, cones.Nonnegative(ones.size))
        )


def _metrics() -> None:
    grasp = Grasp.from_arrays(_TRIPOD, -_TRIPOD, 0.5)
    quality.force_closure(grasp)
    quality.epsilon(grasp)
    quality.volume(grasp, edges=3)


def _joints(grasp: Grasp) -> Array:
    return cast(HandPose, grasp.hand).q


def _follow(grasp: Grasp) -> None:
    grasp.solve(weight(0.1))
    _grip(grasp)
    Tracker(grasp).step(weight(0.1), q=_joints(grasp))


def _poses() -> None:
    cube = shapes.Mesh(_CORNERS, _FACES, pose=_IN_HAND)
    hand = Hand.load("four_finger")
    grasp = hand.close_on(cube, mu=0.6)
    hand.pose(_joints(grasp) + 0.1).collisions(cube)
    _follow(Grasp(grasp.contacts, hand=hand.pose(_joints(grasp))))


def _plans() -> None:
    plan(Hand.load("four_finger"), shapes.Sphere(0.03, mass=0.1), 1, mu=0.8, gains=5.0)


def _drives() -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "tongs.xml")
        for actuators, other in itertools.product(_DRIVES, ("", _ON_A_SPRING)):
            file.write_text(_TONGS.format(other=other, actuators=actuators))
            hand = Hand.from_mjcf(file)
            _follow(hand.close_on(shapes.Sphere(0.02), mu=0.5))
            hand.pose(np.zeros(len(hand.joints)))


def _simulation() -> None:
    for actuators in _DRIVES:
        model = mujoco().MjModel.from_xml_string(_TONGS.format(other=_BALL, actuators=actuators))
        data = mujoco().MjData(model)
        mujoco().mj_forward(model, data)
        held = sim.HeldBody(model, data, "ball")
        tracker = Tracker(held.grasp(), best_effort=True)
        held.controls(tracker.step(held.load(np.zeros(6)), grasp=held.grasp()).torques)
        held.measured()
        _grip(held.grasp())


ROUNDS: tuple[dict[str, Callable[[], None]], ...] = (
    {"forces": _forces, "grips": _grips, "meshes": _meshes},
    {
        "plans": _plans,
        "programs": _programs,
        "metrics": _metrics,
        "poses": _poses,
        "drives": _drives,
        "simulation": _simulation,
    },
)
"""The examples of one round share few new kernels, so processes can run them side by side."""


def run(example: Callable[[], None]) -> list[Path | None]:
    """Run an example, and return the cache's file for each kernel that this process has used.

    A kernel that could not be saved has None.

    Raises:
        ImportError: If the example needs a library that is not installed.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GraspWarning)
        example()
    return cached_files()
