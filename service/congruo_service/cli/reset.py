"""The command that has the workers rebuild their state."""

import json as stdlib_json
from typing import Annotated

import typer
from pydantic import Field, SecretStr

from congruo.algebra.field import DEFAULT_SEED
from congruo.errors import invalid
from congruo_service.admin.reset import carry_out, plan, plan_classes
from congruo_service.admin.stored_sets import in_words
from congruo_service.cli import options as opt
from congruo_service.cli import show
from congruo_service.kafka.cluster import Cluster
from congruo_service.settings import ClientSettings


class ResetSettings(ClientSettings):
    seed: SecretStr = Field(SecretStr(DEFAULT_SEED), description="The seed of the stored sketches.")


def reset(
    settings: ResetSettings,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what it would do.")] = False,
    catalog: Annotated[bool, typer.Option("--catalog", help="Reset the catalog alone.")] = False,
    near: Annotated[
        bool, typer.Option("--near", help="Reset the near classes alone, as for a new tolerance.")
    ] = False,
    discard_sets: Annotated[
        bool, typer.Option("--discard-sets", help="Give up the sets that cannot be rebuilt.")
    ] = False,
    json: opt.Json = False,
) -> None:
    """Empty what is derived from the log, for workers to rebuild. It refuses to lose a set."""
    cluster = Cluster(settings)
    if near and catalog:
        raise invalid("give --near or --catalog, and run it again for the other")
    if discard_sets and (near or catalog):
        raise invalid("--discard-sets is for a full reset; --near and --catalog lose no set")
    if near or catalog:
        steps = plan_classes(cluster, "near" if near else "catalog")
    else:
        steps = plan(cluster, settings.seed.get_secret_value(), discard_sets)
    if not dry_run:
        carry_out(cluster, steps)
    emptied = [topic.topic for topic in steps.topics]
    if json:
        facts = {"dry_run": dry_run, "topics": emptied, "groups": steps.groups, "kept": steps.kept}
        lost = sorted(key.decode(errors="replace") for key in steps.lost)
        print(stdlib_json.dumps(facts | {"discarded": lost}))
        return
    if steps.lost:
        show.line(f"{'would discard' if dry_run else 'discarded'} {in_words(steps.lost)}")
        show.line("the log may hold part of each, so clear them before you send them again")
    for topic in steps.kept:
        show.line(f"{'would keep' if dry_run else 'kept'} the topic {topic}: the log has expired")
    for topic in emptied:
        show.line(f"{'would empty' if dry_run else 'emptied'} the topic {topic}")
    for group in steps.groups:
        show.line(f"{'would delete' if dry_run else 'deleted'} the group {group}")
    show.line("nothing was changed" if dry_run else "start the workers, and they will rebuild")
