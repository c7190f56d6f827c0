"""The command that has the workers rebuild their state."""

import json as stdlib_json
from typing import Annotated

import typer

from congruo.errors import invalid
from congruo_service.admin.reset import carry_out, plan, plan_near
from congruo_service.cli import options as opt
from congruo_service.cli import show
from congruo_service.kafka.cluster import Cluster
from congruo_service.settings import ClientSettings


def reset(
    settings: ClientSettings,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what it would do.")] = False,
    catalog: Annotated[bool, typer.Option("--catalog", help="Reset the catalog alone.")] = False,
    near: Annotated[
        bool, typer.Option("--near", help="Reset the near classes alone, as for a new tolerance.")
    ] = False,
    json: opt.Json = False,
) -> None:
    """Empty what is derived from the log, for workers to rebuild. No set is lost."""
    cluster = Cluster(settings)
    if near and catalog:
        raise invalid("give --near or --catalog, and run it again for the other")
    steps = plan_near(cluster) if near else plan(cluster, catalog_only=catalog)
    if not dry_run:
        carry_out(cluster, steps)
    emptied = [topic.topic for topic in steps.topics]
    if json:
        print(
            stdlib_json.dumps(
                {"dry_run": dry_run, "topics": emptied, "groups": steps.groups, "kept": steps.kept}
            )
        )
        return
    for topic in steps.kept:
        show.line(f"{'would keep' if dry_run else 'kept'} the topic {topic}: the log has expired")
    for topic in emptied:
        show.line(f"{'would empty' if dry_run else 'emptied'} the topic {topic}")
    for group in steps.groups:
        show.line(f"{'would delete' if dry_run else 'deleted'} the group {group}")
    show.line("nothing was changed" if dry_run else "start the workers, and they will rebuild")
