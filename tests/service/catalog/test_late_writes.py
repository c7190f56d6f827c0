import psutil

import congruo
from congruo_service.classes.index import split_key
from tests.faults import late_writes, launcher
from tests.support import catalog
from tests.support.deployment import eventually
from tests.support.snapshots import live_records

OLD, NEW = ([(0, 0), (length, 0), (0, 1)] for length in (2, 3))


def test_an_old_owner_cannot_put_a_set_back_in_its_old_class(deployment):
    def write(name, shape):
        mover.move(name, catalog.member_of(shape))
        mover.flush()

    def members(shape):
        return catalog.members(successor, congruo.sign(shape).signature)

    settings = {"roles": "catalog", "kafka_session_timeout_ms": 4000}
    frozen = deployment.worker("frozen", program=[launcher.__file__], **settings)
    writer, mover = catalog.catalog_process(frozen), catalog.Mover(deployment)
    frozen.state_dir.with_name(late_writes.CLASS).touch()
    write("moved", OLD)
    eventually(lambda: writer.status() == psutil.STATUS_STOPPED)
    # Its worker must not replace it, which would hide whether the successor alone fences it.
    psutil.Process(frozen.process.pid).suspend()
    write("moved", NEW)
    successor = deployment.worker("successor", **settings)
    eventually(lambda: members(NEW) == ["moved"])

    writer.resume()
    eventually(lambda: writer.status() == psutil.STATUS_ZOMBIE)
    # This one's move comes after anything that the old owner wrote.
    write("after", OLD)
    assert eventually(lambda: members(OLD)) == ["after"]
    restored = map(split_key, live_records(deployment, deployment.names.catalog_members))
    assert sorted(name for _, name in restored) == ["after", "moved"]
