"""The forward and backward passes in PyTorch and JAX, against cvxpylayers."""

import functools
import os
import time

os.environ["RAYON_NUM_THREADS"] = "1"  # Moreau's

import cvxpy as cp
import jax
import numpy as np
import torch
from cvxpylayers.torch import CvxpyLayer

import graspopt.jax
import graspopt.torch
from benchmarks.report import Table, best_times
from benchmarks.workloads import LOAD, ball_grasps, require_agreement

CONTACTS, COUNTS, SLOW_COUNT = 5, (64, 1024, 4096), 64
_MOREAU = {"direct_solve_method": "qdldl"}  # without equilibration, its slopes are wrong
_DIFFCP = {"n_jobs_forward": 1, "n_jobs_backward": 1, "mode": "dense", "solve_method": "Clarabel"}
PEERS = {"MOREAU": {"device": "cpu", "ipm_settings": _MOREAU}, "DIFFCP": _DIFFCP}


def _layer(solver, settings):
    """From the grasp map, μ and the load to the forces, as (fₙ, f₁, f₂) for each contact."""
    parts = cp.Variable((CONTACTS, 3))
    parameters = [cp.Parameter((6, 3 * CONTACTS)), cp.Parameter(CONTACTS), cp.Parameter(6)]
    matrix, mu, load = parameters
    cones = cp.SOC(cp.multiply(mu, parts[:, 0]), parts[:, 1:], axis=1)
    balance = matrix @ cp.vec(parts, order="C") + load == 0
    problem = cp.Problem(cp.Minimize(cp.sum_squares(parts)), [balance, cones])
    return CvxpyLayer(problem, parameters, [parts], solver=solver, solver_args=settings)


def _frames_and_maps(positions, normals):
    normals = normals / normals.norm(dim=-1, keepdim=True)
    first = torch.linalg.cross(normals, normals.new_tensor([[(0.36, 0.48, 0.8)]]))
    first = first / first.norm(dim=-1, keepdim=True)
    frames = torch.stack([normals, first, torch.linalg.cross(normals, first)], dim=-2)
    wrenches = torch.cat([frames, torch.linalg.cross(positions[:, :, None], frames)], dim=-1)
    return frames, wrenches.flatten(1, 2).mT


def _leaves(arrays):
    return [torch.as_tensor(array).detach().contiguous().requires_grad_() for array in arrays]


def _ours(leaves, seeds):
    forces = graspopt.torch.solve(*leaves, threads=1).forces
    return forces, torch.autograd.grad(forces, leaves, seeds)


def _ours_in_jax(arrays, seeds):
    @jax.jit
    def both(seeds, *arrays):
        forces, pull_back = jax.vjp(lambda *a: graspopt.jax.solve(*a, threads=1).forces, *arrays)
        return forces, pull_back(seeds)

    placed = jax.device_put([seeds.numpy(), *arrays])
    return lambda: jax.block_until_ready(both(*placed))


def _theirs(layer, arrays, seeds):
    """Both passes on ready-made matrices, after a check of their forces and slopes against ours."""
    leaves = _leaves(arrays)
    frames, maps = _frames_and_maps(*leaves[:2])
    forces = torch.einsum("bki,bkij->bkj", layer(maps, *leaves[2:])[0], frames)
    found = (forces, *torch.autograd.grad(forces, leaves, seeds))
    forces, slopes = _ours(leaves, seeds)
    for ours, theirs in zip((forces, *slopes), found, strict=True):
        errors = (ours - theirs).flatten(1).norm(dim=1) / (ours.flatten(1).norm(dim=1) + 1e-3)
        require_agreement(1.0, 1 + errors.detach().quantile(0.9).item(), "cvxpylayers", 1e-2)
    ready = _leaves([maps, *leaves[2:]])
    return lambda: torch.autograd.grad(layer(*ready)[0], ready, seeds)


def run():
    torch.set_num_threads(1)
    jax.config.update("jax_enable_x64", True)
    layers, rows = {name: _layer(name, settings) for name, settings in PEERS.items()}, []
    for count in COUNTS:
        arrays = [*ball_grasps(count, CONTACTS), np.tile(LOAD, (count, 1))]
        seeds = torch.tensor(np.random.default_rng(0).normal(size=(count, CONTACTS, 3)))
        work = {
            "torch": functools.partial(_ours, _leaves(arrays), seeds),
            "jax": _ours_in_jax(arrays, seeds),
            "MOREAU": _theirs(layers["MOREAU"], arrays, seeds),
        }
        if count <= SLOW_COUNT:
            work["DIFFCP"] = _theirs(layers["DIFFCP"], arrays, seeds)
        each = {name: 1e6 * t / count for name, t in best_times(work, 3, time.process_time).items()}
        ours = (f"{each[n]:.1f} ({each['MOREAU'] / each[n]:.0f}×)" for n in ("torch", "jax"))
        slow = f"{each['DIFFCP']:,.0f}" if "DIFFCP" in each else ""
        rows.append((f"{count:,}", *ours, f"{each['MOREAU']:,.0f}", slow))
    method = (
        f"µs of CPU time a grasp for both passes, on one thread: the `min_norm` forces of "
        f"{CONTACTS} contacts, and a loss's slopes in the positions, normals, μ and loads. "
        "cvxpylayers runs in PyTorch and gets ready-made grasp maps. The ratios are to its quicker "
        "solver, Moreau, in its quickest settings; its default solver is diffcp. Forces and slopes "
        "are checked to agree within 1% on nine grasps of ten."
    )
    header = (
        "Grasps",
        "`graspopt.torch`",
        "`graspopt.jax`, in `jit`",
        "With Moreau",
        "With diffcp",
    )
    return [Table("Beside cvxpylayers", method, header, rows)]
