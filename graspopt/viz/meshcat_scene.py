"""Drawing into a meshcat Visualizer that belongs to the caller."""

import threading
import time
from typing import Any

import meshcat
import numpy as np
import umsgpack
import zmq
from meshcat import geometry

from graspopt.viz.figures import Figure, figures
from graspopt.viz.live import Live
from graspopt.viz.mailbox import Mailbox
from graspopt.viz.solids import NO_SOLIDS

_TIMEOUT = 2.0  # s, for meshcat's server to answer
_REFRESH = 0.25  # s between whole frames, which put back what the caller has deleted


class _Connection:
    """A socket of our own to meshcat: the caller's is not thread-safe, and has no timeout."""

    def __init__(self, address: str) -> None:
        self._socket: Any = zmq.Context.instance().socket(zmq.REQ)
        for option in (zmq.RCVTIMEO, zmq.SNDTIMEO):
            self._socket.setsockopt(option, int(1000 * _TIMEOUT))
        for option, value in ((zmq.LINGER, 0), (zmq.REQ_RELAXED, 1), (zmq.REQ_CORRELATE, 1)):
            self._socket.setsockopt(option, value)
        self._socket.connect(address)

    def send(self, command: Any) -> None:
        data = command.lower()
        parts = [data["type"].encode(), data["path"].encode(), umsgpack.packb(data)]
        self._socket.send_multipart(parts)
        self._socket.recv()

    def close(self) -> None:
        self._socket.close()


class MeshcatScene:
    """A thread that sends what has changed since the previous frame."""

    def __init__(self, mailbox: Mailbox, visualizer: Any, hand: bool) -> None:
        self.url: str = getattr(visualizer.window, "web_url", "")
        self._mailbox, self._visualizer = mailbox, visualizer
        self._hand, self._refreshed = hand, 0.0
        self._shown: dict[str, Figure] | None = None
        self._objects: dict[str, Any] = {}
        self._thread = threading.Thread(target=self._run, name="graspopt viewer", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._thread.join(2 * _TIMEOUT)

    def _run(self) -> None:
        mailbox, live, seen = self._mailbox, Live(), None
        window = self._visualizer.window
        address = getattr(window, "zmq_url", None)
        connection = _Connection(address) if address else None
        root = meshcat.Visualizer.view_into(connection or window, self._visualizer.path)["graspopt"]
        while not mailbox.closed.is_set() or mailbox.newest is not seen:
            if tick := mailbox.after(seen, 1):
                seen = tick
                try:
                    frame, view, _ = live.advance(tick)
                    if not self._hand:
                        frame = frame._replace(hand=NO_SOLIDS)
                    self._show(root, figures(frame, view))
                except Exception as error:
                    mailbox.warn(error)
        if connection:
            connection.close()

    def _show(self, root: Any, scene: dict[str, Figure]) -> None:
        shown, self._shown = self._shown, None  # unknown, should a command fail
        if shown is None:
            root.delete()
            shown = {}
        for path in shown.keys() - scene.keys():
            root[path].delete()
            del self._objects[path]
        whole = time.monotonic() - self._refreshed > _REFRESH
        for path, figure in scene.items():
            before = shown.get(path)
            # meshcat's server keeps every set_property for ever, so a colour is a new object.
            if new := before is None or before.appearance != figure.appearance:
                self._objects[path] = geometry.Mesh(*figure.appearance.build())
            if new or whole:
                root[path].set_object(self._objects[path])  # the server passes on only a change
            if whole or before is None or not np.array_equal(before.pose, figure.pose):
                root[path].set_transform(figure.pose)
        if whole:
            self._refreshed = time.monotonic()
        self._shown = scene
