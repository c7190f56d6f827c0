"""What operators see of a worker: its probes, metrics and logs."""
