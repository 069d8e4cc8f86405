"""Drawing into the caller's meshcat Visualizer."""

import threading
from types import SimpleNamespace

import meshcat
import numpy as np
import pytest
import umsgpack
import zmq

import graspopt as go
from graspopt import shapes, viz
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


@needs_hands
def test_meshcats_own_page_takes_the_commands(tab, tmp_path):
    grasp = ball_in_hand("gripper")
    window = drawn(grasp.solve(go.weight(0.2)))
    tab.go(viz.save(pinch().solve(go.weight(1)), tmp_path / "a.html"))
    wire = [list(umsgpack.packb(command)) for command in window.commands]
    play = "(all) => all.forEach((each) => viewer.handle_command_bytearray(new Uint8Array(each)))"
    tab.page.evaluate(play, wire)
    count = """() => {
      let meshes = 0;
      viewer.scene.getObjectByName("meshcat").traverse((node) => (meshes += node.isMesh || 0));
      viewer.render();
      return meshes;
    }"""
    assert tab.page.evaluate(count) == len(grasp.hand.parts()) + 1 + 2 * len(grasp.contacts) + 1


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
