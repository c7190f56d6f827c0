"""Logs go to standard error, a line for each record, as text or JSON. Secrets are masked."""

import json
import logging
from datetime import UTC, datetime

from congruo_service.monitoring.secrets import masked
from congruo_service.settings import Settings
from congruo_service.text import printable


class _Formatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._secrets = settings.secrets
        self._as_json = settings.log_format == "json"

    def format(self, record: logging.LogRecord) -> str:
        message = masked(record.getMessage(), self._secrets)
        trace = ""
        if record.exc_info and record.exc_info[0]:
            trace = masked(self.formatException(record.exc_info), self._secrets)
        if self._as_json:
            fields = {
                "time": datetime.fromtimestamp(record.created, UTC).isoformat("T", "milliseconds"),
                "level": record.levelname.lower(),
                "logger": record.name,
                "message": message,
            }
            return json.dumps(fields | ({"exception": trace} if trace else {}))
        lines = [f"{self.formatTime(record)} {record.levelname:<7} {message}"]
        # Indented, so that users' text in an exception cannot pass for a record.
        lines += [f"  {line}" for line in trace.splitlines()]
        return "\n".join(map(printable, lines))


def configure(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("congruo_service").setLevel(settings.log_level.upper())
