"""The command that clears a backlog of requests."""

import json as stdlib_json

from congruo_service.cli import options as opt
from congruo_service.cli import show
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.dropped_requests import drop_all
from congruo_service.queries.set_rows import offsets_record
from congruo_service.settings import ClientSettings


def drop_requests(settings: ClientSettings, json: opt.Json = False) -> None:
    """Have every request that is unanswered now refused. Workers may be running."""
    mark = drop_all(Cluster(settings))
    if json:
        print(stdlib_json.dumps({"dropped_before": offsets_record(mark)}))
    else:
        show.line("each request that is still unanswered will get the error unavailable")
