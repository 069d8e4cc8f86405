"""Drawing into the caller's meshcat Visualizer."""

import io
import threading
import time
from types import SimpleNamespace

import meshcat
import numpy as np
import pytest
import umsgpack
import zmq
from meshcat import geometry
from PIL import Image

import graspopt as go
from graspopt import shapes, viz
from tests.viz import meshcat_server
from tests.viz.scenes import ball_in_hand, every_law, needs_hands, pinch


class Window:
    """Keeps meshcat's commands as they would go over the wire."""

    def __init__(self):
        self.commands = []

    def send(self, command):
        self.commands.append(umsgpack.unpackb(umsgpack.packb(command.lower())))

    def poses(self):
        found = {}
        for command in self.commands:
            if command["type"] == "delete":
                found.pop(command["path"], None)
            elif command["type"] == "set_transform":
                path = command["path"]
                found[path] = np.reshape(command["matrix"], (4, 4)).T
        return {path.removeprefix("/meshcat/graspopt/"): pose for path, pose in found.items()}


def drawn(*solutions, **options):
    window = Window()
    with viz.Viewer(meshcat.Visualizer(window=window)) as viewer:
        for solution in solutions:
            viewer.draw(solution, **options)
    return window


def test_it_draws_in_world_coordinates_under_its_own_path():
    window = drawn(every_law().solve(go.weight(1)), pinch(at=(1, 2, 3)).solve(go.weight(1)))
    assert all(each["path"].startswith("/meshcat/graspopt") for each in window.commands)
    poses = window.poses()
    assert sorted(poses) == ["cones/0", "cones/1", "forces/0", "forces/1", "load"]
    assert poses["forces/0"][:3, 3] == pytest.approx((0.97, 2, 3))
    total = poses["forces/0"][:3, 2] + poses["forces/1"][:3, 2]
    assert total == pytest.approx(-poses["load"][:3, 2], abs=1e-9)
    radius, _, height = np.linalg.norm(poses["cones/0"][:3, :3], axis=0)
    assert radius / height == pytest.approx(0.8)
    assert all(np.linalg.det(pose) > 0 for pose in poses.values())


def test_an_escape_is_drawn_as_the_object_moved():
    poses = drawn(pinch().solve([0, 0, -1, 1, 0, 0]), shape=shapes.Box(0.06)).poses()
    assert poses["escape/object"][:3, 0] == pytest.approx((1, 0, 0), abs=1e-4)
    assert poses["escape/object"][2, 1] > 0.3


def test_the_hand_can_be_left_out_only_of_a_visualizer():
    with pytest.raises(go.InputError, match="hand is False"):
        viz.Viewer(hand=False)
    with pytest.raises(go.InputError, match="expected True or False"):
        viz.Viewer(meshcat.Visualizer(window=Window()), hand="no")


def test_a_server_is_reached_without_the_callers_socket():
    received = []
    with zmq.Context() as context, context.socket(zmq.REP) as server:
        address = f"tcp://127.0.0.1:{server.bind_to_random_port('tcp://127.0.0.1')}"
        window = SimpleNamespace(zmq_url=address, web_url="page")
        viewer = viz.Viewer(meshcat.Visualizer(window=window)["robot"])
        viewer.draw(pinch().solve(go.weight(1)))
        closing = threading.Thread(target=viewer.close)
        closing.start()
        while closing.is_alive():
            if server.poll(50):
                received.append(server.recv_multipart()[:2])
                server.send(b"ok")
    assert [b"set_transform", b"/meshcat/robot/graspopt/load"] in received
    assert viewer.url == "page"


# Each mesh in meshcat's own page by its path, with its identity and its pose in the world's axes.
_MESHES = """() => {
  const root = viewer.scene.getObjectByName("meshcat"), found = {};
  viewer.scene.updateMatrixWorld();
  const path = (node) => (node === root ? "" : `${path(node.parent)}/${node.name}`);
  root?.traverseVisible((node) => {
    const pose = viewer.scene.matrixWorld.clone().invert().multiply(node.matrixWorld);
    if (node.isMesh) found[path(node.parent).slice(1)] = [node.uuid, pose.elements];
  });
  return found;
}"""


