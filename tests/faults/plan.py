"""Every kind of fault, and the seeded order in which a run injects them."""

import time
from functools import partial

from tests.faults import (
    late_writes,
    of_bridges,
    of_brokers,
    of_late_writes,
    of_network,
    of_signers,
    of_snapshots,
    of_standbys,
    of_tables,
    of_topics,
    of_workers,
)
from tests.faults.launcher import FORGETTING_STEPS, SNAPSHOT_STEPS, STEPS
from tests.faults.proxy import REPLIES, REQUESTS

KINDS = {
    "kill": (of_workers.kill_at_random, 5),
    **{f"kill-after-{step}": (partial(of_workers.kill_after, step), 2) for step in STEPS},
    "freeze": (of_workers.freeze, 5),
    "late-commit": (of_workers.late_commit, 1),
    **{trap: (partial(of_late_writes.late_write, trap), 1) for trap in late_writes.TRAPS},
    **{
        f"signer-{how}-after-{step}": (partial(fault, f"signer-{step}"), 1)
        for how, fault in [("killed", of_tables.kill_at), ("frozen", of_tables.freeze_at)]
        for step in (*STEPS, *FORGETTING_STEPS)
    },
    "slow-set": (of_signers.slow_set, 2),
    "changes-expired": (partial(of_signers.changes_lost, True), 1),
    "changes-deleted": (partial(of_signers.changes_lost, False), 1),
    "changes-deleted-under-workers": (of_signers.changes_deleted_under_workers, 1),
    "homes-deleted": (of_signers.homes_lost, 1),
    "catalog-killed": (of_workers.kill_catalog, 3),
    "near-killed": (partial(of_tables.at_any_step, of_tables.kill_at, "near"), 4),
    "near-frozen": (partial(of_tables.at_any_step, of_tables.freeze_at, "near"), 2),
    "near-regrouped": (of_topics.regrouped, 1),
    "terminate": (of_workers.terminate, 2),
    "one-three-one": (of_workers.one_three_one, 1),
    "standby-answers": (of_standbys.stand_in, 2),
    "standby-lagging": (of_standbys.lagging, 2),
    "standby-damaged": (of_standbys.damaged, 2),
    "wiped-state": (of_workers.wiped_state, 2),
    "stale-state": (of_workers.stale_state, 2),
    "damaged-state": (of_workers.damaged_state, 3),
    "full-disk": (of_workers.full_disk, 1),
    "another-seed": (of_workers.another_seed, 1),
    "bridge-killed": (of_bridges.kill, 3),
    "bridge-frozen": (of_bridges.freeze, 2),
    "bridge-without-brokers": (of_bridges.restart_brokers, 1),
    "broker-restarted": (of_brokers.restart, 1),
    "worker-before-broker": (of_brokers.worker_before_broker, 1),
    "leader-killed": (of_brokers.kill_leader, 4),
    "leader-frozen": (of_brokers.freeze_leader, 1),
    "requests-cut": (partial(of_network.one_way_cut, REQUESTS), 2),
    "replies-cut": (partial(of_network.one_way_cut, REPLIES), 2),
    "aborted-points": (partial(of_topics.transaction, "points", False), 2),
    "aborted-requests": (partial(of_topics.transaction, "requests", False), 2),
    "open-points": (partial(of_topics.transaction, "points", True), 1),
    "open-requests": (partial(of_topics.transaction, "requests", True), 1),
    "compacted-changelog": (of_topics.compacted_changelog, 1),
    "partitions-added": (of_topics.partitions_added, 1),
    "oversized-bad-record": (of_topics.oversized_bad_record, 1),
    "offsets-reset": (of_topics.offsets_reset, 1),
    "groups-deleted": (of_topics.groups_deleted, 1),
    "changelog-deleted": (of_topics.changelog_deleted, 1),
    "signatures-deleted": (of_topics.signatures_deleted, 1),
    "points-deleted": (of_topics.points_deleted, 1),
    "sources-deleted": (of_topics.sources_deleted, 1),
    "all-topics-deleted": (of_topics.all_topics_deleted, 1),
    "log-expired": (of_snapshots.log_expired, 4),
    **{
        f"kill-after-{step}": (partial(of_snapshots.kill_in_snapshot, step), 2)
        for step in SNAPSHOT_STEPS
    },
    "chunk-repeated": (of_snapshots.chunk_repeated, 1),
    "chunk-lost": (of_snapshots.chunk_lost, 1),
    "chunk-delayed": (of_snapshots.chunk_delayed, 1),
    "history-under-set": (of_topics.history_deleted_under_a_set, 1),
    "history-under-fold": (of_topics.history_deleted_under_the_fold, 1),
}
"""Each fault, and how many times it comes in a round."""


def possible(kinds, brokers, catalog, near):
    needs = {"leader-killed": brokers > 1, "leader-frozen": brokers > 1, "catalog-killed": catalog}
    needs["late-class"] = catalog
    needs |= {kind: near for kind in kinds if kind.startswith("near-")}
    return [kind for kind in kinds if needs.get(kind, True)]


def shuffled(kinds, count, rng):
    """Whole rounds, so that every kind has its turn however the seed falls."""
    order = []
    while len(order) < count:
        one_round = [kind for kind in kinds for _ in range(KINDS[kind][1])]
        order += rng.sample(one_round, len(one_round))
    return order[:count]


def inject(run, order, faults_an_audit=4):
    """Raises at the first thing that is lost, doubled, wrong or stalled."""
    run.begin()
    for number, kind in enumerate(order, 1):
        began = time.monotonic()
        print(f"{number:4} {kind}", end="", flush=True)
        run.traffic.rest_some()
        KINDS[kind][0](run)
        run.audit.margin()
        if number % faults_an_audit == 0 or number == len(order):
            run.await_ready()
            run.audit.everything()
            run.check_logs()
            print(", audited", end="")
        print(f" ({time.monotonic() - began:.0f} s)", flush=True)
    run.end_era()
