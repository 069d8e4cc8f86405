"""Solve a batch on a Dask cluster. It needs the extra `cluster`.

This cluster is local and on loopback. For a real one, give `Client` its scheduler's address.
"""

import numpy as np
from distributed import Client, LocalCluster

import graspopt as go


def main():
    radial = np.random.default_rng(0).normal(size=(50_000, 4, 3))
    radial /= np.linalg.norm(radial, axis=2, keepdims=True)
    grasps = (0.04 * radial, -radial, 0.6, go.weight(0.5))
    here = go.solve_batch(*grasps)

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **loopback) as cluster, Client(cluster) as client:
        there = go.solve_batch(*grasps, executor=client, progress=True)

    print(there)
    print("The same as on this machine:", np.array_equal(there.forces, here.forces, equal_nan=True))


if __name__ == "__main__":
    main()
