"""Every metric. No label holds users' text."""

from prometheus_client import Counter, Gauge, Histogram, Info

from congruo import Code, __version__, native

BUILD = Info("congruo_build", "The release, and whether the kernel or its twin runs.")
BUILD.info({"version": __version__, "kernel": native.name()})

EVENTS = Counter("congruo_fold_events", "Point events folded and committed.")
POINTS = Counter("congruo_fold_points", "The points in those events.")
DEAD_LETTERS = Counter("congruo_dead_letters", "Events set aside, by error code.", ["reason"])
COMMIT_TIME = Histogram("congruo_fold_commit_seconds", "How long a commit of the fold takes.")
RESTORE_REMAINING = Gauge("congruo_restore_remaining_offsets", "Changelog left to restore.")
JOBS = Counter("congruo_jobs", "Requests answered.", ["type", "algorithm", "outcome"])
BACKLOG = Gauge("congruo_backlog_records", "Records not yet read, or not yet finished.", ["queue"])
STORED_ROWS = Gauge("congruo_state_rows", "About how many pieces of sets the local state holds.")
JOB_TIME = Histogram(
    "congruo_job_seconds",
    "From reading a request to its acknowledged result.",
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10, 60, 600),
)
REPLAYED = Counter("congruo_replayed_records", "Records of the points topic read again.")
SIGNATURES = Counter("congruo_signatures", "Records written to the signatures topic.")

for _reason in (Code.INVALID_REQUEST, Code.LIMIT_EXCEEDED, Code.MIXED_DIMENSIONS):
    DEAD_LETTERS.labels(_reason)
for _type in ("compare", "sign", "unknown"):
    for _outcome in ("ok", *Code):
        JOBS.labels(_type, "auto", _outcome)
for _queue in ("requests", "changes"):
    BACKLOG.labels(_queue)
