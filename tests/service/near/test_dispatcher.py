import sys
from concurrent.futures import Future
from contextlib import closing
from types import SimpleNamespace

from confluent_kafka import Message

from congruo_service.near.dispatcher import Dispatcher
from congruo_service.state.processor import Output
from congruo_service.state.store import Store

SIGNED = b'{"dimension":2,"count":3,"at":{"0":1}}'


def test_after_a_wait_it_may_be_offered_more_records_than_it_has_read_ahead(tmp_path):
    facts, output = Future(), Output({})
    values = [SIGNED, None, SIGNED, SIGNED, SIGNED]
    waiting = [Message("signatures", 0, at, b"%d" % at, each) for at, each in enumerate(values)]
    with closing(Store(tmp_path / "rows", "")) as store:
        dispatcher = Dispatcher(store, output, ("moves", 1), SimpleNamespace(facts=lambda _: facts))
        del waiting[: dispatcher.process(waiting[:3], sys.maxsize)]
        assert dispatcher.positions == {0: 1}
        facts.set_result({"reason": "empty"})
        while waiting:
            del waiting[: dispatcher.process(waiting, sys.maxsize)]
    assert [record.key for record in output.records] == [b"0", b"1", b"2", b"3", b"4"]
