import dataclasses
import itertools
import math
import pickle

import numpy as np
import pytest

import graspopt as go
from graspopt import cones
from tests.grasp.scenes import down, pinch, ring, sliders

PLAIN = {"position": (0, 0, 0), "normal": (0, 0, 2), "mu": 0.5}
FULL = {"position": (1, 2, 3), "normal": (1, -2, 0.3), "mu": (0.5, 0.2), "torsion": 0.01}
FULL |= {"min_force": 1, "max_force": 9, "tangent": (1, 1, 1), "norm": 1, "link": "a", "name": "b"}
FAULTS = [
    ({"mu": -0.4}, "mu is -0.4"),
    ({"mu": math.nan}, "mu is nan"),
    ({"normal": (0, 0, 0)}, "normal is"),
    ({"position": (0, math.inf, 0)}, r"position\[1\] is inf"),
    ({"torsion": -1}, "torsion is -1"),
    ({"min_force": -1}, "min_force is -1"),
    ({"min_force": math.inf}, "min_force is inf"),
    ({"min_force": 3, "max_force": 2}, "max_force is 2"),
    ({"max_force": math.nan}, "max_force is nan"),
    ({"tangent": (0, 0, -1)}, "tangent"),
    ({"tangent": (0, 0, 0)}, "tangent"),
    ({"norm": 0.5}, "norm is 0.5"),
]


