"""The limit on a result's size. Inline sets need no broker."""

import asyncio
import json
from contextlib import nullcontext
from types import SimpleNamespace

from congruo.algebra.field import base_field
from congruo_service import answering
from congruo_service.processes.runner import Runner
from congruo_service.runtime.executor import Executor
from congruo_service.settings import Settings


def sign(over_http):
    async def reply():
        runner = Runner(None, Settings.load())
        context = SimpleNamespace(executor=Executor(), field=base_field(), runner=runner)
        value = json.dumps({"id": "j", "type": "sign", "set": {"points": [[0, 0], [1, 1]]}})
        return await answering.Answerer(context, over_http).reply(value.encode(), nullcontext())

    return json.loads(asyncio.run(reply()).value)


def test_a_result_too_large_for_the_topic_is_an_error_there_alone(monkeypatch):
    monkeypatch.setattr(answering, "USUAL_RECORD_BYTES", 300)
    refused = sign(over_http=False)
    assert (refused["id"], refused["error"]["code"]) == ("j", "limit_exceeded")
    assert sign(over_http=True)["count"] == 2
