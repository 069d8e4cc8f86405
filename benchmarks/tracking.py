"""A control loop, and a real hand with torque limits, against Clarabel."""

import functools
import gc
import time
import tracemalloc
from importlib.metadata import distribution

import clarabel
import numpy as np
import pinocchio as pin
from scipy import sparse

import graspopt as go
from benchmarks.report import Table, best_times
from benchmarks.workloads import (
    LOAD,
    ball_grasps,
    grasp_maps,
    local_forces,
    quiet_clarabel,
    require_agreement,
)

TICKS, LAPS, EFFORT, MU = 5000, 200, 0.7, 0.8
URDF = distribution("example-robot-data").locate_file(
    "cmeel.prefix/share/example-robot-data/robots/"
    "allegro_hand_description/urdf/allegro_right_hand.urdf"
)
_TIME = np.arange(TICKS)[:, None] * 1e-3
_SWING = np.sin(_TIME * (5, 7, 3, 4, 2, 6)) * (0.3, 0.2, 0.1, 0.005, 0.002, 0.003) * 9.81


def min_norm_solver(matrix, right, mu, joints):
    """Rows: the balance, each joint's two limits, and the cones. `matrix` has the first two."""
    count = len(mu)
    curvature = sparse.diags(np.column_stack([np.ones(count), mu**2, mu**2]).ravel(), format="csc")
    cones = [clarabel.ZeroConeT(6), clarabel.NonnegativeConeT(2 * joints)]
    cones += [clarabel.SecondOrderConeT(3)] * count
    rows = sparse.csc_matrix(np.vstack([matrix, -np.eye(3 * count)]))
    right = np.append(right, np.zeros(3 * count))
    arguments = (curvature, np.zeros(3 * count), rows, right, cones, quiet_clarabel())
    return arguments, clarabel.DefaultSolver(*arguments)


def _lap(tick, arguments):
    for each in arguments:
        tick(*each)


def _laps(tick, arguments):
    """The times of a million ticks, back and forth so that the load never jumps."""
    times = np.empty((LAPS, TICKS))
    gc.collect()
    for lap, laps in enumerate(times):
        for i, each in enumerate(arguments[:: -1 if lap % 2 else 1]):
            start = time.perf_counter()
            tick(*each)
            laps[i] = time.perf_counter() - start
    return times


def _endurance(tick, arguments):
    """The median, 99.9th percentile and worst tick in µs, and the kB that a million keep."""
    quantiles = np.quantile(_laps(tick, arguments), [0.5, 0.999, 1])
    tracemalloc.start()  # it sees numba's allocations too
    _laps(tick, arguments)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return *(f"{each * 1e6:.1f}" for each in quantiles), f"{kept / 1e3:.1f}"


def _compare(name, ours, theirs, objectives, arguments):
    require_agreement(1.0, [np.sqrt(2 * theirs(*each)) for each in arguments] / objectives, name)
    ticks = {"ours": ours, "theirs": theirs}
    times = best_times({key: functools.partial(_lap, f, arguments) for key, f in ticks.items()}, 20)
    ratio = times["theirs"] / times["ours"]
    means = (f"{times[key] / TICKS * 1e6:.1f}" for key in ticks)
    return (name, *means, f"{ratio:.1f}×", *_endurance(ours, arguments))


def _four_contacts():
    candidates, loads = zip(*ball_grasps(20, 4), strict=True), LOAD + _SWING
    arrays = next(each for each in candidates if go.solve_batch(*each, loads).ok.all())
    tracker = go.Tracker(go.Grasp.from_arrays(*arrays))
    _, solver = min_norm_solver(grasp_maps(*arrays), -LOAD, arrays[2], 0)
    arguments = [(load, [*-load, *[0.0] * 12]) for load in loads]
    objectives = np.array([tracker.step(load).objective for load in loads])

    def theirs(_load, right):
        solver.update(b=right)
        return solver.solve().obj_val

    return _compare(
        "4 contacts", lambda load, _: tracker.step(load).forces, theirs, objectives, arguments
    )


def allegro_grasp():
    """Its four fingertips on a ball."""
    hand = go.Hand.from_urdf(URDF, effort=EFFORT)
    q = dict.fromkeys(hand.joints, 0.0) | {f"joint_{i}.0": 0.8 for i in (2, 3, 6, 7, 10, 11, 15)}
    q |= {"joint_0.0": -0.1, "joint_8.0": 0.2, "joint_12.0": 1.39, "joint_13.0": 0.1}
    return hand.close_on(go.shapes.Sphere(0.04, pose=(0.085, 0.02, 0)), q, mu=MU)


