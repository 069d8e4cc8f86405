"""The command says what it took for granted, and doubts a center that is far from the contacts."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

WORLD = """x (mm),y,z,nx,ny,nz,mu,torsion (mm),max_force
430,900,50,-1,0,0,1,5,20
370,900,50,1,0,0,1,5,20"""
HINT = "the contacts are 986 mm from the center"


@pytest.mark.parametrize("command", ["solve", "quality", "view"])
def test_the_center_the_unit_and_the_normals_are_shown(run, command):
    _, out, err = run(f"{command} pinch.csv --mass 1")
    assert re.search(r"center +\(0, 0, 0\) m, the origin, by default", out) and not err
    assert "in m, by default" in out and "into the object" in out and "(0, 0, -9.81) m/s²" in out


@pytest.mark.parametrize("command", ["solve", "quality", "view"])
def test_world_coordinates_get_a_hint_that_works(run, command):
    Path("world.csv").write_text(WORLD)
    _, out, err = run(f"{command} world.csv --mass 1")
    assert HINT in err and "it holds any load" not in out
    assert "can't hold" in out or "does not hold the load" in out
    flag = re.search(r"(--center [-\d. ]+)\)", err)[1]
    status, out, err = run(f"{command} world.csv --mass 1 {flag}")
    assert (status, err) == (0, "") and "(400, 900, 50) mm, from --center" in out
    assert "in mm, from the headings" in out


def test_the_default_center_is_doubted_even_where_the_load_holds(run):
    Path("world.csv").write_text(WORLD)
    status, out, err = run("solve world.csv --mass 1e-4 --json")
    assert status == 0 and HINT in err and json.loads(out)["center"] == [0, 0, 0]
    assert run("solve world.csv --mass 1e-4 --center 0 0 0").err == ""


def test_a_center_in_the_wrong_unit_is_doubted_when_the_load_fails(run):
    Path("world.csv").write_text(WORLD)
    status, out, err = run("solve world.csv --mass 1 --center 0.4 0.9 0.05 --json")
    assert status == 1 and "from the center, (0.4, 0.9, 0.05) mm" in err
    assert json.loads(out)["center"] == pytest.approx([0.0004, 0.0009, 0.00005])


def test_an_objects_own_centre_of_mass_is_not_doubted(run):
    Path("s.yaml").write_text(
        "version: 1\nobject: {shape: sphere, radius: 0.1, pose: [5, 0, 0]}\n"
        "contacts: [{position: [5.1, 0, 0], normal: [-1, 0, 0], mu: 0.5}]"
    )
    status, out, err = run("solve s.yaml")
    assert (status, err) == (1, "") and "(5, 0, 0) m, the object's centre of mass" in out


def test_a_batch_in_world_coordinates_gets_the_hint_too(run):
    normals = np.array([(-1, 0, 0), (1, 0, 0)])
    arrays = {"positions": (0, 1, 0) - 0.03 * normals, "normals": normals, "mu": np.ones((5, 1))}
    np.savez("b.npz", **arrays)
    status, out, err = run("batch b.npz --mass 1")
    assert status == 1 and "far from the center" in err and "the origin, by default" in out
    np.savez("b.npz", **arrays, centers=(0, 1, 0))
    status, out, err = run("batch b.npz --mass 1")
    assert (status, err) == (0, "") and 'from the array "centers"' in out