@pytest.fixture
def scene(browser):
    """A visualizer with a real server, and a function that reads its page."""
    with meshcat_server.visualizer() as visualizer:
        page = browser.new_page(viewport={"width": 320, "height": 240})
        page.set_default_timeout(60_000)
        faults = []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(visualizer.url())

        def meshes():
            mark = f"mark{time.monotonic_ns()}"  # commands arrive in order
            visualizer[f"/{mark}"].set_transform(np.eye(4))
            page.wait_for_function(f"viewer.scene.getObjectByName('{mark}')", polling=50)
            found = page.evaluate(_MESHES).items()
            return {path: (uuid, np.reshape(pose, (4, 4)).T) for path, (uuid, pose) in found}

        yield SimpleNamespace(visualizer=visualizer, meshes=meshes, page=page)
        page.close()
        assert faults == []


def assert_unharmed(before, after):
    for path, (uuid, pose) in before.items():
        assert after[path][0] == uuid and np.array_equal(after[path][1], pose)


def amber_pixels(page):
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)
    return np.count_nonzero(pixels[..., 0] > pixels[..., 2] + 60)


def test_a_real_server_shows_the_forces_through_the_callers_own_object(scene):
    scene.visualizer["box"].set_object(geometry.Box([0.06] * 3))
    scene.visualizer["/Axes"].delete()
    scene.page.evaluate("viewer.camera.position.set(0, 0.02, 0.1); viewer.controls.update()")
    before, camera = scene.meshes(), scene.page.evaluate("viewer.camera.position.toArray()")
    assert amber_pixels(scene.page) == 0
    with viz.Viewer(scene.visualizer) as viewer:
        viewer.draw(pinch(mu=(0.5, 0.5)).solve(go.weight(1)))
    after = scene.meshes()
    assert_unharmed(before, after)
    assert scene.page.evaluate("viewer.camera.position.toArray()") == pytest.approx(camera)
    assert amber_pixels(scene.page) > 200
    arrows = [after[f"graspopt/{name}"][1][:3, 2] for name in ("forces/0", "forces/1", "load")]
    expected = np.array([(1, 0, 0.5), (-1, 0, 0.5), (0, 0, -1)])  # in weights, at μ = 0.5
    assert arrows / np.linalg.norm(arrows[2]) == pytest.approx(expected, abs=1e-4)


def test_what_the_caller_deletes_is_back_after_a_later_draw():
    window, solution = Window(), pinch().solve(go.weight(1))
    with viz.Viewer(meshcat.Visualizer(window=window)) as viewer:
        viewer.draw(solution)
        deadline = time.monotonic() + 60
        while len(window.poses()) < 5 and time.monotonic() < deadline:
            time.sleep(0.01)
        objects = [each for each in window.commands if each["type"] == "set_object"]
        window.commands.clear()
        time.sleep(1)
        viewer.draw(solution)
    assert len(window.poses()) == len(objects) == 5
    assert [each for each in window.commands if each["type"] == "set_object"] == objects


@needs_hands
def test_pinocchios_robot_gets_the_cones_at_its_own_fingers(scene, pytestconfig):
    import pinocchio as pin
    from pinocchio.visualize import MeshcatVisualizer

    urdf = str(pytestconfig.rootpath / "models" / "gripper.urdf")
    model = pin.buildModelFromUrdf(urdf)
    solids = pin.buildGeomFromUrdf(model, urdf, pin.GeometryType.VISUAL)
    robot = MeshcatVisualizer(model, solids, solids)
    with pytest.raises(go.InputError, match="initViewer"):
        viz.Viewer(robot)
    robot.initViewer(scene.visualizer)
    robot.loadViewerModel("robot")
    robot.display(pin.neutral(model))
    shift = pin.SE3(np.eye(3), np.array([1.0, 2.0, 0.0]))
    scene.visualizer["robot"].set_transform(shift.homogeneous)
    before, grasp = scene.meshes(), ball_in_hand("gripper")
    assert len(before) == solids.ngeoms

    with viz.Viewer(robot) as viewer:
        viewer.draw(grasp.solve(go.weight(0.2)))
    after = scene.meshes()
    assert_unharmed(before, after)
    count = len(grasp.contacts)
    assert len(after) - len(before) == 2 * count + 2  # with the load and the ball, but no hand
    apexes = np.array([after[f"robot/graspopt/cones/{i}"][1][:3, 3] for i in range(count)])
    points = np.array([contact.position for contact in grasp.contacts])
    assert apexes == pytest.approx(points + shift.translation, abs=1e-6)

    with viz.Viewer(robot.viewer) as viewer:
        viewer.draw(grasp.solve(go.weight(0.2)))
    both = scene.meshes()
    assert_unharmed(after, both)
    assert len(both) - len(after) == 2 * count + 2 + len(grasp.hand.parts())
