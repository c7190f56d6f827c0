"""Questions for the cluster. Each blocks, from any thread, and raises `unavailable`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import closing, contextmanager
from hashlib import blake2b
from typing import NamedTuple, TypeVar

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (
    AdminClient,
    ConfigResource,
    ConsumerGroupDescription,
    MemberDescription,
    OffsetSpec,
    ResourceType,
)

from congruo import Code, Error
from congruo_service.kafka import clients
from congruo_service.kafka.names import Names
from congruo_service.kafka.ranges import warm_partitions
from congruo_service.settings import ClientSettings

T = TypeVar("T")

_FOLD_PREFIX = "congruo-fold@"
_OWNER = re.compile(r"congruo-[a-z]+@(?:[0-9a-f]+@)?(.+)")
_TIMEOUT_SECONDS = 5
_MOST_SECONDS = 3600


class Topic(NamedTuple):
    name: str
    id: str
    """Tells a topic from an earlier one of the same name."""
    partitions: int


def tag_of(*topics: Topic) -> int:
    """A short digest of their ids. It is never 0."""
    ids = ",".join(topic.id for topic in topics)
    return int.from_bytes(blake2b(ids.encode(), digest_size=4).digest()) or 1


class FoldMember(NamedTuple):
    """A worker in the fold's group. Its `client.id` gives its seed, and where to ask for rows."""

    seed_id: str
    url: str

    @staticmethod
    def client_id(seed_id: str, url: str) -> str:
        return f"{_FOLD_PREFIX}{seed_id}@{url}"


