"""Quix Streams, summing each set's coordinates. Arguments: broker, topic, group, folder."""

import sys

from quixstreams import Application


def add(event, state):
    state.set("sum", state.get("sum", 0.0) + sum(event["point"]))


broker, topic, group, folder = sys.argv[1:]
app = Application(
    broker_address=broker,
    consumer_group=group,
    state_dir=folder,
    auto_offset_reset="earliest",
    processing_guarantee="exactly-once",
    commit_interval=1,
    consumer_extra_config={"fetch.queue.backoff.ms": 10},
)
app.dataframe(app.topic(topic, value_deserializer="json")).update(add, stateful=True)
app.run()
