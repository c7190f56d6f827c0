from congruo_service.state.pace import Pace
from congruo_service.state.processor import Output

ROW = (0, b"a set", bytes(1000))


def rows_a_commit(pace):
    return next(rows for rows in range(1, 10**5) if pace.is_full(rows, Output({})))


def commit(pace, seconds):
    rows = rows_a_commit(pace)
    pace.before_commit(rows, [ROW] * rows, Output({}))
    pace.after_commit(seconds)


def test_commits_stay_large_on_a_slow_broker_and_shrink_if_they_run_out_of_time():
    pace = Pace()
    for _ in range(10):
        commit(pace, seconds=4)
    usual = rows_a_commit(pace)
    assert usual > 1000
    commit(pace, seconds=11)
    assert rows_a_commit(pace) < usual / 5
    for _ in range(3):
        commit(pace, seconds=0.05)
    assert rows_a_commit(pace) > 3 * usual
