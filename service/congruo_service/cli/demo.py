"""The demo: a broker and a worker in a temporary folder, and a few questions for them."""

import math
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from fractions import Fraction
from pathlib import Path
from typing import TypeAlias

from congruo import Motion
from congruo_schemas.near import NearMember, NoNearClass
from congruo_schemas.results import Answer, SignResult
from congruo_service.cli import options as opt
from congruo_service.cli import show
from congruo_service.cli.watch import for_people
from congruo_service.client import Client
from congruo_service.client.following import Feed, Following
from congruo_service.local.broker import SHORT_LIVED, LocalBroker
from congruo_service.local.worker import LocalWorker

_BRACKET = [(x, y) for x in range(120) for y in range(80) if x < 20 or y < 15]
_COS, _SIN = Fraction(3, 5), Fraction(4, 5)
_TURN = Motion(((_COS, -_SIN), (_SIN, _COS)), (Fraction(7), Fraction(1)))
_PADS = [(0.0, 0.0), (2.54, 0.0), (5.08, 0.0), (0.0, 7.62), (5.08, 3.81)]
_TOLERANCE = "0.0001"
_WAIT_SECONDS = 60

_Results: TypeAlias = Sequence[Answer | NearMember | NoNearClass]


def demo(json: opt.Json = False) -> None:
    """Start Kafka and a worker, stream some points, show the answers, and stop."""
    print("Starting Apache Kafka and a worker…", file=sys.stderr)
    # The environment may describe a real deployment.
    for name in [name for name in os.environ if name.startswith("CONGRUO_")]:
        if name != "CONGRUO_KERNEL":
            del os.environ[name]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="congruo-demo-")))
        kafka = stack.enter_context(LocalBroker(folder / "kafka", java_options=SHORT_LIVED))
        # Their data is about to be deleted, so neither needs an orderly end.
        stack.callback(kafka.child.stop, patience=0)
        settings = {"roles": "fold,jobs", "tolerance": _TOLERANCE}
        worker = LocalWorker(folder / "worker", settings | {"bootstrap_servers": kafka.address})
        stack.callback(worker.stop, patience=0)
        worker.wait_until(worker.is_ready)
        with Client(bootstrap_servers=kafka.address) as client:
            _tell(client, _as_json if json else _for_people)


def _tell(client: Client, say: Callable[[str, _Results], None]) -> None:
    near_classes = client.near_classes(timeout=_WAIT_SECONDS)
    client.insert("pads at 17°", _rounded_copy(_PADS, 17))
    client.insert("bracket", _BRACKET)
    client.insert("turned", [_TURN.apply(point) for point in reversed(_BRACKET)])
    client.insert("mirrored", [(-x, y) for x, y in _BRACKET])
    opening = f"A bracket of {len(_BRACKET):,} points, and a turned copy in another order"
    say(opening, [client.compare("bracket", "turned")])
    say("Its mirror image", [client.compare("bracket", "mirrored")])
    say("Signatures, published unasked", _signatures(client, ["bracket", "turned", "mirrored"]))
    client.delete("turned", [_TURN.apply(_BRACKET[0])])
    answers = [client.compare("bracket", "turned"), client.diff("bracket", "turned")]
    say("After one point of the copy is deleted", answers)

    # The copy is sent only now, so that the same set always founds the class.
    pads = (each for each in near_classes if each.set.startswith("pads"))
    founder = next(pads)
    client.insert("pads at 140°", _rounded_copy(_PADS, 140))
    heading = f"Copies rounded to six decimals find each other, with CONGRUO_TOLERANCE={_TOLERANCE}"
    say(heading, [founder, next(pads)])


def _rounded_copy(points: list[tuple[float, float]], degrees: float) -> list[tuple[float, float]]:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return [(round(cos * x - sin * y, 6), round(sin * x + cos * y, 6)) for x, y in points]


def _signatures(client: Client, names: list[str]) -> list[SignResult]:
    found: dict[str, SignResult] = {}
    topic, parse = client.cluster.names.signatures, SignResult.model_validate_json
    feed = Feed(topic, lambda record: parse(record.value() or b""), "signature", "the jobs role")
    with closing(Following(client.cluster, feed, True, _WAIT_SECONDS, client.flush)) as published:
        while len(found) < len(names):
            if (signed := next(published)).count == len(_BRACKET):
                found[signed.set] = signed
    return [found[name] for name in names]


def _for_people(heading: str, results: _Results) -> None:
    show.line()
    show.line((f"# {heading}", "cyan"))
    for result in results:
        for_people(result)


def _as_json(_heading: str, results: _Results) -> None:
    show.records(results)