class _PinocchioPeer:
    """The same tick as a user would write it: only the numbers that change are rewritten."""

    def __init__(self, grasp):
        self.model = model = pin.buildModelFromUrdf(str(URDF))
        self.order = [grasp.hand.joints.index(name) for name in model.names[1:]]
        self.center, self.frames, moves = grasp.center, [], []
        for i, contact in enumerate(grasp.contacts):
            link = model.frames[model.getFrameId(contact.link)]
            offset = np.linalg.inv(grasp.hand.link_pose(contact.link)) @ [*contact.position, 1]
            place = link.placement * pin.SE3(np.eye(3), offset[:3])
            frame = pin.Frame(str(i), link.parentJoint, place, pin.FrameType.OP_FRAME)
            self.frames.append(model.addFrame(frame))
            moves.append(np.isin(np.arange(1, 17), list(model.supports[link.parentJoint])))
        self.data, count = model.createData(), len(self.frames)
        self.forces = local_forces(np.array([c.normal for c in grasp.contacts]), np.full(count, MU))
        self.crosses = np.cross(np.eye(3)[None, None], self.forces[:, :, None])
        self.columns = np.zeros((count, 3, 38 + 3 * count))  # of A
        self.columns[..., :3] = self.forces
        self.columns[..., 38:] = -np.eye(3 * count).reshape(count, 3, -1)
        self.right = np.zeros(38 + 3 * count)
        self.fill(LOAD, grasp.hand.q[self.order])
        self.columns[..., 6:38] *= np.tile(moves, 2)[:, None]
        self.stored = np.flatnonzero(self.columns)
        matrix = self.columns.reshape(3 * count, -1).T[:38]
        self.arguments, self.solver = min_norm_solver(
            matrix, self.right[:38], np.full(count, MU), 16
        )

    def fill(self, load, q):
        model, data, columns = self.model, self.data, self.columns
        bias = pin.computeGeneralizedGravity(model, data, q)
        pin.computeJointJacobians(model, data, q)
        aligned = pin.LOCAL_WORLD_ALIGNED
        jacobians = np.array([pin.getFrameJacobian(model, data, f, aligned) for f in self.frames])
        arms = np.array([data.oMf[f].translation for f in self.frames]) - self.center
        columns[..., 3:6] = (arms[:, None, None] @ self.crosses)[:, :, 0]
        columns[..., 6:22] = self.forces @ jacobians[:, :3]
        columns[..., 22:38] = -columns[..., 6:22]
        self.right[:6], self.right[6:22], self.right[22:38] = -load, EFFORT - bias, EFFORT + bias

    def tick(self, load, _q, q):
        self.fill(load, q)
        self.solver.update(A=self.columns.ravel()[self.stored].tolist(), b=self.right.tolist())
        return self.solver.solve().obj_val


def _allegro(grasp):
    peer, tracker = _PinocchioPeer(grasp), go.Tracker(grasp)
    angles = grasp.hand.q + 0.02 * np.sin(_TIME * np.linspace(2, 6, 16))
    masses = np.geomspace(0.1, 10, 200)
    held = (
        all(
            tracker.step(m * (LOAD + s), q=q).ok
            for s, q in zip(_SWING[::10], angles[::10], strict=True)
        )
        for m in masses
    )
    loads = (LOAD + _SWING) * 0.98 * masses[list(held).index(False) - 1]
    solutions = [tracker.step(load, q=q) for load, q in zip(loads, angles, strict=True)]
    saturated = np.mean([np.abs(each.torques).max() > 0.999 * EFFORT for each in solutions])
    arguments = list(zip(loads, angles, angles[:, peer.order].copy(), strict=True))
    objectives = np.array([each.objective for each in solutions])
    name = f"Allegro, a joint saturated on {saturated:.0%} of ticks"
    return _compare(
        name, lambda load, q, _: tracker.step(load, q=q).torques, peer.tick, objectives, arguments
    )


def _allegro_from_cold(grasp):
    peer, rows = _PinocchioPeer(grasp), []
    masses = np.geomspace(0.1, 10, 400)
    heaviest = max(mass for mass in masses if grasp.solve(mass * LOAD).ok)
    for name, load in (
        ("No limit reached", 0.3 * heaviest * LOAD),
        ("At its limits", heaviest * LOAD),
    ):
        arguments = list(peer.arguments)
        arguments[3] = np.append(-load, arguments[3][6:])
        cost = clarabel.DefaultSolver(*arguments).solve().obj_val
        require_agreement(grasp.solve(load).objective, np.sqrt(2 * cost), "Clarabel")
        work = {
            "ours": lambda load=load: [grasp.solve(load).torques for _ in range(200)],
            "theirs": lambda a=arguments: [clarabel.DefaultSolver(*a).solve() for _ in range(200)],
        }
        ours, theirs = (each / 200 * 1e6 for each in best_times(work).values())
        rows.append((name, f"{ours:.1f}", f"{theirs:.0f}", f"{theirs / ours:.1f}×"))
    method = "`grasp.solve` with `min_norm`, 16 joints and 4 contacts, against ready-made matrices."
    header = ("Load", "graspopt, µs", "Clarabel, µs", "Ratio")
    return Table("The Allegro with torque limits", method, header, rows)


def run():
    grasp = allegro_grasp()
    plain, hand = _four_contacts(), _allegro(grasp)
    method = (
        "`Tracker.step` with `min_norm` under a load that swings smoothly, sampled at 1 kHz, "
        "against Clarabel updated in place. On the Allegro the joints move too, and the peer gets "
        "its kinematics from pinocchio. Times are in µs. The last four columns are the "
        "tracker's, over a million ticks; the worst is set by the operating system."
    )
    header = ("Grasp", "Tracker", "Peer", "Ratio", "Median", "99.9%", "Worst", "Memory kept, kB")
    return [
        _allegro_from_cold(grasp),
        Table("A control loop", method, header, [plain, hand]),
    ]
