"""`HandPose.collisions` against pinocchio's check of the same pairs."""

import time
import warnings

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

import graspopt as go
from benchmarks.closings import AVAILABLE, SETUPS, hand_named
from benchmarks.meshes import SCANS, coal_mesh
from benchmarks.report import Table, best_times
from graspopt.hand.closing.proximity import pieces_of
from graspopt.hand.closing.self_pairs import self_pairs
from graspopt.hand.hand import mechanism_of

POSES = 12
TABLE = go.shapes.Box((1, 1, 0.02), pose=(0, 0, -0.3))


def _closed_poses(name, scan):
    found = []
    for turn in Rotation.random(20 * POSES, 0).as_matrix():
        base = np.eye(4)
        base[:3, :3], base[:3, 3] = turn, scan.center_of_mass - turn @ SETUPS[name].middle
        try:
            found.append(hand_named(name).close_on(scan, mu=0.5, base=base).hand)
        except go.InputError:
            continue
        if len(found) == POSES:
            break
    return found


def _pinocchio_check(pose, others):
    mechanism, x = mechanism_of(pose)
    pieces, kinematics, model = pieces_of(mechanism), mechanism.kinematics, pin.Model()
    for joint, parent in zip(kinematics.joints, kinematics.parents[1:], strict=True):
        place = joint.placement if parent else pose.base @ joint.placement
        model.addJoint(parent, pin.JointModelRevoluteUnaligned(joint.axis), pin.SE3(place), "")
    solids = [
        (joint, place if joint else pose.base @ place, solid)
        for joint, place, solid in zip(pieces.carriers, pieces.poses, pieces.solids, strict=True)
    ]
    geometry, count = pin.GeometryModel(), len(solids)
    for i, (joint, place, solid) in enumerate([*solids, *others]):
        geometry.addGeometryObject(pin.GeometryObject(str(i), joint, pin.SE3(place), solid))
    outer = [(i, count + j) for i in range(count) for j in range(len(others))]
    for pair in [*self_pairs(mechanism).tolist(), *outer]:
        geometry.addCollisionPair(pin.CollisionPair(*pair))
    data, placed, q = model.createData(), geometry.createData(), mechanism.coordinates.expand(x)
    return lambda: pin.computeCollisions(model, data, geometry, placed, q, False)


def _row(name, scan):
    others = [(0, scan.pose, coal_mesh(scan)), (0, TABLE.pose, coal.Box(*TABLE.size))]
    poses = _closed_poses(name, scan)
    checks = [_pinocchio_check(pose, others) for pose in poses]
    work = {
        "ours": lambda: [bool(pose.collisions(scan, [TABLE])) for pose in poses],
        "pinocchio": lambda: [check() for check in checks],
    }
    same = np.equal(work["ours"](), work["pinocchio"]()).sum()
    ours, theirs = (
        1e3 * each / len(poses) for each in best_times(work, clock=time.process_time).values()
    )
    return [
        name,
        f"{ours:.2f}",
        f"{theirs:.2f}",
        f"{theirs / ours:.1f}×",
        f"{same} of {len(poses)}",
    ]


def run():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", go.GraspWarning)
        scans = [go.shapes.Mesh.from_file(file) for file in SCANS if "lemon" in file.name]
        names = [name for name in ("four_finger", "Allegro", "LEAP") if name in AVAILABLE]
        rows = [_row(name, scan) for scan in scans for name in names]
    method = (
        "`pose.collisions` of a hand that has closed on the YCB lemon from random sides, with a "
        "box as an obstacle, in CPU time. pinocchio's `computeCollisions` is given the same convex "
        "parts and pairs; it does not find a part that is wholly inside the scan."
    )
    header = ["Hand", "ms a pose", "pinocchio", "Ratio", "Same verdict"]
    return [Table("Collisions of a pose", method, header, rows)]
