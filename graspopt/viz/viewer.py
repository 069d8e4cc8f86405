"""The live view."""

import html
import reprlib
import weakref
import webbrowser
from typing import Any, Protocol

from numpy.typing import ArrayLike
from typing_extensions import Self

from graspopt._inputs import count
from graspopt.errors import InputError
from graspopt.grasp import Grip, Solution
from graspopt.shapes import Shape
from graspopt.viz.mailbox import Mailbox
from graspopt.viz.server import Server
from graspopt.viz.tick import checked, checked_grip

_LOOPBACK = "127.0.0.1"


class _Display(Protocol):
    url: str

    def close(self) -> None: ...


class Viewer:
    """A page that shows the newest solution, at up to 30 frames a second.

    It is served by threads of this process, and shows inline as the value of a Jupyter cell. Use
    it in a `with` block, or call `close`.

    Args:
        visualizer: A `meshcat.Visualizer` to draw into, under its path "graspopt", in place of a
            page of the viewer's own. Its camera and its other objects are left alone. It may be
            pinocchio's `MeshcatVisualizer`: the path is then under that robot's root node.
        hand: Whether to draw the hand into the visualizer. By default it is drawn, except into
            pinocchio's, which shows the robot itself.
        host: The address to listen on. Any but loopback shows the scene to others, with no login.
        port: 0 picks a free one.

    Raises:
        InputError: If an argument is bad, or it can't listen at that address and port.
    """

    def __init__(
        self,
        visualizer: Any = None,
        *,
        hand: bool | None = None,
        host: str = _LOOPBACK,
        port: int = 0,
    ) -> None:
        if not isinstance(host, str) or not host.strip():
            raise InputError(f'host is {host!r}; expected an address, such as "{_LOOPBACK}"')
        if count(port, "port") > 65535:
            raise InputError(f"port is {port}; expected 65535 at most")
        self._mailbox = Mailbox()
        if hand is not None and not isinstance(hand, bool):
            raise InputError(f"hand is {reprlib.repr(hand)}; expected True or False")
        if hasattr(visualizer, "initViewer"):
            visualizer, hand = _root_node(visualizer), bool(hand)
        if visualizer is None:
            if hand is False:
                raise InputError("hand is False, which is only for drawing into a visualizer")
            display: _Display = Server(self._mailbox, host, int(port))
        elif not (hasattr(visualizer, "window") and hasattr(visualizer, "path")):
            raise InputError(
                f"visualizer is {reprlib.repr(visualizer)}; expected a meshcat.Visualizer, or "
                "pinocchio's MeshcatVisualizer"
            )
        elif (host, port) != (_LOOPBACK, 0):
            raise InputError(
                f"host is {host!r} and port is {port}, but a visualizer has a server of its own; "
                "leave them out"
            )
        else:
            from graspopt.viz.meshcat_scene import MeshcatScene  # meshcat takes about 1 s to import

            display = MeshcatScene(self._mailbox, visualizer, hand is not False)
        self._url = display.url
        self._finalizer = weakref.finalize(self, _close, self._mailbox, display)

    @property
    def url(self) -> str:
        """The page's address."""
        return self._url

    def draw(
        self,
        solution: Solution | Grip,
        *,
        shape: Shape | None = None,
        measured: ArrayLike | None = None,
    ) -> None:
        """Show a solution. It never waits: one that is not on screen by the next call is dropped.

        Args:
            solution: Of any status. A grip is shown under the load that strains it most.
            shape: The object, in place of the grasp's own shape.
            measured: (k, 3) The forces that really act on the object, in N, in the world frame.

        Raises:
            InputError: If an argument is bad, or the viewer is closed.
        """
        if self._mailbox.closed.is_set():
            raise InputError("the viewer is closed; draw inside its with block, or make a new one")
        if isinstance(solution, Solution):
            self._mailbox.newest = checked(solution, shape, measured)
        else:
            self._mailbox.newest = checked_grip(solution, shape, measured)

    def open(self) -> Self:
        """Open the page in the default browser, and return the viewer."""
        webbrowser.open(self._url, new=2)
        return self

    def close(self) -> None:
        """Send the last frame, which stays on screen, and free the port and the threads."""
        self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _repr_html_(self) -> str | None:
        if not (self._finalizer.alive and self._url):
            return None
        style = "width: 100%; height: 560px; border: 0"
        return f'<iframe src="{html.escape(self._url)}" style="{style}"></iframe>'

    def __repr__(self) -> str:
        return f"Viewer({self._url if self._finalizer.alive else 'closed'})"


def _root_node(robot: Any) -> Any:
    """The part of the scene that is in the world frame of a pinocchio visualizer's model."""
    scene = getattr(robot, "viewer", None)
    if scene is None:
        raise InputError("visualizer has no scene yet; call its initViewer first")
    name = getattr(robot, "viewerRootNodeName", None)
    return scene[name] if name and hasattr(scene, "window") else scene


def _close(mailbox: Mailbox, display: _Display) -> None:
    mailbox.closed.set()
    display.close()
