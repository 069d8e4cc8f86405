import _thread
import importlib.util
import math
import os
import pickle
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from operator import attrgetter

import numpy as np
import pytest

import graspopt as go
from benchmarks.random_grasps import OBJECTIVES, random_case
from benchmarks.reference import clarabel_answer
from benchmarks.workloads import LOAD, ball_grasps
from tests.grasp.scenes import down

PINCH = [(0.03, 0, 0), (-0.03, 0, 0)], [(-1, 0, 0), (1, 0, 0)]


def padded(cases):
    """The cases' grasps, and the arguments of a batch of them with NaN in every unused place."""
    grasps = [case.scaled()[0] for case in cases]
    shapes = {"positions": (3,), "normals": (3,), "mu": (2,), "tangent": (3,), "jacobians": (6, 12)}
    shapes |= dict.fromkeys(("torsion", "min_force", "max_force"), ())
    arrays = {name: np.full((len(cases), 12, *shape), np.nan) for name, shape in shapes.items()}
    arrays |= {"mask": np.zeros((len(cases), 12), bool), "norm": np.full((len(cases), 12), 2.0)}
    arrays |= {"bias": np.zeros((len(cases), 12)), "effort": np.full((len(cases), 12), math.inf)}
    for b, grasp in enumerate(grasps):
        joints = len(grasp.hand.joints)
        arrays["bias"][b, :joints], arrays["effort"][b, :joints] = (
            grasp.hand.bias,
            grasp.hand.effort,
        )
        for i, contact in enumerate(grasp.contacts):
            jacobian = np.pad(grasp.hand.matrices[i], ((0, 0), (0, 12 - joints)))
            own = {"positions": contact.position, "normals": contact.normal, "mask": True}
            own |= {"tangent": contact.frame[1], "jacobians": jacobian}
            for name in {*shapes, "mask", "norm"}:
                arrays[name][b, i] = own[name] if name in own else getattr(contact, name)
    return grasps, {**arrays, "loads": np.array([case.load for case in cases])}


@pytest.fixture(scope="module")
def mixed():
    return padded([case for case in map(random_case, range(300)) if case.hand is not None])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_model_and_objective_agrees_with_clarabel(mixed, objective):
    grasps, arrays = mixed
    batch = go.solve_batch(**arrays, objective=objective)
    assert {"optimal", "infeasible"} <= set(batch.status) <= {"optimal", "infeasible", "unbounded"}
    for b, grasp in enumerate(grasps):
        status, value = clarabel_answer(grasp, arrays["loads"][b], objective)
        single = grasp.solve(arrays["loads"][b], objective=objective)
        assert batch.status[b] == single.status == (status or single.status)
        count = len(grasp.contacts)
        if not single.ok:
            assert np.isnan(batch.forces[b]).all()
            assert np.isnan(batch.torques[b]).all()
            continue
        expected = value if status and single.objective else single.objective
        assert batch.objective[b] == pytest.approx(expected, rel=1e-6, abs=1e-7)
        assert not batch.forces[b, count:].any()
        if objective == "min_norm":
            close = {"abs": 1e-6 * single.objective}
            assert batch.forces[b, :count] == pytest.approx(single.forces, **close)
            assert batch.spins[b, :count] == pytest.approx(single.spins, abs=1e-4)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_an_answer_is_the_same_to_the_bit_among_any_neighbours(mixed, objective):
    arrays = mixed[1]
    order = np.random.default_rng(0).permutation(len(arrays["loads"]))[:-3]
    whole = go.solve_batch(**arrays, objective=objective, threads=1)
    shuffled = {name: array[order] for name, array in arrays.items()}
    part = go.solve_batch(**shuffled, objective=objective, threads=3)
    assert np.array_equal(part.forces, whole.forces[order], equal_nan=True)
    assert np.array_equal(part.iterations, whole.iterations[order])


def test_one_grasp_under_many_loads():
    weights = np.logspace(-9, 12, 3001)
    batch = go.solve_batch(*PINCH, 0.5, np.outer(weights, down(1)))
    assert batch.normal_forces / weights[:, None] == pytest.approx(1, rel=1e-7)
    assert batch.friction_use == pytest.approx(1, rel=1e-7)
    assert repr(batch) == "Batch(3,001 grasps, min_norm, 3,001 optimal)"


def test_friction_and_centers_broadcast():
    mu = np.array([[0.1], [0.25], [0.5]])
    centers = [(0, 0, 0), (0, 0, 0), (0, 0.01, 0)]
    batch = go.solve_batch(*PINCH, mu, down(1), centers=centers, objective="min_total")
    assert batch.objective == pytest.approx([10, 4, math.inf])
    assert batch.ok.tolist() == [True, True, False]
    assert abs(batch.escape[2, 3]) == pytest.approx(1, abs=1e-3)
    assert np.array_equal(pickle.loads(pickle.dumps(batch)).objective, batch.objective)


