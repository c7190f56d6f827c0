"""The Grafana dashboard, from a list of its panels."""

import json

_SOURCE = {"type": "prometheus", "uid": "${datasource}"}
_CHOSEN = 'instance=~"$instance"'


def _now(metric, by=""):
    return f"sum{f' by ({by}) ' if by else ''}(congruo_{metric}{{{_CHOSEN}}})"


def _rate(metric, by=""):
    rate = f"rate(congruo_{metric}{{{_CHOSEN}}}[$__rate_interval])"
    return f"sum{f' by ({by}) ' if by else ''}({rate})"


def _percentiles(histogram):
    buckets = _rate(f"{histogram}_bucket", "le")
    return {f"p{p}": f"histogram_quantile({p / 100}, {buckets})" for p in (50, 99)}


def _each(label, query, metric):
    return {f"{{{{{label}}}}}": query(metric, label)}


# Each panel has a title, a unit, and its queries by their legends.
HEADLINES = [
    ("Workers ready", "none", {"ready": _now("ready").replace("{", '{job="congruo", ')}),
    ("Partitions folded", "none", {"partitions": _now("fold_partitions")}),
    ("Fold lag", "short", {"offsets": _now("fold_lag_offsets")}),
    ("Sets in the catalog", "short", {"sets": _now("catalog_sets")}),
    ("Classes", "short", {"classes": _now("catalog_classes")}),
    ("Builds", "none", {"{{version}}, {{kernel}}": _now("build_info", "version, kernel")}),
]
ROWS = {
    "Fold": [
        (
            "Folded",
            "ops",
            {"events": _rate("fold_events_total"), "points": _rate("fold_points_total")},
        ),
        ("Lag, in offsets", "short", _each("instance", _now, "fold_lag_offsets")),
        ("Commit time", "s", _percentiles("fold_commit_seconds")),
        ("Dead letters", "ops", _each("reason", _rate, "dead_letters_total")),
    ],
    "Jobs": [
        (
            "Answers",
            "ops",
            {
                "{{type}}, {{algorithm}}: {{outcome}}": (
                    f"{_rate('jobs_total', 'type, algorithm, outcome')} > 0"
                )
            },
        ),
        ("Job time", "s", _percentiles("job_seconds")),
        ("Backlog, in records", "short", _each("queue", _now, "backlog_records")),
        ("Records replayed", "ops", {"records": _rate("replayed_records_total")}),
    ],
    "Snapshots": [
        (
            "Written",
            "ops",
            {
                "snapshots": _rate("snapshots_total"),
                "found damaged": _rate("snapshots_damaged_total"),
            },
        ),
        ("Chunks written", "Bps", {"bytes": _rate("snapshot_written_bytes_total")}),
        ("Oldest event in no snapshot", "s", _each("instance", _now, "unsaved_age_seconds")),
        ("Time until it may expire", "s", _each("instance", _now, "snapshot_margin_seconds")),
    ],
    "Catalog": [
        ("Signatures", "ops", {"signatures": _rate("signatures_total")}),
        ("Matches, by motion", "ops", _each("motion", _rate, "matches_total")),
        ("Size", "short", {"sets": _now("catalog_sets"), "classes": _now("catalog_classes")}),
        ("Restarts", "ops", _each("instance", _rate, "catalog_restarts_total")),
    ],
    "Near classes": [
        ("Near records, by kind", "ops", _each("kind", _rate, "near_records_total")),
        ("Pairs compared, by verdict", "ops", _each("verdict", _rate, "near_pairs_total")),
        ("Near size", "short", {"sets": _now("near_sets"), "classes": _now("near_classes")}),
        ("Near sets, by worker", "short", _each("instance", _now, "near_sets")),
    ],
    "Bridges": [
        ("Records bridged", "ops", _each("instance", _rate, "bridge_records_total")),
        ("Bridge lag, in offsets", "short", _each("instance", _now, "bridge_lag_offsets")),
        ("Partitions bridged", "none", _each("instance", _now, "bridge_partitions")),
        ("Rows swept", "ops", _each("instance", _rate, "bridge_swept_rows_total")),
        ("Doubts of bridges", "none", _each("instance", _now, "bridge_doubts")),
    ],
    "Relays": [
        ("Records relayed", "ops", _each("instance", _rate, "relay_records_total")),
        ("Relay lag, in offsets", "short", _each("instance", _now, "relay_lag_offsets")),
    ],
    "HTTP": [
        ("Calls, by route", "reqps", {"{{route}}": f"{_rate('http_calls_total', 'route')} > 0"}),
        ("Calls, by status", "reqps", _each("status", _rate, "http_calls_total")),
        ("Call time", "s", _percentiles("http_seconds")),
        (
            "Slowest 1% of calls, by route",
            "s",
            {"{{route}}": f"histogram_quantile(0.99, {_rate('http_seconds_bucket', 'le, route')})"},
        ),
    ],
    "Limits": [
        ("Time throttled", "percentunit", _each("instance", _rate, "throttled_seconds_total")),
        ("Jobs waiting for memory", "short", _each("instance", _now, "jobs_waiting")),
    ],
    "Standbys": [
        ("Warm partitions", "none", _each("stage", _now, "standby_partitions")),
        ("Standby lag, in offsets", "short", _each("instance", _now, "standby_lag_offsets")),
        ("Answers of standbys", "ops", _each("instance", _rate, "standby_answers_total")),
        ("Offsets restored", "ops", _each("stage", _rate, "restored_offsets_total")),
    ],
    "State": [
        ("Parts not ready", "none", _each("part", _now, "problem")),
        ("Left to restore", "short", _each("instance", _now, "restore_remaining_offsets")),
        ("Pieces of sets", "short", _each("instance", _now, "state_rows")),
        (
            "Disk",
            "bytes",
            {
                "{{instance}} used": _now("state_bytes", "instance"),
                "{{instance}} free": _now("state_free_bytes", "instance"),
            },
        ),
    ],
}


