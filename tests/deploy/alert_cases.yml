# For `promtool test rules`. Each alert is quiet after 19 minutes, and fires after 45.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - series: 'up{job="congruo", instance="w"}'
        values: 1x19 0x30
      - series: 'up{job="congruo-bridge", instance="b"}'
        values: 1x50
      - series: 'up{job="congruo-relay", instance="r"}'
        values: 1x50
    alert_rule_test:
      - {alertname: CongruoNoWorkers, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoNoWorkers
        eval_time: 45m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "No worker answers."}
  - interval: 1m
    input_series:
      - series: 'up{job="congruo", instance="w"}'
        values: 1x19 0x30
    alert_rule_test:
      - {alertname: CongruoWorkerDown, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoWorkerDown
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, severity: warning}
            exp_annotations: {summary: "The worker does not answer."}
  - interval: 1m
    input_series:
      - series: 'congruo_problem{job="congruo", instance="w", part="fold"}'
        values: 0x9 1x5 0x4 1x30
    alert_rule_test:
      - {alertname: CongruoNotReady, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoNotReady
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, part: fold, severity: critical}
            exp_annotations: {summary: "The worker's fold is not ready."}
  - interval: 1m
    input_series:
      - series: 'congruo_fold_lag_offsets{job="congruo", instance="w"}'
        values: 50x50
      - series: 'congruo_fold_events_total{job="congruo", instance="w"}'
        values: 0+100x20 2000x30
      - series: 'congruo_dead_letters_total{job="congruo", instance="w", reason="invalid_request"}'
        values: 0x50
    alert_rule_test:
      - {alertname: CongruoFoldStalled, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoFoldStalled
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, severity: critical}
            exp_annotations: {summary: "Events wait, and the fold takes none."}
  - interval: 1m
    input_series:
      - series: 'congruo_fold_lag_offsets{job="congruo", instance="w"}'
        values: 900000-10000x20 700000+10000x30
    alert_rule_test:
      - {alertname: CongruoFoldLagging, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoFoldLagging
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, severity: warning}
            exp_annotations: {summary: "The fold is behind and is not catching up."}
  - interval: 1m
    input_series:
      - series: 'congruo_standby_lag_offsets{job="congruo", instance="w", stage="fold"}'
        values: 900000-10000x20 700000+10000x30
    alert_rule_test:
      - {alertname: CongruoStandbyLagging, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoStandbyLagging
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, stage: fold, severity: warning}
            exp_annotations: {summary: "A standby is behind and is not catching up."}
  - interval: 1m
    input_series:
      - series: 'congruo_bridge_lag_offsets{job="congruo", instance="b"}'
        values: 900000-10000x20 700000+10000x30
    alert_rule_test:
      - {alertname: CongruoBridgeLagging, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoBridgeLagging
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: b, severity: warning}
            exp_annotations: {summary: "The bridge is behind and is not catching up."}
  - interval: 1m
    input_series:
      - series: 'congruo_bridge_doubts{job="congruo", instance="b"}'
        values: 1 1 0x8 1x10
    alert_rule_test:
      - {alertname: CongruoBridgeInDoubt, eval_time: 9m, exp_alerts: []}
      - alertname: CongruoBridgeInDoubt
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job: congruo, instance: b, severity: critical}
            exp_annotations: {summary: "Bridged sets may differ from their rows."}
  - interval: 1m
    input_series:
      - series: 'congruo_backlog_records{job="congruo", instance="w", queue="catalog"}'
        values: 9000-100x20 7000+500x30
    alert_rule_test:
      - {alertname: CongruoBacklogGrowing, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoBacklogGrowing
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, queue: catalog, severity: warning}
            exp_annotations: {summary: "The catalog backlog keeps growing."}
  - interval: 1m
    input_series:
      - series: 'congruo_jobs_total{job="congruo", instance="w", outcome="unknown_set"}'
        values: 0+5x50
      - series: 'congruo_jobs_total{job="congruo", instance="w", outcome="unavailable"}'
        values: 0x20 1+1x30
    alert_rule_test:
      - {alertname: CongruoJobsFailing, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoJobsFailing
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, outcome: unavailable, severity: warning}
            exp_annotations: {summary: "Requests are answered with unavailable."}
  - interval: 1m
    input_series:
      - series: 'congruo_dead_letters_total{job="congruo", instance="w", reason="limit_exceeded"}'
        values: 7x20 8+1x30
    alert_rule_test:
      - {alertname: CongruoDeadLetters, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoDeadLetters
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, reason: limit_exceeded, severity: warning}
            exp_annotations: {summary: "Events are set aside as limit_exceeded."}
  - interval: 1m
    input_series:
      - series: 'congruo_catalog_restarts_total{job="congruo", instance="w"}'
        values: 0x10 1x10 2+1x30
    alert_rule_test:
      - {alertname: CongruoCatalogRestarting, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoCatalogRestarting
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, severity: warning}
            exp_annotations: {summary: "The catalog's process keeps failing."}
  - interval: 1m
    input_series:
      - series: 'congruo_state_bytes{job="congruo", instance="w"}'
        values: 0+10x50
      - series: 'congruo_state_free_bytes{job="congruo", instance="w"}'
        values: 500-10x50
    alert_rule_test:
      - {alertname: CongruoDiskFilling, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoDiskFilling
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, severity: warning}
            exp_annotations: {summary: "The state's disk has less room than the state takes."}
  - interval: 1m
    input_series:
      - series: 'congruo_near_pairs_total{job="congruo", instance="w", verdict="undecided"}'
        values: 0x19 1+2x30
    alert_rule_test:
      - {alertname: CongruoNearUndecided, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoNearUndecided
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, severity: warning}
            exp_annotations: {summary: "Undecided pairs are splitting near classes."}
  - interval: 1m
    input_series:
      - series: 'congruo_snapshot_margin_seconds{job="congruo", instance="w"}'
        values: 3600-60x50
      - series: 'congruo_unsaved_age_seconds{job="congruo", instance="w"}'
        values: 0+60x50
      - series: 'congruo_snapshot_margin_ratio{job="congruo", instance="by size"}'
        values: 1x30 0.4x20
    alert_rule_test:
      - {alertname: CongruoEventsNearExpiry, eval_time: 29m, exp_alerts: []}
      - alertname: CongruoEventsNearExpiry
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, severity: critical}
            exp_annotations: {summary: Events that are in no snapshot yet will soon expire.}
          - exp_labels: {job: congruo, instance: by size, severity: critical}
            exp_annotations: {summary: Events that are in no snapshot yet will soon expire.}
  - interval: 1m
    input_series:
      - series: 'congruo_snapshots_damaged_total{job="congruo", instance="w"}'
        values: 0x40 1x10
    alert_rule_test:
      - {alertname: CongruoSnapshotDamaged, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoSnapshotDamaged
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo, instance: w, severity: warning}
            exp_annotations: {summary: A snapshot has failed its check.}
  - interval: 1m
    input_series:
      - series: 'up{job="congruo-relay", instance="r"}'
        values: 1x19 0x30
    alert_rule_test:
      - {alertname: CongruoBridgeOrRelayDown, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoBridgeOrRelayDown
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo-relay, instance: r, severity: warning}
            exp_annotations: {summary: "A bridge or a relay does not answer."}
  - interval: 1m
    input_series:
      - series: 'congruo_relay_lag_offsets{job="congruo-relay", instance="r"}'
        values: 900000-10000x20 700000+10000x30
    alert_rule_test:
      - {alertname: CongruoRelayLagging, eval_time: 19m, exp_alerts: []}
      - alertname: CongruoRelayLagging
        eval_time: 45m
        exp_alerts:
          - exp_labels: {job: congruo-relay, instance: r, severity: warning}
            exp_annotations: {summary: "The relay is behind and is not catching up."}