def test_a_planar_batch():
    positions, normals = (np.array(each)[:, :2] for each in PINCH)
    batch = go.solve_batch(positions, normals, [0.8, 0.2], [(0, -1, 0), (0, -2, 0)])
    assert batch.forces[:, 1] == pytest.approx(np.array([[2.5, 0.5], [5, 1]]))


def test_no_grasps_and_no_contacts():
    assert go.solve_batch(np.zeros((0, 4, 3)), np.zeros((0, 4, 3)), 1, LOAD).forces.shape == (
        0,
        4,
        3,
    )
    batch = go.solve_batch(*PINCH, 0.5, [down(1), down(0)], mask=[False, False])
    assert batch.status.tolist() == ["infeasible", "optimal"]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("mu", -0.4, "grasp 2500, contact 1: mu is -0.4"),
        ("normals", 0.0, "grasp 2500, contact 1: normal"),
        ("positions", math.nan, "grasp 2500, contact 1: position"),
        ("loads", math.inf, "grasp 2500: loads holds inf"),
    ],
)
def test_a_bad_number_is_named_by_its_grasp(name, value, message):
    arrays = dict(zip(("positions", "normals", "mu"), ball_grasps(3000, 4), strict=True))
    arrays["loads"] = np.tile(LOAD, (3000, 1))
    arrays[name][2500, 1] = value
    with pytest.raises(go.InputError, match=message):
        go.solve_batch(**arrays)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_of_many_bad_numbers_the_first_is_named_on_any_number_of_threads(threads):
    loads = np.tile(LOAD, (60_000, 1))
    loads[21_000::1000, 0] = math.nan
    with pytest.raises(go.InputError, match="grasp 21000: loads"):
        go.solve_batch(*PINCH, 0.5, loads, threads=threads)


@pytest.mark.parametrize(
    "stored",
    [
        lambda a: a.astype(">f8"),
        lambda a: a.astype(np.longdouble),
        np.asfortranarray,
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: np.frombuffer(b"x" + a.tobytes(), offset=1).reshape(a.shape),
    ],
    ids=["big-endian", "long", "fortran", "strided", "unaligned"],
)
def test_arrays_are_read_however_they_are_stored_and_left_as_they_were(stored):
    arrays = ball_grasps(50, 5)
    given = [stored(array) for array in arrays]
    writable = [array.flags.writeable for array in (*arrays, *given)]
    forces = go.solve_batch(*given, LOAD).forces
    assert np.array_equal(forces, go.solve_batch(*arrays, LOAD).forces)
    assert [array.flags.writeable for array in (*arrays, *given)] == writable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mu": np.ones(7)}, "mu has shape"),
        ({"loads": np.ones((4, 3))}, "loads has shape"),
        ({"mask": np.ones((5, 2))}, "mask has shape"),
        ({"mask": [0.5, 1]}, "mask"),
        ({"threads": 0}, "threads"),
        ({"norm": 3}, "norm"),
        ({"effort": 1}, "jacobians"),
        ({"objective": "min_effort"}, "hand"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(go.InputError, match=message):
        go.solve_batch(*PINCH, **{"mu": 0.5, "loads": np.ones((4, 6)), **options})


def test_memory_mapped_input_is_never_read_whole(tmp_path):
    arrays = [np.tile(a, (100,) + (1,) * (a.ndim - 1)).astype("f4") for a in ball_grasps(1000, 5)]
    for i, array in enumerate(arrays):
        np.save(tmp_path / f"{i}.npy", array)
    mapped = [np.load(tmp_path / f"{i}.npy", mmap_mode="r") for i in range(3)]
    tracemalloc.start()
    batch = go.solve_batch(*mapped, LOAD, objective="min_total", threads=2)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak - kept < 6e6  # the input alone would be 28 MB as float64
    assert np.array_equal(batch.forces[:1000], batch.forces[-1000:])


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_batch_and_its_threads(threads):
    positions, normals, mu = (array[0] for array in ball_grasps(1, 5))
    before = threading.active_count()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        go.solve_batch(
            positions, normals, mu, np.broadcast_to(LOAD, (5_000_000, 6)), threads=threads
        )
    timer.join()
    assert threading.active_count() == before


def test_progress_is_drawn_only_when_asked_for(capfd):
    go.solve_batch(*PINCH, 0.5, np.ones((10, 6)))
    assert capfd.readouterr() == ("", "")
    go.solve_batch(*PINCH, 0.5, np.ones((10, 6)), progress=True)
    assert "10/10" in capfd.readouterr().err


@pytest.mark.parametrize(
    "make", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))]
)
def test_an_executor_gives_the_same_bits(make):
    arrays = ball_grasps(25_000, 5)
    with make(2) as executor:
        there = go.solve_batch(*arrays, LOAD, objective="min_total", executor=executor)
    assert np.array_equal(there.forces, go.solve_batch(*arrays, LOAD, objective="min_total").forces)


