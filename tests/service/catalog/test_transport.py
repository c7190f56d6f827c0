import asyncio

import faust

from congruo_service.catalog.transport import Transport


def test_asking_for_a_missing_topic_does_not_make_it(broker, deployment):
    async def ask():
        app = faust.App("test", broker=f"kafka://{broker}", web_enabled=False)
        producer = Transport(app.conf.broker, app).create_producer()
        await producer.start()
        await producer._ensure_producer().client.add_topic(deployment.names.catalog_sets)
        await producer.stop()

    asyncio.run(ask())
    # The controller takes its start in turn, so the broker's own would have come before these.
    deployment.create_topics()
    assert not deployment.cluster.existing([deployment.names.catalog_sets])
