"""Real PostgreSQL, PostGIS, Kafka Connect and Debezium, with Connect and the bridges killed."""

import random
import re
import shlex
import shutil
from collections import Counter, defaultdict
from types import SimpleNamespace

import pytest

from tests.support.bridge import (
    XY,
    await_sets,
    points,
    reasons_in,
    sets_in,
    signature_of,
    start_bridge,
)
from tests.support.catalog import WITH_CATALOG
from tests.support.cdc import JSON_CONVERTER, Connect, postgres
from tests.support.data import ROOT
from tests.support.deployment import Deployment, eventually

pytestmark = pytest.mark.timeout(900)

PAGE = (ROOT / "docs/bridge.md").read_text()
TABLES = """
create extension postgis;
create table points (id serial primary key, set_id text, x numeric(12,3), y double precision);
create table shapes (id serial primary key, set_id text, geom geometry);
alter table shapes replica identity full;
create publication dbz_publication for all tables;
"""
SELECT = """
select set_id, x, y from points;
select set_id, st_x(vertex.geom), st_y(vertex.geom) from shapes, st_dumppoints(geom) as vertex
  where not (geometrytype(shapes.geom) = 'POLYGON' and path[2] = st_npoints(shapes.geom));
"""
NEVER_MS = 3_600_000


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def random_changes(rng, number):
    def set_id():
        return f"'set-{rng.randrange(6)}'"

    def decimal():
        return f"{rng.uniform(-9000, 9000):.3f}"

    def double():
        return repr(rng.uniform(-1, 1) * 10 ** rng.randint(-6, 24))

    def geometry():
        corners = [f"{decimal()} {double()}" for _ in range(3)]
        # Large enough that PostgreSQL keeps it outside its row.
        vertex = f"st_point(sin(i), cos(i * {decimal()}))"
        line = f"(select st_makeline({vertex}) from generate_series(1, 600) i)"
        small = [f"'POLYGON(({','.join([*corners, corners[0]])}))'", f"'MULTIPOINT({corners[0]})'"]
        return rng.choices([*small, "null", line], [8, 8, 3, 1])[0]

    for _ in range(number):
        table = rng.choice(["points", "shapes"])
        columns, values = ("x, y", f"{decimal()}, {double()}")
        if table == "shapes":
            columns, values = "geom", geometry()
        one = f"where id = (select id from {table} order by md5(id || '{rng.random()}') limit 1);"
        insert = f"insert into {table} (set_id, {columns}) values ({set_id()}, {values});"
        yield rng.choice(
            [
                *[insert] * 3,
                f"update {table} set ({columns}) = row({values}) {one}",
                f"update {table} set set_id = {set_id()} {one}",
                f"update {table} set id = default {one}",
                f"delete from {table} {one}",
            ]
        )


@pytest.fixture(scope="module")
def feed(broker, tmp_path_factory):
    """The docs' connector, and two more like it. Connect has started, and will flush no offsets."""
    folder = tmp_path_factory.mktemp("cdc")
    with postgres() as database, Deployment(broker, folder) as deployment:
        deployment.create_topics()
        rng, prefix = random.Random(17), deployment.cluster.settings.prefix
        database.sql(TABLES + blocks("sql")[0] + "\n".join(random_changes(rng, 150)))
        (text,) = blocks("properties")
        documented = dict(line.split("=") for line in text.splitlines())
        documented |= {"database.port": database.port, "topic.prefix": f"{prefix}.shop"}

        def connector(table, properties):
            names = {"name": table, "slot.name": table, "topic.prefix": f"{prefix}.{table}"}
            return documented | names | {"table.include.list": f"public.{table}"} | properties

        three = {
            "topic.creation.default.partitions": 3,
            "topic.creation.default.replication.factor": 1,
        }
        bare = {f"{part}.converter.schemas.enable": "false" for part in ("key", "value")}
        bare["key.converter"] = JSON_CONVERTER
        connect = Connect(
            folder, broker, [documented, connector("points", three), connector("shapes", bare)]
        )
        connect.start(NEVER_MS)
        deployment.callback(connect.kill)
        worker = deployment.worker(**WITH_CATALOG)
        connect.wait_until_streaming()
        yield SimpleNamespace(
            database=database, deployment=deployment, connect=connect, worker=worker, rng=rng
        )


