global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: congruo
    static_configs:
      - targets: ["worker-1:8470", "worker-2:8470"]
    # By name, so that a bridge that was never started is not missed.
    dns_sd_configs:
      - {names: [bridge], type: A, port: 8470}
