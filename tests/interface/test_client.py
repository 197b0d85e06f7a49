"""The client against the real daemon, directly and through a relay that loses what it is told to."""

import socket
import socketserver
import threading
from contextlib import contextmanager
from datetime import timedelta

import pytest

from daemon.simulation.broker import free_port
from digesterd import Client, OutcomeUnknown, Refused, Unreachable
from digesterd.testing import Digester
from tests.support.trial import Puppet

BUSY = b"HTTP/1.1 429 Too Many Requests\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
BAD_GATEWAY = b"HTTP/1.1 502 Bad Gateway\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


@pytest.fixture
def digester(tmp_path):
    with Digester(tmp_path, plant=Puppet()) as running:
        yield running


@contextmanager
def relayed(digester, *fates):
    """A client whose requests meet these fates in turn: whether each is passed on, and what comes back."""
    waiting, port = list(fates), int(digester.url.rpartition(":")[2])

    class Relay(socketserver.StreamRequestHandler):
        def handle(self):
            head = list(iter(self.rfile.readline, b"\r\n"))
            length = next((int(line[15:]) for line in head if line.lower().startswith(b"content-length:")), 0)
            head = [line for line in head if not line.lower().startswith(b"connection:")]
            request = b"".join([*head, b"Connection: close\r\n\r\n", self.rfile.read(length)])
            passed_on, answer = waiting.pop(0) if waiting else (True, None)
            if passed_on:
                with socket.create_connection(("127.0.0.1", port)) as daemon, daemon.makefile("rb") as reply:
                    daemon.sendall(request)
                    real = reply.read()
            self.wfile.write(real if answer is None else answer)

    with socketserver.TCPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        with Client(f"http://127.0.0.1:{server.server_address[1]}", digester.tokens["operator"]) as client:
            try:
                yield client
            finally:
                server.shutdown()


def notes(digester):
    return [entry["text"] for entry in digester.client.audit(kind="note")]


def test_no_retry_makes_anything_count_twice(digester):
    with relayed(digester, (True, b""), (True, BAD_GATEWAY)) as client:
        assert client.post_result(1.6, "g/L", digester.now)["id"] == 1
    assert len(digester.client.results()) == 1

    for text, answer in (("lost", b""), ("garbled", BAD_GATEWAY)):
        with relayed(digester, (True, answer)) as client, pytest.raises(OutcomeUnknown):
            client.add_note(text)
    with relayed(digester, (False, BUSY)) as client:
        client.add_note("patient")
    assert notes(digester) == ["patient", "garbled", "lost"]

    with relayed(digester, (False, b"")) as client:
        assert client.stop()["feed_after_ml_min"] == 0
    with relayed(digester, (True, b"")) as client:
        assert client.status()["mode"] == "stopped"


def test_a_daemon_that_is_away_is_said_to_be():
    with Client(f"http://127.0.0.1:{free_port()}", retries=1) as client, pytest.raises(Unreachable):
        client.add_note("nobody reads this")
    with pytest.raises(Refused, match="not an address"):
        Client("plant-pc:8080")


def test_the_technicians_methods(digester, tmp_path):
    client = digester.client
    client.draw_sample("a/b ?#..")
    client.discard_sample("a/b ?#..")
    sample = client.draw_sample()
    digester.advance("1h")
    number = client.post_result(160, "mg/L", sample_id=sample["sample_id"], dilution=10)["id"]
    assert client.correct_result(number, value=170, unit="mg/L")["value"] == 1.7
    assert client.retract_result(number)["status"] == "retracted"
    assert client.confirm_result(number)["status"] == "accepted"
    assert len(client.result(number)["earlier"]) == 3

    (tmp_path / "lab.csv").write_text(f"Time,COD (g/L)\n{digester.now:%Y-%m-%d %H:%M},1.4\n")
    assert not client.import_file(tmp_path / "lab.csv")["committed"]
    client.import_file(tmp_path / "lab.csv", commit=True, timezone="UTC")
    assert [result["value"] for result in client.results()] == [1.4, 1.7]
    assert len(client.results(limit=1)) == len(client.results(end=digester.now - timedelta(minutes=5))) == 1
    client.record_chore("tubing")
    assert client.audit(1)[0]["subject"] == "tubing"
    assert (client.session()["role"], "regulator" in client.process()["laws"]) == ("operator", True)
    assert client.trends(points=10)["result_count"] == 2
    assert client.export(format="xlsx").startswith(b"PK")
    assert client.report().startswith("<!doctype html>")
    assert "digesterd_" in client.metrics()


def test_the_operators_methods(tmp_path):
    reactor = Puppet()
    with Digester(tmp_path, plant=reactor) as digester:
        client = digester.client
        client.set_setpoint(2000, "mg/L")
        client.set_schedule([(digester.now + timedelta(days=1), 2.5, "g/L")])
        client.choose_law("pi", shadow="regulator")
        client.announce_batch(30, "g/L")
        client.set_mode("manual", 0.5)
        status = client.status()
        assert (status["setpoint"], status["law"], status["mode"]) == (2, "pi", "manual")
        assert client.feed_changes(1)[0]["feed_ml_min"] == pytest.approx(0.5)

        reactor.shown["temperature_c"] = 70
        digester.advance("1h")
        client.acknowledge("trip.temperature_c")
        client.shelve("trip.temperature_c", 1, "known")
        client.unshelve("trip.temperature_c")
        with pytest.raises(Refused, match="cannot be reset") as refusal:
            client.reset_trip("trip.temperature_c")
        assert refusal.value.status == 409
        client.bypass("ph", 1, "calibrating")
        client.end_bypass("ph")
        client.recalibrated("ph")

        before = digester.now
        digester.restart(outage="2h")
        assert digester.now - before == timedelta(hours=2)
        assert "outage" in [entry["subject"] for entry in client.audit(kind="alarm")]


def test_the_methods_for_a_programme(digester):
    client = digester.client
    phases = [{"name": name, "target": "2 g/L", "duration": "3d"} for name in ("first", "second")]
    client.set_schedule([])
    assert client.check_programme(phases)["days"] == pytest.approx(6)
    client.set_programme(phases)
    client.pause_programme()
    assert client.programme()["standing"] == "paused"
    client.resume_programme()
    client.skip_phase("first")
    assert client.programme()["present"]["name"] == "second"


def test_long_lists_come_whole(digester, monkeypatch):
    monkeypatch.setattr("digesterd._client._PAGE", 2)
    for text in "abcde":
        digester.client.add_note(text)
    assert notes(digester) == list("edcba")
    assert len(digester.client.audit(3, kind="note")) == 3
