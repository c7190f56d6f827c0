from congruo_service.client.encoding import CLEAR
from tests.support import runbooks
from tests.support.bridge import Sets, await_sets, new_topic, points, produce, start_bridge


def test_the_runbook_mends_a_bridge_with_the_wrong_columns(deployment):
    deployment.create_topics()
    topic, pads = new_topic(deployment), [(0, 0), (5, 1), (0, 2)]
    rows = [{"board": board, "x": x, "y": y} for board in ("left", "right") for x, y in pads]
    produce(deployment, topic, [(b"%d" % n, row) for n, row in enumerate(rows)])
    bridge = start_bridge(deployment, topic, ("--by", "board", "--columns", "y,x"))
    await_sets(deployment, dict.fromkeys(("left", "right"), points(*(p[::-1] for p in pads))))
    bridge.stop()
    right = dict.fromkeys(("left", "right"), points(*pads))
    steps = runbooks.section("operations.md", "A wrong bridge").replace("shop.public.pads", topic)
    for words, shown in runbooks.commands(steps):
        if words[-1] == "&":
            await_sets(deployment, right, start_bridge(deployment, topic, words[3:-1]))
        else:
            runbooks.check(deployment, words, shown)
    left = [each for each in deployment.records(deployment.names.points) if each.key() == b"left"]
    own = [each for each in left if each.partition() == max(left, key=len).partition()]
    assert own[-2].value() == CLEAR and Sets(own[-1:]).contents == {"left": right["left"]}
