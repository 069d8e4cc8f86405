import json
import shutil
from pathlib import Path

import numpy as np
import pytest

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


@pytest.fixture(scope="module")
def browser(chromium):
    flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def tab(browser):
    """Every page must also get by without a console error or a request to another host."""
    page = browser.new_page(viewport={"width": 1280, "height": 800}, reduced_motion="reduce")
    page.set_default_timeout(60_000)
    opened = Tab(page)
    yield opened
    page.close()
    assert opened.faults == []
    assert [url for url in opened.requests if not url.startswith(opened.address)] == []
