"""Foretells what the `range` assignor will do, so that a worker can be ready for it.

librdkafka takes no assignor of ours, so partitions cannot be sent to where their copies are. But
this one depends only on the order of the members, so the copies can be kept where they will go.
"""


def warm_partitions(rank: int, members: int, partitions: int) -> set[int]:
    """What the member at this rank has now, or would get if any other one left or one joined."""
    places = [
        (rank, members),
        (rank, members - 1),
        (rank - 1, members - 1),
        (rank, members + 1),
        (rank + 1, members + 1),
    ]
    return {each for at, of in places if 0 <= at < of for each in _share(at, of, partitions)}


def _share(rank: int, members: int, partitions: int) -> range:
    size, extra = divmod(partitions, members)
    return range(size * rank + min(rank, extra), size * (rank + 1) + min(rank + 1, extra))
