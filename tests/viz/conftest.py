import functools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

# Without a graphics card, the last three halve a page's time.
_FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",
    "--disable-gpu-rasterization",
    "--webgl-antialiasing-mode=none",
]
# What is on screen under a name: for each, its pose in the world's axes and its vertices.
_DRAWN = """(name) => {
  const world = viewer.scene.getObjectByName("graspopt");
  viewer.scene.updateMatrixWorld();
  const inverse = world.matrixWorld.clone().invert();
  const found = [];
  world.traverseVisible((glyph) => {
    if (glyph.name !== name) return;
    const points = [];
    glyph.traverseVisible((mesh) => {
      const positions = mesh.isMesh ? mesh.geometry.attributes.position : { count: 0 };
      const matrix = inverse.clone().multiply(mesh.matrixWorld);
      for (let i = 0; i < positions.count; i++) {
        const vertex = new MeshCat.THREE.Vector3().fromBufferAttribute(positions, i);
        points.push(...vertex.applyMatrix4(matrix).toArray());
      }
    });
    found.push(JSON.stringify([inverse.clone().multiply(glyph.matrixWorld).elements, points]));
  });
  return found;
}"""


class Tab:
    """A page in the browser, measured by the triangles that it draws."""

    def __init__(self, page):
        self.page, self.faults, self.requests = page, [], []
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    def go(self, where, wait=True):
        self.address = where.as_uri() if isinstance(where, Path) else where
        self.page.goto(self.address)
        if wait:
            self.page.wait_for_selector("body[data-ready]")
        return self

    def text(self, selector):
        return self.page.inner_text(selector)

    def wait_for(self, selector, text):
        self.page.locator(selector, has_text=text).first.wait_for()

    def drawn(self, name):
        return [
            (np.reshape(pose, (4, 4)).T, np.reshape(points, (-1, 3)))
            for pose, points in map(json.loads, self.page.evaluate(_DRAWN, name))
        ]

    def arrows(self, name):
        """From each arrow's tail to its farthest vertex, in the newtons of the page's scale."""
        tips = [points - pose[:3, 3] for pose, points in self.drawn(name)]
        vectors = [each[np.linalg.norm(each, axis=1).argmax()] for each in tips]
        return np.reshape(vectors, (-1, 3)) / self.page.evaluate("stage.view.perNewton")

    def pixels(self, points):
        script = "(points) => points.map((point) => stage.project(vector(point)))"
        spots = self.page.evaluate(script, np.asarray(points).tolist())
        return np.array([(spot["x"], spot["y"]) for spot in spots])

    def slide(self, time):
        self.page.locator("#slider").evaluate(
            "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')); }",
            time,
        )


@pytest.fixture(scope="session")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("there is no chromium on the PATH")
    return program


class _Browser:
    """One Chromium and one tab for a stretch of tests, as each takes seconds to start.

    While it is open, Playwright runs an event loop in this thread, which other tests can't share.
    """

    def __init__(self, program):
        self.playwright = pytest.importorskip("playwright.sync_api").sync_playwright().start()
        self.chromium = self.playwright.chromium.launch(executable_path=program, args=_FLAGS)

    @functools.cached_property
    def tab(self):
        page = self.chromium.new_page()
        page.set_default_timeout(60_000)
        return Tab(page)


_OPEN = pytest.StashKey[_Browser]()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item, nextitem):
    try:
        return (yield)
    finally:
        if _OPEN in item.config.stash and "browser" not in getattr(nextitem, "fixturenames", ()):
            opened = item.config.stash[_OPEN]
            del item.config.stash[_OPEN]
            opened.chromium.close()
            opened.playwright.stop()


@pytest.fixture
def browser(chromium, pytestconfig):
    if _OPEN not in pytestconfig.stash:
        pytestconfig.stash[_OPEN] = _Browser(chromium)
    return pytestconfig.stash[_OPEN].chromium


@pytest.fixture
def tab(browser, pytestconfig):
    """Every page must also get by without a console error or a request to another host."""
    opened = pytestconfig.stash[_OPEN].tab
    opened.page.set_viewport_size({"width": 1280, "height": 800})
    opened.page.emulate_media(reduced_motion="reduce")
    opened.faults, opened.requests = [], []
    yield opened
    faults, requests = list(opened.faults), list(opened.requests)
    opened.page.goto("about:blank")
    assert faults == []
    assert [url for url in requests if not url.startswith(opened.address)] == []