def test_a_dask_cluster_gives_the_same_bits_though_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    arrays = ball_grasps(120_000, 5)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        victim, executor, killed = min(client.run(os.getpid).values()), client.get_executor(), []

        class Killer:
            submitted = 0

            def submit(self, *task):
                self.submitted += 1
                if self.submitted == 7:  # with 4 in flight, some are done and some are running
                    killed.append(os.kill(victim, 9))
                return executor.submit(*task)

        there = go.solve_batch(*arrays, LOAD, executor=Killer(), threads=4)
        few = [each[:3000] for each in arrays]
        for work, read in (
            (partial(go.solve_batch, loads=LOAD), attrgetter("forces")),
            (go.quality.force_closure_batch, attrgetter("closed")),
            (partial(go.quality.max_load_batch, directions=LOAD, max_force=9), np.asarray),
        ):
            assert np.array_equal(read(work(*few, executor=client)), read(work(*few)))
        if importlib.util.find_spec("pinocchio"):
            hand, ball = go.Hand.load("three_finger"), go.shapes.Sphere(0.03, mass=0.1)
            plan = partial(go.plan, hand, ball, 2, mu=0.8, gains=5.0, threads=1)
            assert [each.score for each in plan(executor=client)] == [each.score for each in plan()]
        with pytest.raises(go.InputError, match="or a Dask Client"):
            go.solve_batch(*few, LOAD, executor=cluster)
    assert killed
    assert np.array_equal(there.forces, go.solve_batch(*arrays, LOAD).forces)


_ON_OTHER_LANES = """
from benchmarks.trust import judge
from graspopt._compile.lanes import WIDTH
from tests.grasp import test_batch

assert WIDTH == {width}
assert all(judge(seed).startswith(("optimal", "infeasible", "unbounded")) for seed in range(100))
mixed = test_batch.padded([c for c in map(test_batch.random_case, range(100)) if c.hand])
for objective in test_batch.OBJECTIVES:
    test_batch.test_every_model_and_objective_agrees_with_clarabel(mixed, objective)
"""


@pytest.mark.long
@pytest.mark.parametrize(
    ("width", "features"), [(8, "+avx512f,+avx2,+fma"), (4, "+avx,+avx2,+fma"), (2, "+sse2")]
)
def test_each_vector_width(width, features, pytestconfig):
    from numba.core.codegen import get_host_cpu_features

    from graspopt._compile.lanes import WIDTH

    if not set(features.split(",")) <= set(get_host_cpu_features().split(",")):
        pytest.skip(f"this processor lacks {features}")
    environment = dict(os.environ)
    if width != WIDTH:  # the processor's own width is compiled already
        environment |= {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    command = [sys.executable, "-c", _ON_OTHER_LANES.format(width=width)]
    done = subprocess.run(command, env=environment, cwd=pytestconfig.rootpath, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("junk", [math.nan, 0, 3])
def test_a_masked_contact_may_have_any_norm(junk):
    positions, normals = (np.vstack([each, (0, 0, 1)]) for each in PINCH)
    for norm in ([2, 1, junk], [[2, 1, junk]] * 2):
        batch = go.solve_batch(positions, normals, 0.5, down(2), mask=[1, 1, 0], norm=norm)
        assert batch.normal_forces[0] == pytest.approx([2, 2, 0])


def test_the_norms_of_one_grasp_do_not_change_another():
    grasps = ball_grasps(2, 4)
    first, second = (go.solve_batch(*grasps, LOAD, norm=[[2], [p]]) for p in (2, 1))
    assert first.objective[0] == second.objective[0] < math.inf
    with pytest.raises(go.InputError, match="grasp 1, contact 0: norm is 3"):
        go.solve_batch(*grasps, LOAD, norm=[[2], [3]])


def test_a_value_for_each_grasp_is_told_its_shape():
    with pytest.raises(go.InputError, match=r"\(5, 1\) for one value a grasp"):
        go.solve_batch(*PINCH, np.full(5, 0.5), np.ones((5, 6)))
