"""Ports for servers that have yet to start."""

from congruo_service.local import process


def test_no_port_is_given_twice_although_nothing_listens_on_it(monkeypatch):
    monkeypatch.setattr(process, "_given_ports", set())
    assert len({process.free_port() for _ in range(1000)}) == 1000
