"""The live viewer's own server and page."""

import http.client
import socket
import threading
from urllib.parse import urlsplit

import pytest

import graspopt as go
from graspopt import shapes, viz
from tests.viz.scenes import HOSTILE, Slider, pinch, vice


def get(viewer, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(viewer.url).netloc, timeout=30)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_the_page_follows_draw_and_keeps_the_last_frame(tab):
    with viz.Viewer() as viewer:
        tab.go(viewer.url, wait=False).wait_for("h1", "Waiting")
        viewer.draw(pinch(names=(HOSTILE, "right")).solve(go.weight(1)), shape=shapes.Box(0.06))
        tab.wait_for("#contacts", HOSTILE)
        assert tab.arrows("force").sum(axis=0) == pytest.approx((0, 0, 9.81), abs=1e-4)
        viewer.draw(pinch().solve([0, 0, -1, 1, 0, 0]), shape=shapes.Box(0.06))
        tab.wait_for("h1", "Can't hold")
        assert len(tab.drawn("ghost")[0][1])

        grasp = pinch(at=(1000, 0, 0), half=1e-4)
        for grams in range(1, 2001):
            viewer.draw(grasp.solve(go.weight(grams / 1000)))
        tab.wait_for("#totals", "19.6")
        viewer.draw(grasp.solve(go.weight(3)))
    tab.wait_for("#link", "closed")
    assert tab.arrows("force").sum(axis=0) == pytest.approx((0, 0, 29.43), abs=1e-3)
    spots = tab.pixels([pose[:3, 3] for pose, _ in tab.drawn("point")])
    assert ((spots > 0) & (spots < (870, 720))).all()
    assert len(tab.requests) < 500


def test_it_listens_on_loopback_alone_and_leaves_nothing(capfd):
    threads = set(threading.enumerate())
    with viz.Viewer() as viewer:
        address = urlsplit(viewer.url)
        assert address.hostname == "127.0.0.1"  # the url is read from the bound socket
        assert viewer.url in viewer._repr_html_()
        assert (get(viewer, "/"), get(viewer, "/page.py")) == (200, 404)
        assert get(viewer, "/", Host="localhost:9000") == 200
        assert get(viewer, "/", Host="elsewhere.test") == 403
        idle = socket.create_connection((address.hostname, address.port))
        with pytest.raises(go.InputError, match=f"port is {address.port}"):
            viz.Viewer(port=address.port)
    idle.close()
    viewer.close()
    assert set(threading.enumerate()) <= threads
    viz.Viewer(port=address.port).close()
    with pytest.raises(go.InputError, match="closed"):
        viewer.draw(pinch().solve(go.weight(1)))
    assert capfd.readouterr() == ("", "")


def test_draw_returns_while_a_frame_is_stuck():
    entered, released = threading.Event(), threading.Event()

    class Stuck(Slider):
        def parts(self):
            entered.set()
            released.wait()
            raise RuntimeError("no geometry")

    solution, statuses = vice(Stuck()).solve(go.weight(1)), []
    with viz.Viewer() as viewer, pytest.warns(go.GraspWarning, match="no geometry"):
        viewer.draw(solution)
        page = threading.Thread(target=lambda: statuses.append(get(viewer, "/frame")))
        page.start()
        assert entered.wait(30)
        for _ in range(1000):
            viewer.draw(pinch().solve(go.weight(1)))
        released.set()
        page.join()
        statuses.append(get(viewer, "/frame"))
    assert statuses == [204, 200]


@pytest.mark.parametrize(
    "options", [{"host": ""}, {"port": -1}, {"port": 70000}, {"port": "80"}, {"visualizer": "vis"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(go.InputError, match=f"{next(iter(options))} is"):
        viz.Viewer(**options)
