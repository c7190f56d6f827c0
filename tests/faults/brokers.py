"""A Kafka cluster of the run's own, on loopback, whose nodes can be stopped and started."""

from contextlib import ExitStack, closing, suppress

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from congruo_service.local.broker import SHORT_LIVED, LocalBroker, new_cluster_id
from congruo_service.local.process import LOOPBACK, free_port
from tests.faults.proxy import Proxy
from tests.support.deployment import eventually

_QUICK = {
    "broker.session.timeout.ms": "4000",
    "broker.heartbeat.interval.ms": "500",
    "leader.imbalance.check.interval.seconds": "2",
    "log.cleaner.backoff.ms": "300",
}


class Brokers(ExitStack):
    def __init__(self, folder, size):
        super().__init__()
        ports = set()
        while len(ports) < 4 * size:
            ports.add(free_port())
        places = {node: [ports.pop() for _ in range(4)] for node in range(1, size + 1)}
        in_sync = str(size // 2 + 1)
        shared = _QUICK | {
            "controller.quorum.voters": ",".join(
                f"{node}@{LOOPBACK}:{controller}" for node, (_, controller, *_) in places.items()
            ),
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,PROXIED:PLAINTEXT"
            ),
            "default.replication.factor": str(size),
            "offsets.topic.replication.factor": str(size),
            "transaction.state.log.replication.factor": str(size),
            "transaction.state.log.min.isr": in_sync,
            "min.insync.replicas": in_sync,
        }
        cluster_id, self.nodes = new_cluster_id(), {}
        self.proxies = []
        """A client that starts from one of these is told of each node's, and uses only those."""
        for node, (port, controller, proxied, proxy_port) in places.items():
            proxy = self.enter_context(closing(Proxy(proxy_port, proxied)))
            self.proxies.append(proxy)
            direct = f"PLAINTEXT://{LOOPBACK}:{port},CONTROLLER://{LOOPBACK}:{controller}"
            own = shared | {
                "node.id": str(node),
                "listeners": f"{direct},PROXIED://{LOOPBACK}:{proxied}",
                "advertised.listeners": f"{direct},PROXIED://{proxy.address}",
            }
            data = folder / f"broker-{node}"
            self.nodes[node] = LocalBroker(data, port, own, cluster_id, java_options=SHORT_LIVED)
        self.address = ",".join(node.address for node in self.nodes.values())

    def start(self, *nodes):
        """These nodes, by default all. None is ready until most of them run."""
        chosen = [self.nodes[node] for node in nodes or self.nodes]
        for node in chosen:
            node.launch()
            self.callback(node.child.stop, patience=0)
        for node in chosen:
            node.wait_until_ready()

    def stop(self, *nodes, patience=0):
        for node in nodes or self.nodes:
            self.nodes[node].child.stop(patience)

    def settle(self):
        """The topics, once every node is in step, and leads the partitions that it led at first."""
        admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})

        def is_settled(partition):
            in_step = len(partition.isrs) == len(self.nodes)
            return in_step and partition.leader == partition.replicas[0]

        def settled():
            with suppress(KafkaException):
                topics = admin.list_topics(timeout=10).topics
                if all(all(map(is_settled, each.partitions.values())) for each in topics.values()):
                    return topics
            return None

        return eventually(settled, 180)
