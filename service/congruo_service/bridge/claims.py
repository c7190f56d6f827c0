"""Keeps two topics from filling the same sets, where their keys name the sets.

Both may have a key such as 1. So each claims its `--set-prefix`, in partition 0 of a compacted
topic, and the earlier claim wins.
"""

from congruo import Code, Error
from congruo.errors import quote
from congruo_service.kafka import changelog, clients
from congruo_service.kafka.cluster import Cluster

_KEY = b"sets of "


def claim(cluster: Cluster, topic: str, prefix: str) -> None:
    wanted = b"=" + prefix.encode()
    if (claims := _claims(cluster)).get(topic) != wanted:
        _write(cluster, topic, wanted)
        claims = _claims(cluster)
    if (owner := next(name for name, value in claims.items() if value == wanted)) != topic:
        release(cluster, topic)
        how = f"with the prefix {quote(prefix)}" if prefix else "with no prefix"
        raise Error(
            Code.INCOMPATIBLE_STATE,
            f"the keys of {owner} already name sets {how}, and a row of {topic} with the same key "
            f"would join the same set; pass a --set-prefix of its own, such as {topic}/, or --by. "
            f"If it has been bridged before, first run `congruo bridge {topic} --reset`",
        )


def release(cluster: Cluster, topic: str) -> None:
    if cluster.existing([cluster.names.bridge_snapshots]) and topic in _claims(cluster):
        _write(cluster, topic, None)


def _claims(cluster: Cluster) -> dict[str, bytes]:
    """Each topic's claim, the earliest first."""
    name, found = cluster.names.bridge_snapshots, dict[str, bytes]()
    for record in changelog.records(cluster, name, cluster.ends(name, [0])):
        if (key := record.key() or b"").startswith(_KEY):
            topic, value = key.removeprefix(_KEY).decode(), record.value()
            if found.get(topic) != value:
                found.pop(topic, None)
            if value:
                found[topic] = value
    return found


def _write(cluster: Cluster, topic: str, value: bytes | None) -> None:
    key = _KEY + topic.encode()
    clients.write_one(cluster.settings, cluster.names.bridge_snapshots, key, value)
