from unittest.mock import create_autospec

import pytest
from testcontainers.community import kafka

from tests.support.fixtures import chosen_broker


def test_the_setting_picks_testcontainers(monkeypatch, tmp_path):
    """No engine is asked: this holds the fixture's calls to the library's signatures."""
    kind = create_autospec(kafka.KafkaContainer)
    container = kind.return_value
    container.port, container.get_exposed_port.return_value = 9093, 40001
    monkeypatch.setattr(kafka, "KafkaContainer", kind)
    monkeypatch.setenv("CONGRUO_TEST_BROKER", "testcontainers")
    with chosen_broker(tmp_path) as address:
        assert address == "127.0.0.1:40001"
        container.with_kraft.assert_called_once()
        container.with_env.assert_any_call("KAFKA_TRANSACTION_STATE_LOG_MIN_ISR", "1")
        container.stop.assert_not_called()
    container.stop.assert_called_once()


def test_an_unknown_choice_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("CONGRUO_TEST_BROKER", "docker")
    with pytest.raises(pytest.UsageError, match="local or testcontainers"):
        chosen_broker(tmp_path)
