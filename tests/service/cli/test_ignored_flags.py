"""A flag that a command would ignore is refused, before the command reaches a broker."""

import pytest


@pytest.mark.parametrize(
    "line, cause",
    [
        ("watch --worker-url http://127.0.0.1", "No such option"),
        ("drop-requests --partitions 2", "No such option"),
        ("worker --reflect true", "needs --tolerance"),
        ("doctor --http-host 0.0.0.0", "CONGRUO_HTTP_TOKEN"),
        ("bridge rows --reset --by id", "uses the stored flags"),
        ("bridge rows --resync a --columns x,y", "sends the stored rows"),
        ("ask sign a --delta 0.5", "the paper's algorithms"),
        ("watch --kafka-linger-ms", "needs a value"),
        ("watch --kafka-client-id --json", "needs a value"),
        ("sign a.csv --kafka-linger-ms 1", "takes no Kafka property"),
    ],
)
def test_it_is_refused(deployment, line, cause):
    done = deployment.congruo(*line.split())
    assert done.returncode == 2 and cause in done.stderr
