import os

import numpy as np
import pytest

from graspopt.errors import GraspWarning, InputError
from graspopt.hand import Hand
from graspopt.shapes import Sphere
from tests.hand.samples import LIMIT, chain
from tests.shapes import writers

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def without_ros(monkeypatch):
    for variable in ("ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH"):
        monkeypatch.delenv(variable, raising=False)


def package(folder, width, name=None):
    """Its mesh tells it by its width."""
    (folder / "meshes").mkdir(parents=True)
    (folder / "meshes/m.obj").write_bytes(writers.obj(writers.CUBE[0] * width, writers.QUADS))
    if name:
        manifest = f"<package><!-- <name>old</name> --><name> {name} </name></package>"
        (folder / "package.xml").write_text(manifest)
    return folder


def hand_in(folder, filename="package://gripper/meshes/m.obj", **options):
    solid = f'<collision><geometry><mesh filename="{filename}"/></geometry></collision>'
    (folder / "urdf").mkdir(parents=True, exist_ok=True)
    text = chain(("a", "revolute", LIMIT)).replace("</inertial>", "</inertial>" + solid)
    (folder / "urdf/r.urdf").write_text(text)
    return Hand.from_urdf(folder / "urdf/r.urdf", **options)


def width(hand):
    [part] = hand.pose([0]).parts()
    return np.ptp(part.shape.bounds)


@pytest.mark.parametrize(
    ("folder", "name"),
    [("arm", "arm"), ("src/arm", None), ("arm_description", None)],
)
def test_another_package_never_stands_in(folder, name, tmp_path):
    own = package(tmp_path / folder, 1, name)
    hand = hand_in(own, package_dirs=[own])
    with pytest.warns(GraspWarning, match='"l1" can\'t be drawn.*nor is its package "gripper"'):
        assert hand.pose([0]).parts() == []
    assert hand.pose([1]).parts() == []
    with pytest.raises(InputError, match="ROS_PACKAGE_PATH"):
        hand.close_on(Sphere(0.1), mu=1)


def test_a_package_that_lacks_the_file_is_named(tmp_path):
    (package(tmp_path / "gripper", 2) / "meshes/m.obj").unlink()
    with pytest.raises(InputError, match="not found in its package"):
        hand_in(package(tmp_path / "arm", 1)).close_on(Sphere(0.1), mu=1)


def test_a_package_goes_by_its_manifest(tmp_path):
    package(tmp_path / "gripper", 1, "something_else")
    assert width(hand_in(package(tmp_path / "gripper-main", 2, "gripper"))) == 2


def test_an_unnamed_copy_is_taken_with_a_warning(tmp_path):
    hand = hand_in(package(tmp_path / "copy", 2))
    with pytest.warns(GraspWarning, match='"gripper" is not found, so its meshes are taken from'):
        assert width(hand) == 2


def test_the_package_path_is_searched_as_rospack_does(tmp_path, monkeypatch):
    first, second = tmp_path / "ws1", tmp_path / "ws2"
    package(first / ".hidden/gripper", 1, "gripper")
    (package(first / "old/gripper", 1, "gripper").parent / "CATKIN_IGNORE").touch()
    package(package(first / "outer", 1, "outer") / "test/gripper", 1, "gripper")
    package(first / "vendor/deep/checkout", 2, "gripper")
    package(second / "gripper", 3, "gripper")
    if os.name == "posix":
        (first / "loop").symlink_to(first)
    for entries, expected in (
        ([first, second], 2),
        ([second, first], 3),
        ([second / "gripper"], 3),
    ):
        monkeypatch.setenv("ROS_PACKAGE_PATH", os.pathsep.join(map(str, ["", *entries])))
        assert width(hand_in(tmp_path / "robot")) == expected
    assert width(hand_in(tmp_path / "robot", package_dirs=first)) == 2


@pytest.mark.parametrize(
    "start", ["package://gripper", "$(find gripper)", "file://$(find gripper)"]
)
def test_an_installed_package_is_found(start, tmp_path, monkeypatch):
    package(tmp_path / "install/share/gripper", 2)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    assert width(hand_in(tmp_path / "robot", f"{start}/meshes/m.obj")) == 2
