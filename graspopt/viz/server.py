"""The live page's web server: threads of this process, which work only on a page's request."""

import contextlib
import ipaddress
import socket
import socketserver
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs, urlsplit

from graspopt.errors import InputError
from graspopt.viz import page
from graspopt.viz.live import Live
from graspopt.viz.mailbox import PERIOD, Mailbox
from graspopt.viz.tables import Tables
from graspopt.viz.tick import AnyTick

_POLL = 30  # periods, after which a request for a frame is answered empty
_TIMEOUT = 10.0  # s, for a browser to send or take some bytes
_CLOSE_TIMEOUT = 1.0  # s, for an open page to fetch the last frame and learn that it is the last
_MAX_PAGES = 32


class _Client:
    """What one open page has been sent."""

    def __init__(self) -> None:
        self.live = Live()
        self.tick: AnyTick | None = None
        self.solids: object = None
        self.done = threading.Event()

    def packet(self, tick: AnyTick, last: bool) -> bytes:
        self.tick = tick
        frame, view, target = self.live.advance(tick)
        solids = (frame.hand.model, frame.held.model, view.reach)
        tables = Tables([frame], view, target[None])
        packet = tables.pack({"last": last}, [0.0], solids=solids != self.solids)
        self.solids = solids
        return packet


class Server(socketserver.ThreadingTCPServer):
    """A page asks for the next frame when it has drawn the last, so a slow one just gets fewer."""

    daemon_threads = True
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # Windows would share the port

    def __init__(self, mailbox: Mailbox, host: str, port: int) -> None:
        self.mailbox = mailbox
        self.document = page.document(None, "The live view needs JavaScript.")
        self._clients: dict[str, _Client] = {}
        self._connections: dict[socket.socket, threading.Thread] = {}
        self._lock = threading.Lock()
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise InputError(
                f"host is {host!r} and port is {port}, where the viewer can't listen "
                f"({error.strerror}); port=0 picks a free one"
            ) from error
        bound = ipaddress.ip_address(self.socket.getsockname()[0])
        self.private = bound.is_loopback
        name = "localhost" if bound.is_unspecified else f"[{bound}]" if ":" in host else bound
        self.url = f"http://{name}:{self.server_address[1]}/"
        self._thread = threading.Thread(
            target=self.serve_forever, args=(3 * PERIOD,), name="graspopt viewer", daemon=True
        )
        self._thread.start()

    def client(self, key: str) -> _Client:
        with self._lock:
            client = self._clients.pop(key, None) or _Client()
            self._clients[key] = client
            if len(self._clients) > _MAX_PAGES:
                del self._clients[next(iter(self._clients))]
            return client

    def process_request(self, request: Any, client_address: Any) -> None:
        thread = threading.Thread(
            target=self.process_request_thread, args=(request, client_address), daemon=True
        )
        with self._lock:
            alive = {each: t for each, t in self._connections.items() if t.is_alive()}
            self._connections = alive | {request: thread}
            thread.start()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Ignore a browser that disconnects during a response."""

    def close(self) -> None:
        """Stop the server. Close the mailbox first."""
        with self._lock:
            clients = list(self._clients.values())
        for client in clients:
            client.done.wait(_CLOSE_TIMEOUT / len(clients))
        self.shutdown()
        self.server_close()
        self._thread.join()
        for connection, thread in self._connections.items():
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            thread.join(_CLOSE_TIMEOUT)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = _TIMEOUT

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        if self.server.private and not _is_local(self.headers.get("Host", "")):
            # Another site's page can reach loopback under a name of its own that resolves to it.
            self._answer(HTTPStatus.FORBIDDEN)
        elif address.path == "/":
            self._answer(HTTPStatus.OK, self.server.document, "text/html; charset=utf-8")
        elif address.path == "/frame":
            self._frame(self.server.client(parse_qs(address.query).get("page", [""])[0]))
        else:
            self._answer(HTTPStatus.NOT_FOUND)

    def _frame(self, client: _Client) -> None:
        mailbox = self.server.mailbox
        tick = mailbox.after(client.tick, _POLL)
        last = mailbox.closed.is_set()
        tick, packet = mailbox.newest if last else tick, b""
        try:
            packet = client.packet(tick, last) if tick else b""
        except Exception as error:
            mailbox.warn(error)
        empty = HTTPStatus.RESET_CONTENT if last else HTTPStatus.NO_CONTENT
        self._answer(HTTPStatus.OK if packet else empty, packet)
        if last:
            client.done.set()

    def _answer(
        self, status: int, body: bytes = b"", kind: str = "application/octet-stream"
    ) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """The library prints nothing."""


def _is_local(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
