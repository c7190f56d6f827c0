"""What a release left in Kafka must open for ever. If this fails, mend the code, not the sample."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import congruo
from tests.formats import topics
from tests.formats.test_formats import STORED
from tests.support import bridge, catalog, near
from tests.support.deployment import Deployment, eventually
from tests.support.snapshots import counted, get_points, traces


@pytest.mark.parametrize("sample", sorted(Path(__file__).parent.glob("*/topics.json")))
def test_every_stage_goes_on_from_its_stored_topics_without_the_log(sample, broker, tmp_path):
    with Deployment(broker, tmp_path, partitions=1) as deployment:
        source = topics.load(deployment, json.loads(sample.read_bytes()))
        before, signed = near.outcomes(deployment), deployment.signature_texts()
        bridge.start_bridge(deployment, source)
        worker = deployment.worker(**topics.EVERY_STAGE, forget_seconds=5)
        client = deployment.client()

        assert {name: client.sign(name).signature for name in STORED["signatures"]} == (
            STORED["signatures"]
        )
        assert get_points(worker, "two runs") == counted(topics.LARGE) - counted([(1, 1)])

        # Rounded copies join the stored classes, which only the stored index can find.
        for name in ("bridged", "sums", "sums in 3D"):
            points = [(-y, x, *rest) for (x, y, *rest), _ in get_points(worker, name)]
            client.insert(f"{name}, exact", points)
            points[0] = (points[0][0] + Fraction(1, 10**6), *points[0][1:])
            client.insert(f"{name}, rounded", points)
        for name in ("bridged", "sums", "sums in 3D"):
            copy = near.settled(deployment, [f"{name}, rounded"])[f"{name}, rounded"]
            assert (copy["class"], copy["founder"]) == (before[name]["class"], name)
            both = {name, f"{name}, exact"}
            eventually(lambda s=signed[name], both=both: set(catalog.members(worker, s)) == both)

        # Only the bridge's stored row knows which point this update must delete.
        bridge.produce(deployment, source, [({"id": 1}, {"set_id": "bridged", "x": 6, "y": 0})])
        expected = congruo.sign([(0, 0), (6, 0), (0, 10.5)]).signature
        eventually(lambda: client.sign("bridged").signature == expected)
        eventually(lambda: not traces(deployment, ["emptied"]))
