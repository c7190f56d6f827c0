"""The command that checks a cluster."""

import json as stdlib_json
from typing import Annotated

import typer

from congruo_service.admin.doctor import connectors
from congruo_service.admin.doctor.examine import CHECKS, examine
from congruo_service.cli import options as opt
from congruo_service.cli import show
from congruo_service.cli.status import TROUBLE
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.topic_checks import Finding
from congruo_service.monitoring.secrets import masked
from congruo_service.settings import Settings

Create = Annotated[bool, typer.Option("--create", help="Create the missing topics first.")]
Connector = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|URL",
        help="Also check what a Debezium connector hides from a bridge: its settings, or Connect.",
    ),
]

_STYLES = {"ok": "green", "warning": "yellow", "problem": "red"}


def doctor(
    settings: Settings, create: Create = False, connector: Connector = None, json: opt.Json = False
) -> None:
    """Check that a worker with these settings can run on the cluster, and say what to change."""
    from congruo_service.worker import roles_of

    settings.check_exposure()
    of_connector = {} if connector is None else {"connector": connectors.examine(connector)}
    found = examine(Cluster(settings), roles_of(settings), create) | of_connector
    for check in (*CHECKS, *of_connector):
        findings = [
            each._replace(problem=masked(each.problem, settings.secrets))
            for each in found.get(check, ())
        ]
        status = _status(findings) if check in found else "not checked"
        if json:
            rows = [
                {"level": _status([each]), "problem": each.problem, "remedy": each.remedy}
                for each in findings
            ]
            print(stdlib_json.dumps({"check": check, "status": status, "findings": rows}))
            continue
        show.line((f"{check}: ", "bold"), (status, _STYLES.get(status, "dim")))
        for each in findings:
            show.line(f"  {_status([each])}: {each.problem}")
            show.line((f"    remedy: {each.remedy}", "dim"))
    if any(each.is_vital for findings in found.values() for each in findings):
        raise typer.Exit(TROUBLE)


def _status(findings: list[Finding]) -> str:
    if any(each.is_vital for each in findings):
        return "problem"
    return "warning" if findings else "ok"
