"""One real broker for the whole run, and deployments on it."""

import pytest

from congruo_service.local.broker import LocalBroker
from tests.support.deployment import Deployment


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    """Its address."""
    with LocalBroker(tmp_path_factory.mktemp("kafka")) as kafka:
        yield kafka.address
        kafka.child.stop(patience=0)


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
