"""`congruo ask`, without a worker."""

from congruo_schemas.search import SearchResult
from congruo_service.cli import ask


def test_a_search_too_warns_of_rejected_events(capsys):
    facts = {"algorithm": "auto", "passes": 1, "replays": 0, "rejected_events": 2}
    ask.for_people(SearchResult(set="a", classes=[], undecided=[], tolerance=None, **facts))
    assert capsys.readouterr().out.splitlines() == [
        "a fits no class",
        "  warning 2 events went to the dead letters, and did not count",
    ]


def test_offsets_that_are_not_utf_8_are_the_users_mistake(deployment):
    done = deployment.congruo("ask", "sign", "a", "--at", "\udcff")
    assert done.returncode == 2 and done.stderr.endswith("[invalid_request]\n")