@pytest.mark.parametrize(("change", "message"), FAULTS)
def test_a_bad_contact_is_named_with_its_value(change, message):
    values = PLAIN | change
    with pytest.raises(go.InputError, match=f'contact "thumb": {message}'):
        go.Contact(**values, name="thumb")
    good = PLAIN | {"torsion": 0, "min_force": 0, "max_force": 9, "tangent": (1, 0, 0), "norm": 2}
    columns = {key: [good[key], good[key], value] for key, value in values.items()}
    with pytest.raises(go.InputError, match=rf'contact 2 \("c"\): {message}'):
        go.Grasp.from_arrays(
            columns.pop("position"), columns.pop("normal"), **columns, name=["a", "b", "c"]
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: go.Contact((0, 0, 0), (0, 1), 0.5), r"normal has shape \(2,\)"),
        (lambda: go.Contact((0, 0, 0), (0, 1, 0), "high"), "mu is 'high'"),
        (lambda: go.Contact((0, 0), (0, 1), 0.5, torsion=0.1), "planar"),
        (lambda: go.Grasp([go.Contact(**PLAIN), go.Contact((0, 0), (0, 1), 1)]), "all planar"),
        (lambda: go.Grasp([(0, 0, 1)]), "expected a Contact"),
        (lambda: go.Grasp(go.Contact(**PLAIN)), "list of Contact"),
        (lambda: go.Grasp([], center=(0, math.nan, 0)), "center"),
        (lambda: go.Grasp([], hand="allegro"), "posed hand"),
        (lambda: go.Grasp.from_arrays(np.ones((3, 3)), np.ones((2, 3)), 1), "normals has shape"),
        (lambda: go.Grasp.from_arrays(np.ones((3, 3)), np.ones((3, 1)), 1), "normals has shape"),
        (lambda: go.Grasp.from_arrays(np.ones((3, 3)), np.ones(3), [1] * 4), "mu has shape"),
        (lambda: go.Grasp.from_arrays(np.ones((300_000, 3)), np.ones(3), 1), "limit"),
        (lambda: pinch().solve([0, 0, -1]), r"load has shape \(3,\)"),
        (lambda: pinch().solve(9.81), "load has shape"),
        (lambda: pinch().solve(down(1), objective="min_nrom"), 'did you mean "min_norm"'),
        (lambda: pinch().solve(down(1), objective=["min_norm"]), "objective"),
        (lambda: pinch().solve(down(1), objective="min_effort"), "needs a hand"),
        (lambda: pinch().solve(down(1), method="simplex"), "method"),
        (lambda: pinch().solve(down(1), tol=0), "tol"),
        (lambda: pinch(norm=3).solve(down(1), method="primal_dual"), "norms 1, 2 and inf"),
        (lambda: go.Grasp(itertools.repeat(go.Contact(**PLAIN))), "limit"),
        (lambda: go.patch(np.zeros((300_000, 3)), (0, 0, 1), 1), "limit"),
        (lambda: go.solve_batch(np.broadcast_to(1.0, (10**8, 3)), (0, 0, 1), 1, down(1)), "limit"),
        (lambda: go.quality.min_weight(ring(2000), edges=2000), "limit"),
        (lambda: go.weight(-1), "mass is -1"),
        (lambda: go.patch([(0, 0, 0), (1, 0, 0.2)], (0, 0, 1), 1), "flat"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(go.InputError, match=message):
        call()


def test_a_contact_knows_its_cone():
    contact = go.Contact(**PLAIN)
    assert contact.normal.tolist() == [0, 0, 1]
    assert contact.angle == math.atan(0.5)
    assert contact.cone == cones.Circular(3, math.atan(0.5))
    assert dataclasses.replace(contact, torsion=0.01).cone == cones.Circular(4, math.atan(0.5))
    assert dataclasses.replace(contact, mu=0).cone == cones.Nonnegative(1)
    assert dataclasses.replace(contact, norm=3).cone == cones.POrder(3, 3)


@pytest.mark.parametrize("length", [1e-300, 1e300])
def test_a_normal_may_have_any_length(length):
    grasp = go.Grasp.from_arrays([(0, 0, -1)], [(0, 0, length)], 0.5)
    assert grasp.solve(down(2)).normal_forces == pytest.approx([2])
    assert grasp.contacts[0].normal.tolist() == [0, 0, 1]


def test_from_arrays_makes_the_same_contacts():
    options = dict(FULL)
    arrays = [[options.pop(key)] for key in ("position", "normal", "mu")]
    assert go.Grasp.from_arrays(*arrays, **options).contacts == (go.Contact(**FULL),)


def test_everything_survives_a_pickle():
    contact = go.Contact(**FULL)
    assert pickle.loads(pickle.dumps(contact)) == contact
    solution = pinch(hand=sliders(40)).solve(down(10))
    copy = pickle.loads(pickle.dumps(solution))
    assert np.array_equal(copy.torques, solution.torques)
    assert np.array_equal(copy.grasp.solve(copy.load).forces, solution.forces)
    assert not copy.forces.flags.writeable


def test_nothing_can_be_changed_afterwards():
    positions, load = np.array([(0.0, 0.0, -1.0)]), down(2)
    grasp = go.Grasp.from_arrays(positions, [(0, 0, 1)], 0.5)
    solution = grasp.solve(load)
    positions[:], load[:] = 7.0, 7.0
    assert grasp.contacts[0].position.tolist() == [0, 0, -1]
    assert solution.load.tolist() == down(2).tolist()
    for thing, name in [(grasp, "center"), (solution, "status"), (grasp.contacts[0], "mu")]:
        with pytest.raises(AttributeError):
            setattr(thing, name, 1)
    for array in (grasp.center, solution.forces, grasp.contacts[0].normal):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize("name", ["forces", "torques", "spins", "normal_forces", "friction_use"])
def test_a_grasp_that_fails_has_no_forces_to_read(name):
    with pytest.raises(go.NoSolutionError, match="infeasible"):
        getattr(pinch(max_force=1).solve(down(10)), name)


def test_reprs_say_what_matters():
    assert repr(go.Contact(**PLAIN)) == "Contact(position=(0, 0, 0), normal=(0, 0, 1), mu=0.5)"
    assert repr(ring()) == "Grasp(3 contacts, center=(0, 0, 0))"
    assert "min_total=20," in repr(pinch().solve(down(10), objective="min_total"))


def test_explanations_name_what_saturates():
    held = pinch(mu=(0.8, 0.2)).solve(down(10)).explain()
    assert 'edge of slipping: contact 1 ("index").' in held
    dropped = pinch(max_force=4).solve(down(10)).explain()
    assert "sliding along (0, 0, -1)" in dropped
    assert 'max_force: contact 0 ("thumb"), contact 1 ("index")' in dropped


def test_a_hand_that_no_contact_names_is_a_warning():
    with pytest.warns(go.GraspWarning, match="link"):
        go.Grasp(ring().contacts, hand=sliders(1))


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_pickle_protocol(protocol):
    solution = pickle.loads(pickle.dumps(pinch().solve(down(2)), protocol))
    assert solution.grasp.solve(down(3)).normal_forces == pytest.approx([3, 3])
    slopes = pickle.loads(pickle.dumps(go.quality.gradient(solution), protocol))
    assert slopes.load[2] == pytest.approx(-solution.objective / 2)


def test_groups_and_names_may_be_any_iterables():
    contacts = pinch().contacts
    assert go.Grasp([iter(contacts), np.array(contacts)]).contacts == 2 * contacts
    for names in (iter("aaa"), np.array(["a"] * 3), np.array("a")):
        assert "names=['a', 'a', 'a']" in repr(ring(name=names))
    with pytest.raises(go.InputError, match="name"):
        ring(name={"a", "b", "c"})


def test_empty_lists_make_a_grasp_without_contacts():
    assert go.Grasp.from_arrays([], [], []).solve(down(1)).status == "infeasible"


def test_a_contact_keeps_its_numbers_though_they_are_read_after_the_arrays_change():
    position, normal = np.array([1.0, 2.0, 3.0]), np.array([0.0, 3.0, 4.0])
    contact = go.Contact(position, normal, 0.5, link="tip")
    position[:], normal[:] = 0, 0
    assert contact == go.Contact((1, 2, 3), (0, 0.6, 0.8), 0.5, link="tip")
    assert not contact.position.flags.writeable
    assert not hasattr(contact, "positions")
