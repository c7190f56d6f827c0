"""Calls a worker's HTTP routes. Any worker answers for the whole cluster."""

from collections.abc import Iterator
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from urllib.parse import quote as percent_encode
from urllib.parse import urlsplit

from pydantic import ValidationError

from congruo import Code, Error
from congruo_schemas.results import ErrorResult
from congruo_service.kafka.cluster import Cluster

_READ_BYTES = 64 * 1024


def path_of(*segments: str) -> str:
    """Dots are encoded too, since a proxy would resolve the segment ".."."""
    return "".join(f"/{percent_encode(each, safe='').replace('.', '%2E')}" for each in segments)


def get_lines(cluster: Cluster, path: str, timeout: float) -> Iterator[bytes]:
    """The reply's lines, as they come. Raises the route's error, or `unavailable` if cut short."""
    url, token = _worker_url(cluster), cluster.settings.http_token
    headers = {"Authorization": f"Bearer {token.get_secret_value()}"} if token else {}
    place = urlsplit(url)
    kind = HTTPSConnection if place.scheme == "https" else HTTPConnection
    try:
        with closing(kind(place.netloc, timeout=timeout)) as connection:
            connection.request("GET", place.path.rstrip("/") + path, headers=headers)
            reply = connection.getresponse()
            if reply.status != 200:
                raise error_of(ErrorResult.model_validate_json(reply.read()))
            yield from _lines(reply)
    except (OSError, HTTPException, ValidationError) as error:
        cause = "it is not a worker's" if isinstance(error, ValidationError) else repr(error)
        raise Error(
            Code.UNAVAILABLE,
            f"no whole reply came from {url} ({cause}); try again, or set CONGRUO_WORKER_URL",
        ) from None


def error_of(result: ErrorResult) -> Error:
    code = next((each for each in Code if each == result.error.code), Code.INTERNAL)
    return Error(code, result.error.message)


def _lines(reply: HTTPResponse) -> Iterator[bytes]:
    """Iterating over the reply itself would take a broken connection for its end."""
    rest = b""
    while data := reply.read(_READ_BYTES):
        *whole, rest = (rest + data).split(b"\n")
        yield from whole
    if reply.length:
        raise HTTPException("the reply was cut short")
    if rest:
        yield rest


def _worker_url(cluster: Cluster) -> str:
    if url := cluster.settings.worker_url or min(cluster.owners().values(), default=None):
        return url
    raise Error(Code.UNAVAILABLE, "no worker with the fold role runs; start one")
