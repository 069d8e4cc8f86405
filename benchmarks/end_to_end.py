"""From joint angles to torques, against Clarabel's solve alone."""

import time
from typing import NamedTuple

import clarabel
import numpy as np

import graspopt as go
from benchmarks.report import Table, best_times
from benchmarks.tracking import min_norm_solver
from benchmarks.workloads import grasp_maps, local_forces, require_agreement

COUNT = 40


class Case(NamedTuple):
    """What a user has in hand. `offsets` are the positions in their links' frames."""

    q: np.ndarray
    links: list
    positions: np.ndarray
    offsets: np.ndarray
    normals: np.ndarray
    mu: float
    center: np.ndarray
    load: np.ndarray


def _cases(hand):
    """Closings on balls with 4 contacts, each under the largest load that it holds in some way."""
    rng, cases = np.random.default_rng(0), []
    while len(cases) < COUNT:
        ball = go.shapes.Sphere(rng.uniform(0.028, 0.037), pose=rng.normal((0, 0, 0.15), 0.002))
        grasp = hand.close_on(ball, mu=(mu := rng.uniform(0.5, 1)))
        way = rng.normal(size=6) * np.repeat([1, 0.01], 3)
        if len(grasp.contacts) == 4 and 0 < (most := go.quality.max_load(grasp, way)) < np.inf:
            links = [contact.link for contact in grasp.contacts]
            positions, normals = np.array(
                [(c.position, c.normal) for c in grasp.contacts]
            ).swapaxes(0, 1)
            frames = np.array([grasp.hand.link_pose(link) for link in links])
            offsets = np.einsum("ki,kij->kj", positions - frames[:, :3, 3], frames[:, :3, :3])
            q, center = grasp.hand.q, grasp.center
            cases.append(Case(q, links, positions, offsets, normals, mu, center, most * way))
    return cases


def with_contacts(hand, case):
    contacts = [
        go.Contact(position, normal, case.mu, link=link)
        for position, normal, link in zip(case.positions, case.normals, case.links, strict=True)
    ]
    return go.Grasp(contacts, center=case.center, hand=hand.pose(case.q))


def on_links(hand, case):
    pose = hand.pose(case.q)
    contacts = [
        pose.contact(link, offset, normal, case.mu)
        for offset, normal, link in zip(case.offsets, case.normals, case.links, strict=True)
    ]
    return go.Grasp(contacts, center=case.center, hand=pose)


def from_arrays(hand, case):
    where = {"center": case.center, "hand": hand.pose(case.q), "link": case.links}
    return go.Grasp.from_arrays(case.positions, case.normals, case.mu, **where)


def _for_clarabel(hand, case):
    pose, mu = hand.pose(case.q), np.full(4, case.mu)
    jacobians = pose.jacobians(case.links, case.positions)[:, :3]
    rows = np.concatenate(local_forces(case.normals, mu) @ jacobians).T
    matrix = np.vstack([grasp_maps(case.positions - case.center, case.normals, mu), rows, -rows])
    right = np.concatenate([-case.load, pose.effort - pose.bias, pose.effort + pose.bias])
    return min_norm_solver(matrix, right, mu, len(rows))


def _row(name, build, hand, cases):
    arguments, solvers = zip(*(_for_clarabel(hand, case) for case in cases), strict=True)
    ours = [build(hand, case).solve(case.load).objective for case in cases]
    require_agreement(
        1.0, np.sqrt([2 * each.solve().obj_val for each in solvers]) / ours, "Clarabel"
    )
    work = {
        "ours": lambda: [build(hand, case).solve(case.load).torques for case in cases],
        "whole": lambda: [clarabel.DefaultSolver(*each).solve() for each in arguments],
        "set up": lambda: [each.solve() for each in solvers],
    }
    ours, whole, set_up = (1e6 * t / COUNT for t in best_times(work, 25, time.thread_time).values())
    return name, f"{ours:.0f}", f"{whole:.0f}", f"{whole / ours:.2f}×", f"{set_up / ours:.2f}×"


def run():
    hand = go.Hand.load("four_finger")
    cases = _cases(hand)
    half, most = (
        [each._replace(load=share * each.load) for each in cases] for share in (0.5, 0.95)
    )
    rows = [
        _row("4 `Contact`s", with_contacts, hand, half),
        _row("4 `Contact`s, at 95% of the largest load", with_contacts, hand, most),
        _row("4 calls of `pose.contact`", on_links, hand, half),
        _row("`Grasp.from_arrays`", from_arrays, hand, half),
    ]
    method = (
        f"`hand.pose`, the contacts, `Grasp`, `solve` and `.torques`, on {COUNT} closings of the "
        "16-joint hand at half their largest load, in CPU time. That includes every check of the "
        "inputs, and the one for flipped normals. Clarabel gets ready-made matrices and its "
        "quickest settings, and does no kinematics. The last column leaves out its set-up too."
    )
    header = ("Contacts", "graspopt, µs", "Clarabel, µs", "Ratio", "Against `solver.solve()`")
    return [Table("From joint angles to torques", method, header, rows)]
