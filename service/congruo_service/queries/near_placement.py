"""Which partition holds a near class, and which worker holds that partition."""

import re
from functools import lru_cache
from hashlib import blake2b

from gmpy2 import mpz

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo_schemas.near import NEAR_CLASSES_OFF
from congruo_service.kafka.cluster import Cluster
from congruo_service.queries.class_query import NEAR_PREFIX
from congruo_service.queries.router import Owners
from congruo_service.settings import Settings

NEAR_NAME = re.compile(rf"^{NEAR_PREFIX}([0-9a-f]{{4}})-[a-z2-7]{{24}}$")
"""Its bucket's tag, and a digest of its representative, the tolerance and `reflect`."""

_BASE32 = str.maketrans("0123456789abcdefghijklmnopqrstuv", "abcdefghijklmnopqrstuvwxyz234567")


@lru_cache(1024)
def bucket_tag(dimension: int, points: int) -> str:
    return blake2b(b"%d %d" % (dimension, points), digest_size=2).hexdigest()


def bucket_partition(tag: str, partitions: int) -> int:
    return int(tag, 16) % partitions


def class_name(tag: str, content: bytes) -> str:
    # The digest in base 32 as `b32encode` gives it, but quicker.
    digits = mpz(int.from_bytes(blake2b(content, digest_size=15).digest())).digits(32)
    return f"{NEAR_PREFIX}{tag}-{digits.zfill(24).translate(_BASE32)}"


def class_partition(name: str, partitions: int) -> int:
    return bucket_partition(checked_tag(name), partitions)


def checked_tag(name: str) -> str:
    if found := NEAR_NAME.fullmatch(name):
        return found[1]
    raise invalid(f"{quote(name)} is not the name of one of the service's near classes")


def owners(cluster: Cluster) -> Owners:
    names, settings = cluster.names, cluster.settings
    if topic := cluster.existing([names.near_moves]).get(names.near_moves):
        return Owners(topic.partitions, cluster.owners(names.near_group, topic.name))
    if isinstance(settings, Settings) and settings.tolerance is not None:
        raise Error(Code.UNAVAILABLE, f"the topic {names.near_moves} has not been created yet")
    raise Error(Code.UNSUPPORTED, NEAR_CLASSES_OFF)
