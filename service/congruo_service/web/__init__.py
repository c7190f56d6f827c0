"""The HTTP port: probes, metrics, the page, and queries from users and other workers."""
