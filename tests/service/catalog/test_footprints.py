import asyncio
import shutil
from collections import Counter, defaultdict

import aiohttp
import psutil

import congruo
from congruo import grouping
from congruo.algebra.field import base_field
from congruo.algorithms import Options
from congruo.points import batch
from congruo.protocol import driver
from tests.support import catalog, data
from tests.support.catalog import metric
from tests.support.deployment import eventually


def test_the_footprints_keep_their_classes_through_a_kill_and_a_lost_disk(deployment):
    path = data.shared("data/footprints/footprints.jsonl")
    workers = [deployment.worker(name, wait=False, **catalog.WITH_CATALOG) for name in "ab"]
    sets = driver.survey(congruo.read(path), base_field())
    signed = list(zip(sets, grouping.sign_all(sets, Options()), strict=True))
    classes = defaultdict(list)
    for each, signature in sorted(signed, key=lambda pair: pair[0].name):
        classes[min(signature.signature, signature.mirror_signature)].append(each.name)
    assert len(classes) == 6095

    def totals():
        return [metric(worker, "congruo_catalog_sets") for worker in workers]

    def check_members(signatures):
        eventually(lambda: all(worker.is_ready() for worker in workers), timeout=120)
        eventually(lambda: all(shares := totals()) and sum(shares) == len(sets), timeout=240)
        eventually(lambda: sum(metric(w, "congruo_catalog_classes") for w in workers) == 6095)
        found = asyncio.run(_members(workers[0], signatures))
        assert found == [classes[each] for each in signatures]

    def kill_the_second():
        child = catalog.catalog_process(workers[1])
        workers.pop().stop(patience=0)
        eventually(lambda: _has_ended(child), timeout=5)

    for worker in workers:
        worker.wait_until(worker.is_ready)
    assert deployment.congruo("send", path).returncode == 0
    eventually(lambda: totals()[1], timeout=120)
    kill_the_second()
    workers.append(deployment.worker("b", **catalog.WITH_CATALOG))
    check_members(list(classes)[::10])

    kill_the_second()
    shutil.rmtree(deployment.folder / "b" / "state")
    workers.append(deployment.worker("b", **catalog.WITH_CATALOG))
    check_members(list(classes))
    published = deployment.signature_texts()
    assert published == {each.name: signature.signature for each, signature in signed}
    assert len(set(published.values())) == 6280

    points = defaultdict(Counter)
    for chunk in congruo.read(path).read():
        for point, weight, label in batch.entries(chunk.batch):
            points[chunk.set][point, label] += weight
    matched = set()
    for match in catalog.matches(deployment):
        motion, moved = match.motion.to_motion(), Counter()
        for (point, label), weight in points[match.matches].items():
            moved[motion.apply(point), label] += weight
        assert moved == points[match.set], match
        matched.add(match.set)
    # Only the first of each class may lack a match.
    assert all(len(set(names) - matched) <= 1 for names in classes.values())


async def _members(worker, signatures):
    """Over a few connections that are kept, since there are thousands to ask for."""
    url, connector = f"http://127.0.0.1:{worker.port}", aiohttp.TCPConnector(limit=16)
    async with aiohttp.ClientSession(url, connector=connector) as http:

        async def of(signature):
            found, path = [], f"/classes/{signature}?reflect=true"
            while path:
                async with http.get(path, raise_for_status=True) as reply:
                    page = await reply.json()
                found, path = found + page["sets"], page["next"]
            return found

        return await asyncio.gather(*map(of, signatures))


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
