"""A real schema registry, and a gate before it that asks for a password and can be shut."""

import base64
import tarfile
import threading
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from congruo_service.local.process import LOOPBACK, Child, free_port
from tests.support.cdc import SMALL_JAVA, pinned

PATH = "/apis/ccompat/v6"
"""Where Apicurio serves Confluent's API."""


def _get(port, path):
    connection = HTTPConnection(LOOPBACK, port, timeout=60)
    try:
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status, reply.read()
    finally:
        connection.close()


@contextmanager
def registry(folder):
    """Gives its port."""
    with tarfile.open(*pinned("registry")) as archive:
        archive.extractall(folder, filter="data")
    port = free_port()
    options = [f"-Dquarkus.http.host={LOOPBACK}", f"-Dquarkus.http.port={port}"]
    command = [*SMALL_JAVA, *options, "-jar", *folder.glob("*-runner.jar")]
    child = Child("the registry", command, folder / "log")

    def is_ready():
        with suppress(OSError, HTTPException):
            return _get(port, f"{PATH}/subjects")[0] == 200

    try:
        child.wait_until(is_ready, 240)
        yield port
    finally:
        child.stop(patience=0)


@contextmanager
def gate(port, registry_port, user_info):
    """Apicurio checks a password only with Keycloak, so a proxy does, as it often is deployed."""
    expected = f"Basic {base64.b64encode(user_info.encode()).decode()}"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = 401, b'{"error_code":401,"message":"Unauthorized"}'
            if self.headers["Authorization"] == expected:
                status, body = _get(registry_port, self.path)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((LOOPBACK, port), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
