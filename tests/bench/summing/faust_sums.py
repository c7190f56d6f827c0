"""A Faust table, summing each set's coordinates. Arguments: broker, topic, group, folder."""

import sys

import faust

broker, topic, group, folder = sys.argv[1:]
app = faust.App(
    group,
    broker=f"kafka://{broker}",
    store="rocksdb://",
    datadir=folder,
    topic_partitions=1,
    broker_commit_interval=1,
    stream_recovery_delay=0,
    web_enabled=False,
)
sums = app.Table("sums", default=float, options={"driver": "rocksdict"})


@app.agent(app.topic(topic, key_type=str))
async def add(events):
    async for name, event in events.items():
        sums[name] += sum(event["point"])


faust.Worker(app, loglevel="warning").execute_from_commandline()