def _panel(kind, title, unit, queries, place):
    return {
        "type": kind,
        "title": title,
        "datasource": _SOURCE,
        "gridPos": dict(zip("xywh", place, strict=True)),
        "fieldConfig": {
            "defaults": {"unit": unit, "min": 0, "color": {"mode": "palette-classic"}},
            "overrides": [],
        },
        "options": {"textMode": "value_and_name", "graphMode": "none"} if kind == "stat" else {},
        "targets": [
            {"refId": name, "datasource": _SOURCE, "expr": query, "legendFormat": legend}
            for name, (legend, query) in zip("ABCD", queries.items(), strict=False)
        ],
    }


def document():
    panels = [_panel("stat", *each, (4 * i, 0, 4, 4)) for i, each in enumerate(HEADLINES)]
    top = 4
    for title, graphs in ROWS.items():
        panels.append(
            {"type": "row", "title": title, "gridPos": {"x": 0, "y": top, "w": 24, "h": 1}}
        )
        for place, graph in enumerate(graphs):
            line, column = divmod(place, 4)
            panels.append(_panel("timeseries", *graph, (6 * column, top + 1 + 8 * line, 6, 8)))
        top += 9 + 8 * line
    workers = {
        "name": "instance",
        "label": "Worker",
        "type": "query",
        "datasource": _SOURCE,
        "query": "label_values(congruo_build_info, instance)",
        "refresh": 2,
        "multi": True,
        "includeAll": True,
        "allValue": ".*",
        "current": {"text": "All", "value": "$__all"},
    }
    source = {"name": "datasource", "label": "Source", "type": "datasource", "query": "prometheus"}
    dashboard = {
        "uid": "congruo",
        "title": "Congruo",
        "schemaVersion": 39,
        "refresh": "15s",
        "time": {"from": "now-1h", "to": "now"},
        "templating": {"list": [source, workers]},
        "panels": [{"id": number, **panel} for number, panel in enumerate(panels, 1)],
    }
    return json.dumps(dashboard, indent=2) + "\n"
