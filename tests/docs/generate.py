"""Writes the docs that come from the code: `make generated`."""

from pydantic import SecretStr

from congruo_schemas import export
from congruo_service.settings import RESERVED_PROPERTIES, Settings
from tests.support.data import ROOT

_SETTINGS = """# Settings

Each is an environment variable and a flag: `CONGRUO_HTTP_PORT` is `--http-port`. The flag wins.

| Variable | Default | Meaning |
|---|---|---|
{rows}

`CONGRUO_KAFKA_*` passes any librdkafka property to every client: `CONGRUO_KAFKA_SESSION_TIMEOUT_MS`
or `--kafka-session-timeout-ms` sets `session.timeout.ms`. Session and transaction timeouts default
to 10 s, which is how long a killed worker holds its partitions.

The guarantees rest on these properties, so they are reserved: {reserved}.
"""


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
    return schemas | {"docs/settings.md": settings_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        (ROOT / path).write_text(text)
