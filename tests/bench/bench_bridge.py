"""A running bridge, beside a bare consumer of the same records; and its memory as rows mount up.

The records are written first, so that no consumer shares the cores with a producer.
"""

import os
import random
from statistics import median

import psutil

from congruo_service.kafka.clients import put
from tests.bench import load, report
from tests.support.bridge import Sets, new_topic, points, start_bridge

ROWS, SETS = int(os.environ.get("ROWS", "1000000")), 1000
TARGET_ROWS_A_SECOND = 50_000

_ROW = b'{"id":%d,"set_id":"set-%d","x":"%s","y":%s,"label":null}'
_ENVELOPE = (
    b'{"before":null,"after":%s,"source":{"version":"3.7.1.Final","connector":"postgresql",'
    b'"name":"shop","ts_ms":1798039442728,"snapshot":"false","db":"postgres",'
    b'"sequence":"[null,\\"36089768\\"]","ts_us":1798039442728676,"ts_ns":1798039442728676000,'
    b'"schema":"public","table":"points","txId":781,"lsn":36089768,"xmin":null,"origin":null,'
    b'"origin_lsn":null},"transaction":null,"op":"c","ts_ms":1798039443334,'
    b'"ts_us":1798039443334882,"ts_ns":1798039443334882179}'
)
FORMS = {"plain rows": (b"%s", ROWS), "Debezium's envelope": (_ENVELOPE, ROWS // 2)}


def main():
    print(f"JSON without schemas, new keys over {SETS:,} sets, one partition")
    rng = random.Random(0)
    numerals = [b"%.3f" % (rng.random() * 1000) for _ in range(100_003)]
    places = [(numerals[n % len(numerals)], numerals[n // 7 % len(numerals)]) for n in range(ROWS)]
    with load.deployments() as holding:
        for name, (form, rows) in FORMS.items():
            with holding([]) as source:
                topic = _filled(source, form, places[:rows])
                runs = [_measure(holding, topic, places[:rows]) for _ in range(report.RUNS)]
            bare, bridged, growths = zip(*runs, strict=True)
            ratios = [ours / theirs for ours, theirs in zip(bridged, bare, strict=True)]
            # The median ratio meets this just when the median rate meets its own target.
            target = median(ratios) * TARGET_ROWS_A_SECOND / median(bridged)
            report.ratio(f"Bridge, {name}", "a bare consumer", ratios, at_least=target)
            if rows == ROWS:
                work = f"Bridge's peak memory after {rows:,} rows"
                report.ratio(work, "that after half of them", growths, at_most=1.25)


def _filled(deployment, form, places):
    topic, producer = new_topic(deployment), deployment.producer(linger_ms=50)
    for n, (x, y) in enumerate(places):
        put(producer, topic, b'{"id":%d}' % n, form % (_ROW % (n, n % SETS, x, y)))
    producer.flush()
    return topic


def _measure(holding, topic, places):
    with holding([]) as deployment:
        rows, peaks = len(places), {}
        bare = load.bare_rate(deployment, rows, topic)
        bridge = start_bridge(deployment, topic)
        rate = load.committed_rate(
            deployment,
            deployment.names.bridge_groups + topic,
            rows,
            [bridge],
            topic,
            lambda done: peaks.update({done: load.peak_memory(bridge)}),
        )
        cpu_seconds = sum(psutil.Process(bridge.process.pid).cpu_times()[:2])
        records = deployment.records(deployment.names.points)
    checked = Sets(each for each in records if each.key() == load.CHECKED_KEY).contents
    assert checked[load.CHECKED_SET] == points(*(map(bytes.decode, p) for p in places[::SETS]))
    half = min(peak for done, peak in peaks.items() if done >= rows / 2)
    print(
        f"bare consumer {bare:,.0f} rows/s, bridge {rate:,.0f} "
        f"({rows / cpu_seconds:,.0f} for each second of its CPU time); "
        f"peak memory {half / 2**20:.0f} MiB half way, {peaks[rows] / 2**20:.0f} at the end",
        flush=True,
    )
    return bare, rate, peaks[rows] / half
