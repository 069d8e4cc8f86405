"""Makes the pictures in this folder: python docs/images/make.py, with chromium on the PATH."""

import io
import math
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright
from scipy.spatial.transform import Rotation

import graspopt as go
from graspopt import cli, shapes, viz

MASS = 0.3  # kg
SPREAD, TILT = 0.33, 0.3  # rad
TURN = 52  # pixels of drag, for a three-quarter view
SOFTWARE_GL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]


def ball_in_hand(effort=None, **options):
    base = np.eye(4)
    base[:3, :3] = Rotation.from_euler("y", TILT).as_matrix()
    ball = shapes.Sphere(0.047, pose=base[:3, :3] @ (0, 0, 0.15), mass=MASS)
    hand = go.Hand.load("four_finger", effort=effort)
    spread = dict.fromkeys(hand.joints, 0.0) | {"index_spread": -SPREAD, "ring_spread": SPREAD}
    return hand.close_on(ball, spread, mu=0.6, base=base, **options)


def grasp(path):
    cli.main(["demo", "--html", str(path)])


def plans(path):
    example = Path(__file__).resolve().parents[2] / "examples" / "rank_grasps.py"
    subprocess.run([sys.executable, example], cwd=path.parent, check=True)
    path.with_name("plans.html").replace(path)


def replay(path):
    """The ball is shaken and grows heavier, until a joint runs out of torque."""
    tracker = go.Tracker(ball_in_hand(min_force=2.0, effort=0.42), best_effort=True)
    recorder = viz.Recorder()
    for time in np.arange(0, 3, 0.002):
        load = [0.5 * math.sin(6 * time), 0, -1 - time**2, 0, 0, 0]
        recorder.record(tracker.step(load), time=time)
    recorder.save(path)


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=SOFTWARE_GL
        )
        for make in (grasp, plans, replay):
            file = Path(folder, "page.html")
            make(file)
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.goto(file.as_uri())
            page.wait_for_selector("body[data-ready]")
            page.mouse.move(500, 300)
            page.mouse.down()
            page.mouse.move(500 + TURN, 300)
            page.mouse.up()
            picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            picture.save(Path(__file__).with_name(f"{make.__name__}.png"), optimize=True)


if __name__ == "__main__":
    main()
