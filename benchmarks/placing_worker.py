"""Closes hands in random places for `benchmarks.plan_speed`, with the graspopt on the path."""

import json
import sys
import time
import warnings

import numpy as np
from scipy.spatial.transform import Rotation

import graspopt as go

JITTER = 0.01  # m


def _closings(hand, middle, opened, mesh, mu, seconds):
    """The CPU time, and the closings that have three contacts and can carry the weight."""
    rng, kept, start = np.random.default_rng(0), [], time.process_time()
    while time.process_time() - start < seconds:
        base = np.eye(4)
        base[:3, :3] = Rotation.random(None, rng).as_matrix()
        base[:3, 3] = mesh.center_of_mass + rng.normal(0, JITTER, 3) - base[:3, :3] @ middle
        try:
            grasp = hand.close_on(mesh, opened, mu=mu, base=base)
        except go.InputError:
            continue
        if len(grasp.contacts) > 2 and grasp.solve(go.weight(mesh.mass)).ok:
            kept.append((base.tolist(), grasp.hand.q.tolist()))
    return time.process_time() - start, kept


def serve():
    """Say which package was imported, and then answer each request with a time and the poses."""
    print(json.dumps(go.__file__), flush=True)
    warnings.simplefilter("ignore")
    hands = {}
    for line in sys.stdin:
        file, effort, middle, opened, scan, mass, mu, seconds = json.loads(line)
        if file not in hands:
            is_bundled = not file.endswith(".urdf")
            hands[file] = (go.Hand.load if is_bundled else go.Hand.from_urdf)(file, effort=effort)
        mesh = go.shapes.Mesh.from_file(scan, mass=mass)
        print(json.dumps(_closings(hands[file], middle, opened, mesh, mu, seconds)), flush=True)


if __name__ == "__main__":
    serve()
