"""Every metric. Each series exists from the start, and no label holds users' text."""

from prometheus_client import Counter, Gauge, Histogram, Info, disable_created_metrics

from congruo import Code, __version__, kernel_name
from congruo.questions import QUESTIONS

disable_created_metrics()  # type: ignore[no-untyped-call]

BUILD = Info("congruo_build", "The release, and whether the kernel or its twin runs.")
READY = Gauge("congruo_ready", "1 while /readyz answers 200.")
PROBLEM = Gauge("congruo_problem", "1 while this part keeps the worker from being ready.", ["part"])
THROTTLED = Counter("congruo_throttled_seconds", "How long Kafka's quotas have held clients back.")

EVENTS = Counter("congruo_fold_events", "Point events folded and committed.")
POINTS = Counter("congruo_fold_points", "The points in those events.")
TWIN_EVENTS = Counter(
    "congruo_fold_twin_events",
    "Events that the kernel left to its Python twin, which is far slower.",
)
DEAD_LETTERS = Counter("congruo_dead_letters", "Events set aside, by error code.", ["reason"])
FOLD_LAG = Gauge("congruo_fold_lag_offsets", "How far this worker's partitions are behind the log.")
FOLD_PARTITIONS = Gauge("congruo_fold_partitions", "The partitions that this worker folds.")
COMMIT_TIME = Histogram("congruo_fold_commit_seconds", "How long a commit of the fold takes.")
RESTORE_REMAINING = Gauge("congruo_restore_remaining_offsets", "Changelog left to restore.")
RESTORED = Counter(
    "congruo_restored_offsets", "Changelog read while a partition waited for it.", ["stage"]
)
STANDBY_PARTITIONS = Gauge(
    "congruo_standby_partitions", "Other workers' partitions that are warm here.", ["stage"]
)
STANDBY_LAG = Gauge(
    "congruo_standby_lag_offsets", "Changelog that those copies have yet to read.", ["stage"]
)
STANDBY_ANSWERS = Counter("congruo_standby_answers", "Queries answered for a fold that was away.")
STORED_ROWS = Gauge("congruo_state_rows", "About how many pieces of sets the local state holds.")
STATE_SIZE = Gauge("congruo_state_bytes", "The size of the files in the state directory.")
STATE_ROOM = Gauge("congruo_state_free_bytes", "The space left on its disk.")

JOBS = Counter("congruo_jobs", "Requests answered.", ["type", "algorithm", "outcome"])
JOB_TIME = Histogram(
    "congruo_job_seconds",
    "From reading a request to its acknowledged result.",
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60, 600),
)
JOBS_WAITING = Gauge("congruo_jobs_waiting", "Jobs that wait for a process, or for memory.")
BACKLOG = Gauge(
    "congruo_backlog_records",
    "Records not yet finished: `requests`, the signer's `changes` with its waiting sets, "
    "`catalog` and `near`.",
    ["queue"],
)
REPLAYED = Counter("congruo_replayed_records", "Records of the points topic read again.")
SNAPSHOTS = Counter("congruo_snapshots", "Snapshots written.")
SNAPSHOT_BYTES = Counter(
    "congruo_snapshot_written_bytes", "The size of the chunks written for them."
)
SNAPSHOTS_DAMAGED = Counter("congruo_snapshots_damaged", "Snapshots that failed their check.")
UNSAVED_AGE = Gauge(
    "congruo_unsaved_age_seconds", "The age of the oldest event in no snapshot yet."
)
EXPIRY_MARGIN = Gauge(
    "congruo_snapshot_margin_seconds",
    "How long until `retention.ms` may delete that event; +Inf if that is unlimited.",
)
SAVED_SHARE = Gauge(
    "congruo_snapshot_margin_ratio",
    "Under `retention.bytes`, the share of a partition that would expire before it; otherwise 1.",
)
SIGNATURES = Counter("congruo_signatures", "Records written to the signatures topic.")

