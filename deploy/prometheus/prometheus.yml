global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: congruo
    static_configs:
      - targets: ["worker-1:8470", "worker-2:8470"]
  # In the workers' job, a running bridge or relay would hide CongruoNoWorkers.
  # They are found by name, so that one that was never started does not count as down.
  - job_name: congruo-bridge
    dns_sd_configs:
      - {names: [bridge], type: A, port: 8470}
  - job_name: congruo-relay
    dns_sd_configs:
      - {names: [relay], type: A, port: 8470}
