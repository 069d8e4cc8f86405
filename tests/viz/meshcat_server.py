"""meshcat's own server in a thread, on loopback. The stock one listens on every interface."""

import asyncio
import contextlib
import threading
from concurrent.futures import Future

import meshcat
import zmq
from meshcat.servers.zmqserver import ZMQWebSocketBridge
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets


class LoopbackBridge(ZMQWebSocketBridge):
    def __init__(self):
        self.sockets = bind_sockets(0, "127.0.0.1")
        super().__init__("tcp://127.0.0.1:*", port=self.sockets[0].getsockname()[1])
        self.zmq_url = self.zmq_socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def make_app(self):
        app = super().make_app()
        self.http = HTTPServer(app)
        app.listen = lambda _port: self.http.add_sockets(self.sockets)
        return app


@contextlib.contextmanager
def visualizer():
    started = Future()

    async def serve():
        bridge, stop = LoopbackBridge(), asyncio.Event()
        started.set_result((bridge, stop))
        await stop.wait()
        bridge.http.stop()
        bridge.zmq_stream.close(linger=0)

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    bridge, stop = started.result(30)
    try:
        yield meshcat.Visualizer(bridge.zmq_url)
    finally:
        bridge.ioloop.add_callback(stop.set)
        thread.join()
