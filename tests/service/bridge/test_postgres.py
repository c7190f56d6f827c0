"""Real PostgreSQL, PostGIS, Kafka Connect and Debezium, with Connect and the bridges killed."""

import json
import random
import re
import shlex
import shutil
from collections import Counter, defaultdict
from itertools import starmap
from types import SimpleNamespace

import pytest
from confluent_kafka.admin import NewPartitions

from tests.support import runbooks
from tests.support.bridge import (
    XY,
    await_problem,
    await_sets,
    expire,
    in_metres,
    points,
    reasons_in,
    sets_in,
    signature_of,
    start_bridge,
)
from tests.support.catalog import WITH_CATALOG, metric
from tests.support.cdc import JSON_CONVERTER, Connect, postgres
from tests.support.data import ROOT
from tests.support.deployment import Deployment, eventually
from tests.support.relay import start_relay

pytestmark = pytest.mark.timeout(900)

PAGE = (ROOT / "docs/bridge.md").read_text()
TABLES = """
create extension postgis;
create table points (id serial primary key, set_id text, x numeric(12,3), y double precision);
create table shapes (id serial primary key, set_id text, geom geometry);
alter table shapes replica identity full;
create table parts (id serial primary key, set_id text, x int, y int) partition by hash (id);
create table parts_0 partition of parts for values with (modulus 2, remainder 0);
create table parts_1 partition of parts for values with (modulus 2, remainder 1);
insert into parts (set_id, x, y) select 'part-' || i % 8, i, i * i from generate_series(1, 60) i;
create table signals (id text primary key, type text, data text);
create publication dbz_publication for all tables;
"""
SELECT = """
select set_id, x, y from points;
select set_id, st_x(vertex.geom), st_y(vertex.geom) from shapes, st_dumppoints(geom) as vertex
  where not (geometrytype(shapes.geom) = 'POLYGON' and path[2] = st_npoints(shapes.geom));
"""
NEVER_MS = 3_600_000


def blocks(language, page=PAGE):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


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
    """The docs' connector, and three like it. Connect has started, and will flush no offsets."""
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
        routed = {
            "table.include.list": "public.parts_.*,public.signals",
            "signal.data.collection": "public.signals",
            "transforms": "route",
            "transforms.route.type": "io.debezium.transforms.ByLogicalTableRouter",
            "transforms.route.topic.regex": "(.*)parts_.*",
            "transforms.route.topic.replacement": "$1parts",
            "transforms.route.key.enforce.uniqueness": "false",
        }
        others = {"points": three, "shapes": bare, "parts": routed}
        connect = Connect(folder, broker, [documented, *starmap(connector, others.items())])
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

    def run(words, pattern):
        nonlocal bridge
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
            runbooks.check(deployment, words, pattern)

    steps = re.findall(r"```(sql|console)\n(.*?)```", PAGE.replace("shop.public.pads", topic), re.S)
    assert len(steps) == 6
    for language, text in steps[1:]:
        if language == "sql":
            feed.database.sql(text)
        for words, pattern in runbooks.commands(f"```{language}\n{text}```"):
            run(words, pattern)
    assert not sets_in(deployment).contents.keys() & {"left", "right"}


def test_the_docs_bring_near_classes_back_into_a_table(feed):
    deployment, sql = feed.deployment, feed.database.sql
    prefix = deployment.cluster.settings.prefix
    page = runbooks.section("relay.md", "From classes to a table")
    page = page.replace("board-classes", f"{prefix}.board-classes")
    ((words, _),), (join,) = runbooks.commands(page), blocks("sql", page)
    sink = blocks("properties", page)[0].replace("5432", str(feed.database.port))
    flags = "--by", "board", "--columns", "x,y"
    sql("delete from pads;" + blocks("sql")[0].split(";")[2])
    bridge = start_bridge(deployment, f"{prefix}.shop.public.pads", flags, "pads")
    near = deployment.worker("near", wait=False, roles="near", tolerance="0.01")
    relay = start_relay(deployment, *words[2:-1])
    relay.wait_until(relay.is_ready)
    feed.connect.add(dict(line.split("=") for line in sink.splitlines()))

    def await_rows(query, *rows):
        def found():
            log = feed.connect.child.log.read_text()
            assert "unrecoverable" not in log, log[log.index("unrecoverable") :][:4000]
            return sql("select to_regclass('board_classes')") != [[""]] and sql(query)

        eventually(lambda: found() == [row.split() for row in rows], 120, found)

    await_rows(join, "left right")
    sql("insert into pads (board, x, y) select 'worn', x + y / 1000, y from pads where x < 6")
    await_rows(join, "left right", "left worn", "right worn")
    turn = "a.m11 * b.m11 + a.m21 * b.m21"
    await_rows(
        f"select abs({turn}) < 1e-9, a.m33 is null, a.motion::json ->> 'reflected' from "
        "board_classes a, board_classes b where a.set_id = 'left' and b.set_id = 'right'",
        "t t false",
    )
    sql("update pads set x = 8.5 where board = 'right' and x = 8")
    await_rows(join, "left worn")
    sql("delete from pads where board = 'worn'")
    await_rows("select set_id from board_classes where set_id !~ '-' order by 1", "left", "right")
    assert sql(join) == []
    for each in (bridge, near, relay):
        each.stop()


