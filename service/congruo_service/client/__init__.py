"""A client for pipelines: send points, and ask about them."""

from congruo_service.client.client import Client

__all__ = ["Client"]
