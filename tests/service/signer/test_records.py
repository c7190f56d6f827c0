import json

import pytest

import congruo
from congruo_schemas.results import SignResult
from congruo_service.classes.members import read_member
from congruo_service.signer.records import values_of


@pytest.mark.parametrize("points", [[(0.5, 1), (2, 7), (3, 3)], [(1, 2, 3), (0, 0, 10**40)]])
def test_the_values_are_those_of_the_models(points):
    signed, check, at = congruo.sign(points), congruo.sign(points, seed="other"), {"0": 3, "1": 0}
    name = 'é "\\\n\u2028'
    values = values_of(name, signed, check, 2, at)
    assert values.signature == SignResult.of(signed, set=name, rejected_events=2, at=at).to_bytes()
    member = read_member(values.member)
    assert json.loads(bytes(member.pose)) == json.loads(values.signature)["pose"]
    assert (member.at, member.check.signature, member.check.pose) == (
        at,
        check.signature,
        check.pose,
    )
