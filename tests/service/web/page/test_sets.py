"""A set's page, on a worker that has neither a catalog nor near classes."""

import numpy as np
import pytest

from tests.support.deployment import eventually
from tests.support.page import dots


def shown(service, path, wanted):
    def probe():
        text = service.first_worker.get(path)[1].decode()
        return wanted in text and "Without its latest" not in text and text

    return eventually(probe)


def test_a_large_grid_is_sampled_evenly_and_without_its_deleted_points(service, client):
    grid = np.indices((240, 240)).reshape(2, -1).T
    client.insert("page grid", grid)
    client.sign("page grid")
    client.delete("page grid", grid[(grid // 80 == 1).all(axis=1)])
    client.flush()
    text = shown(service, "/page/set?id=page+grid", "sample: 5,000 of 51,200 points")
    assert len(text) < 80_000
    seen = dots(text, "ink0")
    cells = np.histogram2d(*seen.T, bins=3)[0].ravel()
    assert cells[4] == 0
    assert np.delete(cells, 4).min() > 0.85 * 5000 / 8
    assert len(set(seen[:, 0])) == 240


def test_a_set_too_large_to_sign_is_still_drawn(service, client):
    client.insert("page heavy", [(n, n * n) for n in range(100)], count=10**6)
    client.flush()
    text = shown(service, "/page/set?id=page+heavy", "use `congruo ask sign`")
    assert len(dots(text, "ink0")) > 50


@pytest.mark.parametrize(
    "path, message",
    [
        ("/page/class?name=%3Cb%3E", "&#39;&lt;b&gt;&#39; is not a signature"),
        ("/page/class?name=near-", "is not the name of one of"),
        ("/page/set?id=a&turn=nan", "turn is a whole number of degrees"),
        (f"/page/set?id={'a' * 2000}", "a set id has 2,000 bytes"),
    ],
    ids=["signature", "near", "turn", "id"],
)
def test_a_bad_address_is_explained(service, path, message):
    status, body = service.first_worker.get(path)
    assert status == 400
    assert message in body.decode()


def test_the_gallery_says_which_stages_are_missing(service):
    assert "congruo up --tolerance" in shown(service, "/", "Waiting for the classes… (")
