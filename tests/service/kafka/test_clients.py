import pytest
from confluent_kafka import KafkaError

import congruo
from congruo_service.kafka import clients
from congruo_service.settings import ClientSettings


def consumer(broker, session):
    settings = ClientSettings.load({"session.timeout.ms": session}, bootstrap_servers=broker)
    return clients.consumer(settings, "group")


def test_a_session_may_be_longer_than_the_default_poll_interval(broker):
    made = consumer(broker, "120000")
    assert made.list_topics(timeout=30).brokers
    made.close()


def test_a_session_that_is_no_number_is_refused_by_name(broker):
    with pytest.raises(congruo.Error, match=r"session\.timeout\.ms"):
        consumer(broker, "long")


def test_an_error_whose_text_lacks_the_cause_still_names_it():
    cause = KafkaError(KafkaError.NOT_COORDINATOR, "ConsumerGroupDescribe: ")
    assert "Not coordinator" in str(clients.unavailable("describe the group", cause))


@pytest.mark.parametrize("name", ["delivery.report.only.error", "on_delivery", "no.such.name"])
def test_a_property_that_the_client_refuses_is_named(name):
    with pytest.raises(congruo.Error, match=f"a Kafka property is wrong: .*{name}"):
        clients.producer(ClientSettings.load({name: "true"}))


def test_a_consumer_keeps_to_the_classic_protocol(broker):
    """The new one would refuse the session timeout."""
    settings = ClientSettings.load(bootstrap_servers=broker)
    clients.consumer(settings, "group", {"group.protocol": "consumer"}).close()
