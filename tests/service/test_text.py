"""Set ids and labels are users' text, wherever they go."""

import json
import logging
from urllib.parse import quote

import pytest

import congruo
from congruo_service.monitoring import logs
from congruo_service.settings import Settings
from tests.support.deployment import eventually
from tests.support.events import event

TEXTS = [
    "../a//b/./c?d#e%2F",
    "..",
    " \"double\" 'single' \\ ",
    "\x1b[2J\r\nERROR forged\x00\x7f\x9b",
    "部品 Ω \u202eשלום 𝄞",
    "[bold]{0}%s$(x)",
]
TRIANGLE = [(0, 0), (5, 0), (0, 10)]


@pytest.mark.parametrize("text", TEXTS)
def test_text_survives_keys_results_urls_and_headers(service, client, text):
    client.insert(text, TRIANGLE, label=text)
    client.flush()
    producer = service.producer()
    producer.produce(
        service.names.points, event("insert", **{text: 1}), text, headers={"h": text.encode()}
    )
    producer.flush()

    signed = client.sign(text, id=text)
    assert (signed.id, signed.set, signed.rejected_events) == (text, text, 1)
    assert signed.signature == congruo.sign(congruo.Points(TRIANGLE, [text] * 3)).signature
    path = quote(text, safe="").replace(".", "%2E")
    assert json.loads(service.first_worker.get(f"/sets/{path}")[1])["set"] == text
    letters = service.records(service.names.dead_letters)
    (headers,) = (dict(each.headers()) for each in letters if each.key() == text.encode())
    assert headers["h"].decode() == text
    message = headers["__streams.errors.message"].decode()
    assert message.isprintable() and repr(text) in message


def test_signatures_are_keyed_by_the_text_and_their_headers_are_printable(service, client):
    names = {f"overdrawn {text}".encode() for text in TEXTS}
    tail, found = service.tail(service.names.signatures), {}
    for name in names:
        client.delete(name.decode(), TRIANGLE)
    client.flush()
    eventually(lambda: found.update({r.key(): r for r in tail.poll(0.1)}) or found.keys() >= names)
    for name in names:
        message = dict(found[name].headers())["message"].decode()
        assert message.isprintable() and repr(name.decode()) in message


def test_the_terminal_gets_no_control_character(service, client):
    a, b = (f"shown {each} " + "".join(TEXTS).replace("\0", "")[20:] for each in "ab")
    client.insert(a, TRIANGLE)
    client.flush()
    for other, status in [(a, 0), (b, 2)]:
        ran = service.congruo("ask", "compare", a, other)
        shown = ran.stdout + ran.stderr
        assert ran.returncode == status
        assert all(line.isprintable() for line in shown.split("\n"))
        assert "\\x1b[2J\\r\\nERROR forged" in shown and "部品 Ω" in shown


@pytest.mark.parametrize("text", TEXTS)
def test_a_log_record_is_one_printable_line(text, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure(Settings.load())
    logging.getLogger("congruo_service.any").warning("set %s", text)
    line = capsys.readouterr().err.removesuffix("\n")
    assert line.isprintable() and all(each in line for each in text if each.isprintable())
