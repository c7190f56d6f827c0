"""Near classes, as a test sees them from outside, and an independent check of their motions."""

import json
from collections import defaultdict
from contextlib import closing
from fractions import Fraction
from http.client import HTTPConnection

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial import cKDTree

from tests.support.deployment import eventually

T = "0.0001"


def latest(records):
    """What compaction would leave of the near-classes topic: a member, or a tombstone's reason."""
    return {
        record.key().decode(): json.loads(record.value())
        if record.value()
        else dict(record.headers())["reason"].decode()
        for record in records
    }


def outcomes(deployment):
    return latest(deployment.records(deployment.names.near_classes))


def settled(deployment, names, holds=lambda found: True, timeout=120):
    """The outcomes, once each of these sets has one and the condition holds."""

    def probe():
        found = outcomes(deployment)
        return found.keys() >= set(names) and holds(found) and found

    def explain():
        found = outcomes(deployment)
        return {name: found.get(name) for name in list(names)[:10]}

    return eventually(probe, timeout, explain)


def groups(found):
    """The sets of each class."""
    members = defaultdict(set)
    for name, outcome in found.items():
        if isinstance(outcome, dict):
            members[outcome["class"]].add(name)
    return dict(members)


def representative(worker, name):
    """Its points, each with its label and as often as it counts."""
    status, body = worker.get(f"/classes/{name}/points")
    assert status == 200, body
    return [
        (tuple(map(Fraction, point)), event.get("label"))
        for event in map(json.loads, body.splitlines())
        for point in event["points"] * event.get("count", 1)
    ]


def search(worker, given, **options):
    """The result, or the error, of a search over HTTP."""
    with closing(HTTPConnection("127.0.0.1", worker.port, timeout=90)) as connection:
        request = {"type": "search", "set": given, **options}
        connection.request("POST", "/requests", json.dumps(request))
        return json.load(connection.getresponse())


def check_motion(member, stored, points, tolerance=T, labels=None):
    """The motion is rigid, and takes the stored points to partners of their own within T."""
    matrix = np.array([list(map(Fraction, row)) for row in member["motion"]["matrix"]])
    assert (matrix @ matrix.T == np.eye(len(matrix))).all()
    assert (np.linalg.det(matrix.astype(float)) < 0) == member["motion"]["reflected"]
    shift = np.array(list(map(Fraction, member["motion"]["translation"])))
    image = np.array([point for point, _ in stored]) @ matrix.T + shift
    target = np.array([[Fraction(str(x)) for x in point] for point in points])
    assert len(image) == len(target)
    limit, labels = Fraction(tolerance), labels or [None] * len(target)
    assert member["residual"] <= limit
    close = cKDTree(target.astype(float)).query_ball_point(image.astype(float), 2 * float(limit))
    pairs = [
        (i, j)
        for i, partners in enumerate(close)
        for j in partners
        if stored[i][1] == labels[j] and ((image[i] - target[j]) ** 2).sum() <= limit**2
    ]
    graph = csr_matrix((np.ones(len(pairs)), tuple(zip(*pairs, strict=True))), (len(image),) * 2)
    assert (maximum_bipartite_matching(graph) >= 0).all()
