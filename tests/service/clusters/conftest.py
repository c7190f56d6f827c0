import pytest

from tests.support.strict import strict_broker


@pytest.fixture(scope="session")
def strict(tmp_path_factory):
    with strict_broker(tmp_path_factory.mktemp("strict")) as broker:
        yield broker


@pytest.fixture
def deployment(strict, tmp_path):
    with strict.deployment(tmp_path, partitions=2) as fresh:
        yield fresh
