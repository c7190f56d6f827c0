from base64 import b32encode
from hashlib import blake2b

from congruo_service.queries.near_placement import class_name


def test_a_class_is_named_by_its_digest_in_base_32_with_leading_zeros():
    contents = [b"%d" % number for number in range(10_000)]
    digests = [b32encode(blake2b(each, digest_size=15).digest()).decode() for each in contents]
    assert any(digest.startswith("AA") for digest in digests)
    names = [class_name("c31f", each) for each in contents]
    assert names == [f"near-c31f-{digest.lower()}" for digest in digests]
