# docs/operations.md says what to do about each. Scrape the workers, and nothing else, as the job
# "congruo". Scrape bridges as "congruo-bridge", and relays as "congruo-relay".
groups:
  - name: congruo
    rules:
      - alert: CongruoNoWorkers
        expr: absent(up{job="congruo"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations: {summary: No worker answers.}
      - alert: CongruoWorkerDown
        expr: up{job="congruo"} == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: The worker does not answer.}
      - alert: CongruoBridgeOrRelayDown
        expr: up{job=~"congruo-(bridge|relay)"} == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: A bridge or a relay does not answer.}
      - alert: CongruoNotReady
        expr: congruo_problem == 1
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "The worker's {{ $labels.part }} is not ready."}
      - alert: CongruoFoldStalled
        expr: >-
          congruo_fold_lag_offsets > 0
          and rate(congruo_fold_events_total[5m]) == 0
          and sum without (reason) (rate(congruo_dead_letters_total[5m])) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Events wait, and the fold takes none."}
      - alert: CongruoFoldLagging
        expr: congruo_fold_lag_offsets > 100000 and deriv(congruo_fold_lag_offsets[5m]) >= 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: The fold is behind and is not catching up.}
      - alert: CongruoStandbyLagging
        expr: congruo_standby_lag_offsets > 100000 and deriv(congruo_standby_lag_offsets[5m]) >= 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: A standby is behind and is not catching up.}
      - alert: CongruoBridgeLagging
        expr: congruo_bridge_lag_offsets > 100000 and deriv(congruo_bridge_lag_offsets[5m]) >= 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: The bridge is behind and is not catching up.}
      - alert: CongruoBridgeInDoubt
        expr: congruo_bridge_doubts > 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: Bridged sets may differ from their rows.}
      - alert: CongruoRelayLagging
        expr: congruo_relay_lag_offsets > 100000 and deriv(congruo_relay_lag_offsets[5m]) >= 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: The relay is behind and is not catching up.}
      - alert: CongruoBacklogGrowing
        expr: congruo_backlog_records > 1000 and deriv(congruo_backlog_records[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.queue }} backlog keeps growing."}
      - alert: CongruoEventsNearExpiry
        # Half of the retention, by time or by size, is used up.
        expr: >-
          congruo_snapshot_margin_seconds < congruo_unsaved_age_seconds
          or congruo_snapshot_margin_ratio < 0.5
        for: 5m
        labels: {severity: critical}
        annotations: {summary: Events that are in no snapshot yet will soon expire.}
      - alert: CongruoSnapshotDamaged
        expr: increase(congruo_snapshots_damaged_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: A snapshot has failed its check.}
      - alert: CongruoJobsFailing
        expr: >-
          sum by (job, outcome) (increase(congruo_jobs_total{
          outcome=~"unavailable|internal|history_truncated|incompatible_state"}[10m])) > 0
        labels: {severity: warning}
        annotations: {summary: "Requests are answered with {{ $labels.outcome }}."}
      - alert: CongruoDeadLetters
        expr: sum by (job, reason) (increase(congruo_dead_letters_total[10m])) > 0
        labels: {severity: warning}
        annotations: {summary: "Events are set aside as {{ $labels.reason }}."}
      - alert: CongruoCatalogRestarting
        expr: increase(congruo_catalog_restarts_total[15m]) > 3
        labels: {severity: warning}
        annotations: {summary: The catalog's process keeps failing.}
      - alert: CongruoNearUndecided
        expr: sum by (job) (increase(congruo_near_pairs_total{verdict="undecided"}[15m])) > 10
        labels: {severity: warning}
        annotations: {summary: Undecided pairs are splitting near classes.}
      - alert: CongruoDiskFilling
        # A compaction may need as much room again as the state.
        expr: congruo_state_free_bytes < congruo_state_bytes
        for: 10m
        labels: {severity: warning}
        annotations: {summary: The state's disk has less room than the state takes.}
