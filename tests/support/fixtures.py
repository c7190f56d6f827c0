"""One real broker for the whole run, and deployments on it."""

import os
from contextlib import contextmanager, nullcontext

import pytest

from congruo_service.local.broker import SHORT_LIVED, LocalBroker
from congruo_service.local.process import LOOPBACK
from tests.support.container import container_broker
from tests.support.deployment import Deployment


def chosen_broker(folder):
    """A context that runs the broker which CONGRUO_TEST_BROKER names, and gives its address."""
    match os.environ.get("CONGRUO_TEST_BROKER") or "local":
        case "local":
            return _local_broker(folder)
        case "testcontainers":
            return container_broker()
        case address if address.startswith(f"{LOOPBACK}:"):
            return nullcontext(address)
        case other:
            raise pytest.UsageError(
                f"CONGRUO_TEST_BROKER is local or testcontainers, or {LOOPBACK}:PORT; not {other}"
            )


@contextmanager
def _local_broker(folder):
    quick_compaction = {"log.cleaner.backoff.ms": "300"}
    with LocalBroker(folder, properties=quick_compaction, java_options=SHORT_LIVED) as kafka:
        yield kafka.address
        kafka.child.stop(patience=0)


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """Its address."""
    with chosen_broker(tmp_path_factory.mktemp("kafka")) as address:
        yield address


@pytest.fixture
def deployment(broker, tmp_path):
    """With no topics and no worker yet."""
    with Deployment(broker, tmp_path) as fresh:
        yield fresh


@pytest.fixture(scope="session")
def service(broker, tmp_path_factory):
    """A running deployment that tests share, each with set ids of its own."""
    with Deployment(broker, tmp_path_factory.mktemp("service")) as shared:
        shared.first_worker = shared.worker(roles="fold,jobs")
        yield shared


@pytest.fixture(scope="session")
def client(service):
    return service.client()
