"""Drawing into a meshcat Visualizer that belongs to the caller."""

import threading
from typing import Any

import meshcat
import numpy as np
import umsgpack
import zmq

from graspopt.viz.figures import Figure, figures
from graspopt.viz.live import Live
from graspopt.viz.mailbox import Mailbox

_PATIENCE = 2.0  # s, for meshcat's server to answer


class _Line:
    """A second connection to a meshcat server: the caller's socket is not safe to share with a
    thread, and waits for ever if the server is gone."""

    def __init__(self, address: str) -> None:
        self._socket: Any = zmq.Context.instance().socket(zmq.REQ)
        for option in (zmq.RCVTIMEO, zmq.SNDTIMEO):
            self._socket.setsockopt(option, int(1000 * _PATIENCE))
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


class Guest:
    """A thread that sends what has changed since the frame before."""

    def __init__(self, mailbox: Mailbox, visualizer: Any) -> None:
        self.url: str = getattr(visualizer.window, "web_url", "")
        self._mailbox, self._host = mailbox, visualizer
        self._shown: dict[str, Figure] | None = None
        self._thread = threading.Thread(target=self._run, name="graspopt viewer", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._thread.join(2 * _PATIENCE)

    def _run(self) -> None:
        mailbox, live, seen = self._mailbox, Live(), None
        address = getattr(self._host.window, "zmq_url", None)
        line = _Line(address) if address else None
        root = meshcat.Visualizer.view_into(line or self._host.window, self._host.path)["graspopt"]
        while not mailbox.closed.is_set() or mailbox.newest is not seen:
            if tick := mailbox.after(seen, 1):
                seen = tick
                try:
                    frame, view, _ = live.advance(tick)
                    self._show(root, figures(frame, view))
                except Exception as error:
                    mailbox.complain(error)
        if line:
            line.close()

    def _show(self, root: Any, scene: dict[str, Figure]) -> None:
        shown, self._shown = self._shown, None  # unknown, should a command fail
        if shown is None:
            root.delete()
            shown = {}
        for path in shown.keys() - scene.keys():
            root[path].delete()
        for path, figure in scene.items():
            before = shown.get(path)
            if before is None or before.look != figure.look:
                # meshcat's server keeps every set_property for ever, so a colour is a new object.
                root[path].set_object(*figure.look.build())
            if before is None or not np.array_equal(before.pose, figure.pose):
                root[path].set_transform(figure.pose)
        self._shown = scene
