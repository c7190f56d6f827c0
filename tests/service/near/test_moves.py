import pytest

from congruo import Code
from congruo_service.classes.moves import Bucket, Move, read_move

STORED = {
    b'{"set":"\xc2\xb5\\n","number":1,"hands_over":true,"partition":0,'
    b'"bucket":[2,100000000000000000000000],"at":{"0":7,"11":0}}': Move(
        set="µ\n",
        number=1,
        hands_over=True,
        partition=0,
        bucket=Bucket(2, 10**23),
        at={0: 7, 11: 0},
    ),
    b'{"set":"a","number":2,"partition":3,"reason":"internal","message":"why"}': Move(
        set="a", number=2, partition=3, reason=Code.INTERNAL, message="why"
    ),
}


@pytest.mark.parametrize("stored", STORED)
def test_a_move_keeps_its_stored_bytes(stored):
    assert STORED[stored].to_bytes() == stored
    assert read_move(stored) == STORED[stored]
