"""A TCP proxy on loopback that can hold back one direction, and leave the connections open."""

import socket
import threading
from contextlib import suppress

from congruo_service.local.process import LOOPBACK

REQUESTS, REPLIES = "requests", "replies"


class Proxy:
    def __init__(self, port, target_port):
        self._target = LOOPBACK, target_port
        self._listener = socket.create_server((LOOPBACK, port))
        self.address = f"{LOOPBACK}:{port}"
        self._flowing = {REQUESTS: threading.Event(), REPLIES: threading.Event()}
        self._sockets = set()
        self.mend()
        _in_background(self._accept)

    def cut(self, direction):
        self._flowing[direction].clear()

    def mend(self, lose=False):
        """What was held back arrives late, as TCP would have it, unless its connection is lost."""
        if lose:
            for each in self._sockets.copy():
                _hang_up(each)
        for flowing in self._flowing.values():
            flowing.set()

    def close(self):
        _hang_up(self._listener)
        self._listener.close()
        self.mend(lose=True)

    def _accept(self):
        with suppress(OSError):
            while True:
                _in_background(self._serve, self._listener.accept()[0])

    def _serve(self, client):
        with suppress(OSError), client, socket.create_connection(self._target) as broker:
            for each in (client, broker):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self._sockets |= {client, broker}
            replies = _in_background(self._pump, broker, client, REPLIES)
            self._pump(client, broker, REQUESTS)
            replies.join()
            self._sockets -= {client, broker}

    def _pump(self, source, sink, direction):
        flowing = self._flowing[direction]
        with suppress(OSError):
            while data := source.recv(1 << 16):
                flowing.wait()
                sink.sendall(data)
        # The end of a connection is held back like anything else.
        flowing.wait()
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _in_background(work, *arguments):
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread
