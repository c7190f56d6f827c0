"""Writes the docs that come from the code: `make generated`."""

from prometheus_client.metrics import MetricWrapperBase
from pydantic import SecretStr

from congruo_schemas import asyncapi, export
from congruo_service.monitoring import metrics
from congruo_service.settings import RESERVED_PROPERTIES, Settings
from tests.docs import dashboard
from tests.support.data import ROOT

_SETTINGS = """# Settings

Each is an environment variable and a flag: `CONGRUO_HTTP_PORT` is `--http-port`. The flag wins.
A command has flags only for the settings that it reads; `doctor` takes a worker's.

| Variable | Default | Meaning |
|---|---|---|
{rows}

`CONGRUO_KAFKA_*` passes any librdkafka property to every client: `CONGRUO_KAFKA_SESSION_TIMEOUT_MS`
or `--kafka-session-timeout-ms` sets `session.timeout.ms`. Session and transaction timeouts default
to 10 s, which is how long a killed worker holds its partitions. `max.poll.interval.ms` defaults to
30 s, or to the timeout of the session if that is longer.

The guarantees rest on these properties, so they are reserved: {reserved}.
"""

_METRICS = """# Metrics

`/metrics` gives these, and the Python process's own. Each is one worker's share, so sum them
over workers. Every series exists from the start, and no label holds a set id.
[Operations](operations.md) has the alerts and the dashboard.

| Metric | Type | Labels | Meaning |
|---|---|---|---|
{rows}
"""


def metrics_page():
    def row(metric):
        (family,) = metric.collect()
        name = family.name + {"counter": "_total", "info": "_info"}.get(family.type, "")
        labels = ", ".join(f"`{label}`" for label in family.samples[0].labels if label != "le")
        return f"| `{name}` | {family.type} | {labels} | {family.documentation} |"

    defined = (each for each in vars(metrics).values() if isinstance(each, MetricWrapperBase))
    return _METRICS.format(rows="\n".join(map(row, defined)))


def settings_page():
    def row(name, field):
        default = field.default
        shown = default.get_secret_value() if isinstance(default, SecretStr) else default
        cell = "" if shown is None else f"`{shown}`"
        return f"| `CONGRUO_{name.upper()}` | {cell} | {field.description} |"

    return _SETTINGS.format(
        rows="\n".join(row(*each) for each in Settings.model_fields.items()),
        reserved=", ".join(f"`{name}`" for name in sorted(RESERVED_PROPERTIES)),
    )


def pages():
    """The text of each generated file, by its path in the checkout."""
    schemas = {f"docs/schemas/{name}": text for name, text in export.documents().items()}
    return schemas | {
        "docs/settings.md": settings_page(),
        "docs/metrics.md": metrics_page(),
        "deploy/asyncapi.json": asyncapi.document(),
        "deploy/grafana/dashboard.json": dashboard.document(),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        (ROOT / path).write_text(text)