def test_following_the_bridges_advice_ends_as_a_select_gives_it(feed):
    """On two tables that are routed to one topic."""
    deployment, sql, bridge = feed.deployment, feed.database.sql, None
    topic = f"{deployment.cluster.settings.prefix}.parts.public.parts"

    def restart(*flags):
        nonlocal bridge
        if bridge:
            bridge.stop()
        bridge = start_bridge(deployment, topic, (*XY, *flags), "parts")

    def await_selected(is_ready=True):
        sets = defaultdict(Counter)
        for set_id, *point in sql("select set_id, x, y from parts"):
            sets[set_id] += points(point)
        await_sets(deployment, sets, bridge, prefix="part-")
        if is_ready:
            eventually(bridge.is_ready, explain=lambda: bridge.get("/readyz"))

    def written(script, last):
        """Until a new record of the topic has these bytes."""

        def count():
            return sum(last in (each.value() or b"") for each in deployment.records(topic))

        before = count()
        sql(script)
        eventually(lambda: count() > before)

    def snapshot(where="true"):
        tables = ["public.parts_0", "public.parts_1"]
        filters = [
            {"data-collection": t, "filter": f"select * from {t} where {where}"} for t in tables
        ]
        data = {"type": "blocking", "data-collections": tables, "additional-conditions": filters}
        signal = f"(gen_random_uuid(), 'execute-snapshot', '{json.dumps(data)}')"
        written(f"insert into signals values {signal}", b'"snapshot":"last"')

    def change(n):
        script = f"""
        delete from parts where x % 11 = {n};
        update parts set y = -y - 1 where x % 3 = 0;
        insert into parts (set_id, x, y) select 'part-{n}', i, {n} from generate_series(1, 9) i;
        insert into parts values (default, 'part-0', 77{n}77, 0);
        """
        written(script, b":77%d77," % n)

    def refuses_to_reset(words):
        bridge.stop()
        done = deployment.congruo("bridge", topic, "--reset")
        assert (done.returncode, words in done.stderr) == (2, True), done.stderr

    def run_command_in(advice):
        done = deployment.congruo(*shlex.split(re.search(r"`congruo (.*?)`", advice)[1]))
        assert done.returncode == 0, done.stderr
        restart()

    restart()
    await_selected()
    sql("truncate parts_0")
    change(1)
    await_selected()

    snapshot("x < 6")
    await_problem(bridge, "--no-sweep")
    change(2)
    await_selected(is_ready=False)
    assert metric(bridge, "congruo_bridge_doubts") == 1
    snapshot()
    await_selected()

    bridge.stop()
    change(3)
    expire(deployment, topic)
    restart()
    advice = await_problem(bridge, "records are lost")
    refuses_to_reset("can no longer give back")
    snapshot()
    run_command_in(advice)
    await_selected()

    deployment.cluster.admin.create_partitions([NewPartitions(topic, 3)])[topic].result()
    advice = await_problem(bridge, "has grown")
    change(4)
    snapshot()
    refuses_to_reset("count twice")
    expire(deployment, topic)
    snapshot()
    run_command_in(advice)
    await_selected()

    snapshot("x < 6")
    ((omitted,),) = sql("select count(*) from parts where x >= 6")
    advice = await_problem(bridge, f"a snapshot omitted {omitted} rows")
    bridge.stop()
    run_command_in(advice.partition("or else")[2])
    change(5)
    await_selected()
    bridge.stop()


def test_doctor_reads_the_connectors_from_connect(feed):
    done = feed.deployment.congruo("doctor", "--connector", feed.connect.url, "--json")
    found = json.loads(done.stdout.splitlines()[-1])
    assert (found["check"], found["status"]) == ("connector", "warning")
    assert [each["problem"][:6] for each in found["findings"] if "route" in each["problem"]] == [
        "parts:"
    ]


def test_every_set_ends_as_a_select_gives_it(feed):
    deployment, connect, prefix = (
        feed.deployment,
        feed.connect,
        feed.deployment.cluster.settings.prefix,
    )
    flags = {"points": XY, "shapes": ("--by", "set_id", "--geometry", "geom")}

    def start(table, *more):
        topic = f"{prefix}.{table}.public.{table}"
        return start_bridge(deployment, topic, (*flags[table], *more), table)

    def change(number):
        feed.database.sql("\n".join(random_changes(feed.rng, number)))

    def await_selected():
        """Through floats, as a driver gives them. The numerics have few enough digits."""
        sets = defaultdict(Counter)
        for set_id, *point in feed.database.sql(SELECT):
            sets[set_id] += points([repr(float(each)) for each in point])
        await_sets(deployment, sets, *bridges.values(), prefix="set-")
        return sets

    def kill_bridges(*more, wipe):
        for table, bridge in bridges.items():
            bridge.stop(patience=0)
            if wipe:
                shutil.rmtree(bridge.state_dir)
            bridges[table] = start(table, *more)

    bridges = {table: start(table) for table in flags}
    change(150)
    await_selected()

    # It has saved no offset, so it snapshots again, and never tells of these deletes.
    connect.kill()
    change(100)
    connect.start(flush_ms=2000)
    connect.wait_until_streaming()
    for bridge in bridges.values():
        await_problem(bridge, "--sweep")
    change(100)
    kill_bridges("--sweep", wipe=False)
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

    signatures = {name: signature_of(contents) for name, contents in expected.items()}
    assert len(signatures) == 6

    def published():
        return {k: v for k, v in deployment.signature_texts().items() if k.startswith("set-")}

    eventually(lambda: published() == signatures, 120, published)
    assert not reasons_in(deployment)

    house = ["POLYGON((13.4 52.5,13.4002 52.5,13.4002 52.5001,13.4 52.5))", "POINT(13.401 52.5)"]
    for shape in house:
        feed.database.sql(f"insert into shapes values (default, 'house', 'SRID=4326;{shape}')")
    await_sets(deployment, {"house": in_metres(deployment.folder, *house)}, prefix="house")
    eventually(lambda: all(bridge.is_ready() for bridge in bridges.values()))
