import json
from fractions import Fraction

import pytest
from pydantic import ValidationError

import congruo
from congruo.paper.anchors import AnchoredSignature
from congruo_schemas.results import SignResult


def test_anchors_survive_a_record_and_are_absent_without_them():
    plain = congruo.sign([(0, 0), (1, 2)])
    pair = (Fraction(10**400), Fraction(-1, 3)), (Fraction(0), Fraction(2))
    anchored = AnchoredSignature(**vars(plain), anchors=pair, mirror_anchors=pair[::-1])
    record = SignResult.of(anchored, set="a").to_bytes()
    assert json.loads(record)["anchors"][0][1] == "-1/3"
    read = SignResult.model_validate_json(record)
    assert (read.anchors, read.mirror_anchors) == (pair, pair[::-1])
    assert b"anchors" not in SignResult.of(plain, set="a").to_bytes()
    with pytest.raises(ValidationError):
        SignResult.model_validate_json(record.replace(b"-1/3", b"1/0"))
