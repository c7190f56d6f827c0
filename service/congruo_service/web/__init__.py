"""The HTTP port: probes, metrics, and queries from users and other workers."""
