"""Closes hands on meshes for `benchmarks.meshes`, with whichever graspopt is on the path."""

import json
import sys
import time
import warnings

import numpy as np
from scipy.spatial.transform import Rotation

import graspopt as go

POSES = 4


def _prepared(hand, between, files):
    hand = go.Hand.from_urdf(hand) if hand.endswith(".urdf") else go.Hand.load(hand)
    cases = []
    for seed, mesh in enumerate(map(go.shapes.Mesh.from_file, files)):
        for turn in Rotation.random(POSES, seed).as_matrix():
            base = np.eye(4)
            base[:3, :3], base[:3, 3] = turn, mesh.center_of_mass - turn @ between
            cases.append((hand, mesh, base))
    return cases


def _closed(hand, mesh, base):
    """The CPU time, and the joints of the closed hand or None where it starts inside."""
    start = time.process_time()
    try:
        q = hand.close_on(mesh, mu=0.5, base=base).hand.q.tolist()
    except go.InputError:
        q = None
    return time.process_time() - start, q


def serve():
    """Say which package was imported, and then close once in each pose for each request."""
    print(json.dumps(go.__file__), flush=True)
    warnings.simplefilter("ignore")
    prepared = {}
    for line in sys.stdin:
        if line not in prepared:
            prepared[line] = _prepared(*json.loads(line))
        print(json.dumps([_closed(*case) for case in prepared[line]]), flush=True)


if __name__ == "__main__":
    serve()