def test_the_docs_go_from_a_table_to_live_classes(feed):
    deployment, bridge = feed.deployment, None
    topic = f"{deployment.cluster.settings.prefix}.shop.public.pads"
    eventually(lambda: deployment.cluster.existing([topic]) and len(deployment.records(topic)) == 6)

    def run(words, shown):
        nonlocal bridge
        pattern = re.compile(".*".join(map(re.escape, shown.strip().split("…"))), re.DOTALL)
        if words[0] == "curl":
            path = words[1].removeprefix("127.0.0.1:8470")

            def answer():
                return feed.worker.get(path)[1].decode()

            eventually(lambda: pattern.fullmatch(answer()), 120, answer)
        elif words[-1] == "&":
            bridge = start_bridge(deployment, words[2], words[3:-1])
        else:
            if bridge:
                bridge.stop()
            done = deployment.congruo(*words[1:])
            assert pattern.fullmatch(done.stdout.strip()), done.stdout + done.stderr

    steps = re.findall(r"```(sql|console)\n(.*?)```", PAGE.replace("shop.public.pads", topic), re.S)
    assert len(steps) == 6
    for language, text in steps[1:]:
        if language == "sql":
            feed.database.sql(text)
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.M):
            run(shlex.split(command), shown)
    assert not sets_in(deployment).held.keys() & {"left", "right"}


def test_every_set_ends_as_a_select_gives_it(feed):
    deployment, connect, prefix = (
        feed.deployment,
        feed.connect,
        feed.deployment.cluster.settings.prefix,
    )
    flags = {"points": XY, "shapes": ("--by", "set_id", "--geometry", "geom")}

    def start(table):
        return start_bridge(deployment, f"{prefix}.{table}.public.{table}", flags[table], table)

    def change(number):
        feed.database.sql("\n".join(random_changes(feed.rng, number)))

    def await_selected():
        """Through floats, as a driver gives them. The numerics have few enough digits."""
        sets = defaultdict(Counter)
        for set_id, *point in feed.database.sql(SELECT):
            sets[set_id] += points([repr(float(each)) for each in point])
        await_sets(deployment, sets, *bridges.values(), prefix="set-")
        return sets

    def kill_bridges(wipe):
        for table, bridge in bridges.items():
            bridge.stop(patience=0)
            if wipe:
                shutil.rmtree(bridge.state_dir)
            bridges[table] = start(table)

    bridges = {table: start(table) for table in flags}
    change(150)
    await_selected()

    # It has saved no offset, so it snapshots again, and never tells of these deletes.
    connect.kill()
    change(100)
    connect.start(flush_ms=2000)
    kill_bridges(wipe=False)
    connect.wait_until_streaming()
    change(100)
    await_selected()
    assert all("swept" in bridge.log.read_text() for bridge in bridges.values())

    # Now it resumes from its saved offsets, and repeats what came after them.
    eventually(lambda: connect.offsets.exists() and b"lsn_commit" in connect.offsets.read_bytes())
    change(300)
    connect.kill()
    kill_bridges(wipe=True)
    change(50)
    connect.start(flush_ms=2000)
    feed.database.sql("truncate shapes")
    change(100)
    expected = await_selected()

    signatures = {name: signature_of(held) for name, held in expected.items()}
    assert len(signatures) == 6

    def published():
        return {k: v for k, v in deployment.signature_texts().items() if k.startswith("set-")}

    eventually(lambda: published() == signatures, 120, published)
    assert not reasons_in(deployment)