class Cluster:
    def __init__(self, settings: ClientSettings) -> None:
        self.settings = settings
        self.names = Names(settings.prefix)
        self._connection_errors = errors = list[str]()

        def remember(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                errors[:] = [error.str().partition(" (after ")[0]]

        self.admin = clients.admin(settings, remember)
        self._group_admin: AdminClient | None = None

    @contextmanager
    def trying_to(self, action: str) -> Iterator[None]:
        """A timeout says nothing of its cause, so this names the last failed connection."""
        try:
            yield
        except KafkaException as exception:
            self.admin.poll(0)
            error = exception.args[0]
            if error.code() not in (KafkaError._TIMED_OUT, KafkaError._TRANSPORT):
                raise clients.unavailable(action, error) from exception
            cause = "".join(f" ({each})" for each in self._connection_errors)
            raise Error(
                Code.UNAVAILABLE,
                f"Kafka at {self.settings.bootstrap_servers} does not answer{cause}; "
                "check that it runs, and CONGRUO_BOOTSTRAP_SERVERS",
            ) from exception
        self.admin.poll(0)
        self._connection_errors.clear()

    def result(self, action: str, answer: Future[T], *harmless: int) -> T | None:
        """Waits for an answer of `admin`. None if it is an error with one of these codes."""
        with self.trying_to(action):
            try:
                return answer.result()
            except KafkaException as error:
                if error.args[0].code() not in harmless:
                    raise
        return None

    def brokers(self) -> list[int]:
        with self.trying_to("describe the cluster"):
            return list(self.admin.list_topics(timeout=_TIMEOUT_SECONDS).brokers)

    def broker_config(self, broker: int) -> dict[str, str]:
        return self._configs(ResourceType.BROKER, [str(broker)])[str(broker)]

    def existing(self, names: Iterable[str]) -> dict[str, Topic]:
        found = {}
        if not (wanted := list(dict.fromkeys(names))):
            return {}
        answers = self.admin.describe_topics(
            TopicCollection(wanted), request_timeout=_TIMEOUT_SECONDS
        )
        for name, answer in answers.items():
            action = f"describe the topic {name}"
            if topic := self.result(action, answer, KafkaError.UNKNOWN_TOPIC_OR_PART):
                found[name] = Topic(name, str(topic.topic_id), len(topic.partitions))
        return found

    def topic(self, name: str) -> Topic:
        if found := self.existing([name]).get(name):
            return found
        raise Error(Code.UNAVAILABLE, f"the topic {name} does not exist; a worker creates it")

    def replicas(self, topic: str) -> int:
        with self.trying_to(f"describe the topic {topic}"):
            found = self.admin.list_topics(topic, _TIMEOUT_SECONDS).topics[topic]
            if found.error:
                raise KafkaException(found.error)
        return len(found.partitions[0].replicas)

    def check_same(self, *topics: Topic) -> None:
        """Raises if one has been deleted since it was described."""
        found = self.existing(topic.name for topic in topics)
        for topic in topics:
            if topic.name not in found or found[topic.name].id != topic.id:
                raise Error(Code.UNAVAILABLE, f"the topic {topic.name} has been deleted")

    def config(self, topic: str) -> dict[str, str]:
        return self.configs([topic])[topic]

    def configs(self, topics: Iterable[str]) -> dict[str, dict[str, str]]:
        return self._configs(ResourceType.TOPIC, topics)

    def _configs(self, kind: ResourceType, names: Iterable[str]) -> dict[str, dict[str, str]]:
        if not (resources := [ConfigResource(kind, name) for name in names]):
            return {}
        found = {}
        answers = self.admin.describe_configs(resources, request_timeout=_TIMEOUT_SECONDS)
        for resource, answer in answers.items():
            with self.trying_to(f"read the settings of {resource.name}"):
                found[resource.name] = {name: each.value for name, each in answer.result().items()}
        return found

    def ends(self, topic: str, partitions: Iterable[int] | None = None) -> dict[int, int]:
        """The true ends. A consumer's watermarks stop at a transaction, even just after its end."""
        return self._offsets(topic, partitions, OffsetSpec.latest())

    def stable_ends(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        """Where a reader of committed records stops: at the end, or at an open transaction."""
        return self._offsets(topic, partitions, OffsetSpec.latest(), IsolationLevel.READ_COMMITTED)

    def starts(self, topic: str, partitions: Iterable[int] | None = None) -> dict[int, int]:
        return self._offsets(topic, partitions, OffsetSpec.earliest())

    def lag(self, topic: str, positions: Mapping[int, int]) -> int:
        ends = self.ends(topic, positions)
        return sum(max(0, end - positions[partition]) for partition, end in ends.items())

    def committed(self, group: str, topic: Topic) -> list[TopicPartition]:
        with closing(clients.consumer(self.settings, group)) as consumer:
            return clients.committed(consumer, topic.name, range(topic.partitions))

    def owners(self, group: str | None = None, topic: str | None = None) -> dict[int, str]:
        """The URL of the worker that owns each partition; by default in the fold's group.

        A stage's `client.id` is `congruo-<stage>@<URL>`. The fold's has its seed id in between.
        """
        return {
            owned.partition: found[1]
            for member in self.members(group or self.names.fold_group)
            if (found := _OWNER.fullmatch(member.client_id)) and member.assignment
            for owned in member.assignment.topic_partitions
            if owned.topic == (topic or self.names.points)
        }

    def warm(self, group: str, topic: str, joining: str | None = None) -> dict[str, set[int]]:
        """By `client.id`, the partitions that each member of a table's group keeps a copy of.

        `joining` is the caller's own id, which counts whether it is a member yet or not.
        """
        # The assignor sorts by instance id, or else by member id: the client's, "-" and a UUID.
        order = {m.client_id: m.group_instance_id or m.member_id for m in self.members(group)}
        if joining:
            order.setdefault(joining, self.settings.kafka.get("group.instance.id", f"{joining}-"))
        partitions = self.topic(topic).partitions
        return {
            client_id: warm_partitions(rank, len(order), partitions)
            for rank, client_id in enumerate(sorted(order, key=order.__getitem__))
        }

    def standbys(self) -> dict[int, list[str]]:
        """The URLs of the folds that keep a copy of each partition. A rebalance hides none."""
        urls = defaultdict(list)
        for client_id, partitions in self.warm(self.names.fold_group, self.names.points).items():
            if found := _OWNER.fullmatch(client_id):
                for partition in partitions:
                    urls[partition].append(found[1])
        return dict(urls)

    def folds(self) -> list[FoldMember]:
        folds = []
        for member in self.members(self.names.fold_group):
            if member.client_id.startswith(_FOLD_PREFIX):
                seed_id, _, url = member.client_id.removeprefix(_FOLD_PREFIX).partition("@")
                folds.append(FoldMember(seed_id, url))
        return folds

    def members(self, group: str) -> list[MemberDescription]:
        members: list[MemberDescription] = self.group(group).members
        return members

    def group(self, group: str, with_rights: bool = False) -> ConsumerGroupDescription:
        """Describes the group, with a separate client that is replaced after any failure.

        A librdkafka client keeps asking a coordinator that has moved, and after an outage it may
        never reach one again. It also aborts the process if it finds one for a request that has
        timed out, so none may time out.
        """
        if (admin := self._group_admin) is None:
            admin = self._group_admin = clients.admin(self.settings, lambda _: None)
        with self.trying_to(f"describe the group {group}"):
            answers = admin.describe_consumer_groups(
                [group], include_authorized_operations=with_rights, request_timeout=_MOST_SECONDS
            )
            try:
                description: ConsumerGroupDescription = answers[group].result(_TIMEOUT_SECONDS)
            except TimeoutError:
                self._group_admin = None
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT)) from None
            except KafkaException:
                self._group_admin = None
                raise
        admin.poll(0)
        return description

    def _offsets(
        self,
        topic: str,
        partitions: Iterable[int] | None,
        spec: OffsetSpec,
        isolation: IsolationLevel = IsolationLevel.READ_UNCOMMITTED,
    ) -> dict[int, int]:
        if partitions is None:
            partitions = range(self.topic(topic).partitions)
        wanted = {TopicPartition(topic, partition): spec for partition in partitions}
        if not wanted:
            return {}
        with self.trying_to(f"find the offsets of {topic}"):
            answers = self.admin.list_offsets(
                wanted, isolation_level=isolation, request_timeout=_TIMEOUT_SECONDS
            )
            found = {place.partition: answer.result().offset for place, answer in answers.items()}
        if min(found.values()) < 0:
            raise clients.unavailable(f"find the offsets of {topic}", "a partition has no leader")
        return dict(sorted(found.items()))
