"""A 3D page as the value of a notebook's cell."""

import html

from numpy.typing import ArrayLike

from graspopt._inputs import count
from graspopt.errors import InputError
from graspopt.grasp import Grip, Solution
from graspopt.shapes import Shape
from graspopt.viz import page
from graspopt.viz.plans import AnyPlans
from graspopt.viz.recorder import Recorder, replay_page


class InlinePage:
    """A whole page in a frame that has no access to the notebook."""

    def __init__(self, document: bytes, height: int) -> None:
        self._document, self._height = document, height

    def _repr_html_(self) -> str:
        source = html.escape(self._document.decode(), quote=False).replace('"', "&quot;")
        style = f"width: 100%; height: {self._height}px; border: 0"
        frame = f'title="graspopt in 3D" sandbox="allow-scripts" style="{style}"'
        return f'<iframe {frame} srcdoc="{source}"></iframe>'

    def __repr__(self) -> str:
        return "<a 3D page, which shows in a trusted notebook; viz.save writes one to a file>"


def inline(
    solution: Solution | Grip | AnyPlans | Recorder,
    *,
    shape: Shape | None = None,
    measured: ArrayLike | None = None,
    title: str | None = None,
    height: int = 600,
) -> InlinePage:
    """The page that `save` writes, to show as the value of a cell or through `display`.

    It is kept in the notebook, and needs no server, no network and no running kernel.

    Args:
        solution: Of any status; or a grip, plans, or a `Recorder` to play back.
        shape: The object, in place of the grasp's own shape.
        measured: (k, 3) The forces that really act on the object, in N, in the world frame.
        title: A caption for the page.
        height: In pixels.

    Raises:
        InputError: If an argument is bad.
    """
    caption, pixels = page.checked_title(title), count(height, "height", 1)
    if not isinstance(solution, Recorder):
        return InlinePage(page.of(solution, caption, shape, measured), pixels)
    if shape is not None or measured is not None:
        raise InputError("a recorder has a shape and measured forces for each tick; leave them out")
    return InlinePage(replay_page(solution, caption), pixels)
