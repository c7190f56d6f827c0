from contextlib import ExitStack, closing

from confluent_kafka.admin import NewTopic

from congruo_service.kafka import clients
from congruo_service.kafka.ranges import warm_partitions
from tests.support.deployment import eventually, patiently


def test_every_partition_is_warm_on_two_members_and_none_keeps_much_more_than_its_share():
    for members in range(2, 12):
        for partitions in range(1, 50):
            warm = [warm_partitions(rank, members, partitions) for rank in range(members)]
            assert all(sum(each in it for it in warm) >= 2 for each in range(partitions))
            assert max(map(len, warm)) <= 3 * -(-partitions // members) + 1


def test_a_real_group_gives_members_only_what_was_foretold(deployment):
    cluster, topic, group = deployment.cluster, deployment.names.points, deployment.names.fold_group
    cluster.admin.create_topics([NewTopic(topic, 13)])[topic].result()
    ids = ["a:8080", "b-10", "a:80", "b-2", "b-1.x"]
    consumers = {}

    def join(stack, client_id):
        fixed = {"client.id": client_id, "partition.assignment.strategy": "range"}
        consumer = clients.consumer(cluster.settings, group, {"heartbeat.interval.ms": 50}, fixed)
        consumers[client_id] = stack.enter_context(closing(consumer))
        consumer.subscribe([topic])

    def shares():
        for consumer in consumers.values():
            consumer.poll(0)
        members = patiently(cluster.members, group)
        found = {m.client_id: {p.partition for p in m.assignment.topic_partitions} for m in members}
        return found.keys() == consumers.keys() and all(found.values()) and found

    with ExitStack() as stack:
        for client_id in ids[:4]:
            join(stack, client_id)
        eventually(shares)
        warm = cluster.warm(group, topic)
        warm[ids[4]] = cluster.warm(group, topic, joining=ids[4])[ids[4]]
        join(stack, ids[4])
        assert all(own <= warm[client_id] for client_id, own in eventually(shares).items())
        warm = cluster.warm(group, topic)
        assert max(map(len, warm.values())) < 13
        consumers.pop("a:8080").close()
        assert all(own <= warm[client_id] for client_id, own in eventually(shares).items())