HTTP_CALLS = Counter(
    "congruo_http_calls",
    "Calls of each route's pattern, or of `none`, by status: `2xx` to `5xx`.",
    ["route", "status"],
)
HTTP_TIME = Histogram(
    "congruo_http_seconds",
    "How long those take.",
    ["route"],
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 10, 60),
)
NO_ROUTE = "none"

MATCHES = Counter("congruo_matches", "Matches, with an `exact` or a `null` motion.", ["motion"])
CATALOG_SETS = Gauge("congruo_catalog_sets", "Sets in this worker's share of the catalog.")
CATALOG_CLASSES = Gauge("congruo_catalog_classes", "Their classes, with mirror images joined.")
CATALOG_RESTARTS = Counter("congruo_catalog_restarts", "Failures of the catalog's process.")

NEAR_RECORDS = Counter(
    "congruo_near_records", "Records of near-classes: a `member` or a `tombstone`.", ["kind"]
)
NEAR_PAIRS = Counter(
    "congruo_near_pairs",
    "Sets compared with a representative: `near`, `apart`, or `undecided` and so not grouped.",
    ["verdict"],
)
NEAR_SETS = Gauge("congruo_near_sets", "Sets in this worker's share of the near classes.")
NEAR_CLASSES = Gauge("congruo_near_classes", "The near classes that this worker holds.")
VERDICTS = {True: "near", False: "apart", None: "undecided"}

BRIDGE_RECORDS = Counter("congruo_bridge_records", "Records of a bridge's topic, once committed.")
BRIDGE_SWEPT = Counter("congruo_bridge_swept_rows", "Rows removed by a snapshot or a truncate.")
BRIDGE_DOUBTS = Gauge("congruo_bridge_doubts", "Reasons why sets may differ from their rows.")
BRIDGE_LAG = Gauge("congruo_bridge_lag_offsets", "How far this bridge is behind its topic.")
BRIDGE_PARTITIONS = Gauge("congruo_bridge_partitions", "The partitions that this bridge reads.")

RELAY_RECORDS = Counter("congruo_relay_records", "Rows and tombstones that a relay has committed.")
RELAY_LAG = Gauge("congruo_relay_lag_offsets", "How far this relay is behind its output.")

PARTS = ("broker", "fold", "jobs", "catalog", "near", "bridge", "relay", "worker")


def start_route(pattern: str) -> None:
    HTTP_TIME.labels(pattern)
    for status in ("2xx", "3xx", "4xx", "5xx"):
        HTTP_CALLS.labels(pattern, status)


start_route(NO_ROUTE)
EXPIRY_MARGIN.set(float("inf"))
SAVED_SHARE.set(1)
BUILD.info({"version": __version__, "kernel": kernel_name()})
for _part in PARTS:
    PROBLEM.labels(_part)
for _reason in (Code.INVALID_REQUEST, Code.LIMIT_EXCEEDED, Code.MIXED_DIMENSIONS, Code.UNSUPPORTED):
    DEAD_LETTERS.labels(_reason)
for _type in (*QUESTIONS, "unknown"):
    for _algorithm in QUESTIONS[_type].methods if _type in QUESTIONS else ["auto"]:
        for _outcome in ("ok", *Code):
            JOBS.labels(_type, _algorithm, _outcome)
for _queue in ("requests", "changes", "catalog", "near"):
    BACKLOG.labels(_queue)
for _stage in ("fold", "signer", "near"):
    STANDBY_PARTITIONS.labels(_stage)
    RESTORED.labels(_stage)
    STANDBY_LAG.labels(_stage)
for _kind in ("member", "tombstone"):
    NEAR_RECORDS.labels(_kind)
for _verdict in VERDICTS.values():
    NEAR_PAIRS.labels(_verdict)
for _motion in ("exact", "null"):
    MATCHES.labels(_motion)
