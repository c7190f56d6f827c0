"""A broker enforces a quota by delaying a client, which looks like a timeout unless it is named."""

import logging
import math
import time

from confluent_kafka import ThrottleEvent

from congruo_service.monitoring import metrics

log = logging.getLogger(__name__)

NOTICE = (
    "Kafka is throttling this process; to go faster, raise the producer_byte_rate, "
    "consumer_byte_rate or request_percentage quota of its user or client.id"
)

_LOG_SECONDS = 60

_throttled_until = _logged_at = -math.inf


def note(event: ThrottleEvent) -> None:
    """Every client's `throttle_cb`. The clients of a process usually share one quota."""
    global _throttled_until, _logged_at
    if not event.throttle_time:
        return
    now = time.monotonic()
    _throttled_until = max(_throttled_until, now + event.throttle_time)
    metrics.THROTTLED.inc(event.throttle_time)
    if now - _logged_at > _LOG_SECONDS:
        _logged_at = now
        log.warning("%s", NOTICE)


def within(seconds: float) -> bool:
    """Whether a broker has throttled a client in the last so many seconds."""
    return time.monotonic() - _throttled_until < seconds
