"""The command that shows results, matches and near classes as they come."""

import sys
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Annotated

import typer
from confluent_kafka import Message

from congruo import Code, Error
from congruo_schemas.catalog import Match
from congruo_schemas.near import NearMember, NoNearClass
from congruo_schemas.questions import RESULT, Result
from congruo_schemas.results import Answer, ErrorResult
from congruo_service import in_words
from congruo_service.cli import ask, show, show_near
from congruo_service.cli import options as opt
from congruo_service.client.following import match_feed
from congruo_service.client.near import NearRecord, has_near_classes, near_record
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import place_of
from congruo_service.kafka.tail import Tail
from congruo_service.settings import ClientSettings


def watch(
    settings: ClientSettings,
    from_start: Annotated[bool, typer.Option("--from-start", help="Show old ones too.")] = False,
    count: Annotated[int | None, typer.Option(min=1, help="End after so many.")] = None,
    near: Annotated[
        bool | None,
        typer.Option("--near/--no-near", help="Show near classes; by default, if there are any."),
    ] = None,
    json: opt.Json = False,
) -> None:
    """Show results, matches and near classes as they come, until interrupted."""
    cluster, shown = Cluster(settings), 0
    names = cluster.names
    readers: dict[str, Callable[[Message], Result | Match | NearRecord]] = {
        names.results: lambda message: RESULT.validate_json(message.value() or b""),
        names.matches: match_feed(cluster).parse,
    }
    if near is None:
        # The user may have no right to look for them.
        with suppress(Error):
            near = has_near_classes(cluster)
    if near:
        readers[names.near_classes] = near_record
    with closing(Tail(cluster, list(readers), from_start)) as tail:
        print(f"Watching {' and '.join(readers)}", file=sys.stderr, flush=True)
        while True:
            for message in tail.poll(0.5):
                try:
                    record = readers[message.topic() or ""](message)
                except ValueError:
                    show.problem(Code.INVALID_REQUEST, f"{place_of(message)} is not Congruo's")
                    continue
                if json:
                    show.records([record])
                else:
                    for_people(record)
                if (shown := shown + 1) == count:
                    return
            sys.stdout.flush()


def for_people(record: Result | Match | NearRecord) -> None:
    match record:
        case Answer():
            ask.for_people(record)
        case ErrorResult(error=error):
            request = f"request {record.id}" if record.id else "a request"
            show.line(("error", "bold red"), f": {request}: {error.message} [{error.code}]")
        case NearMember() | NoNearClass():
            show_near.record(record)
        case Match():
            relation = "is a mirror image of" if record.reflected else "is a rigid copy of"
            show.line(("match", "bold cyan"), f": {record.set} {relation} {record.matches}")
            steps = ["compare them to get it"]
            if record.motion:
                motion = record.motion.to_motion()
                steps = [in_words.steps(motion), *in_words.equations(motion)]
            show.detail("motion", *steps)
