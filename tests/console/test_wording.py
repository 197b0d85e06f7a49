"""No inner name or raw exception reaches a person."""

import os
import socket
import tempfile
import termios
from zoneinfo import ZoneInfo

import pytest

from daemon.cli import main as command_line
from daemon.config.service import Listener
from daemon.core import wording
from daemon.core.catalogue import KINDS
from daemon.core.events import AuditEntry
from daemon.core.failures import cause_of as cause_of_calculation
from daemon.errors import Refused
from daemon.host import web
from drivers.pump import cause_of
from regulator.processes import PROCESSES
from tests.support.site import scenario

DIGESTER = PROCESSES["digester"]


def test_every_alarm_and_every_law_has_words_for_people():
    assert [name for name, kind in KINDS.items() if not kind.title] == []
    laws = [law for process in PROCESSES.values() for law in process.laws.values()]
    assert [law for law in laws if not (law.title and law.description)] == []


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("trip.temperature_c", "Temperature trip"),
        ("trip.vfa_ratio", "VFA over alkalinity trip"),
        ("vital_signal_lost.ph", "pH signal lost"),
        ("law_failed.max-load", "Maximum-load law failed"),
        ("of_another.release", "Of another release"),
    ],
)
def test_an_alarm_is_titled_by_what_it_concerns(name, title):
    assert wording.alarm_title(DIGESTER, name) == title


@pytest.mark.parametrize(
    ("reason", "explanation"),
    [
        ("pi, as fallback", "PI law, as fallback"),
        ("load: 3 g COD/L/d", "Fixed-load law: 3 g COD/L/d"),
        ("pH taper", "pH taper"),
        ("tripped: trip.ph, trip.pressure_kpa", "Off until it is reset: pH trip, Gauge pressure trip"),
    ],
)
def test_a_reason_is_explained(reason, explanation):
    assert wording.explain_feed(DIGESTER, reason) == explanation


@pytest.mark.parametrize(
    ("entry", "by_a_person", "details"),
    [
        (("alarm", "pump", "no reply", "normal", "unacknowledged"), False, "Raised. No reply"),
        (("alarm", "pump", "no reply", "shelved", "unacknowledged"), False, "Off the shelf. No reply"),
        (("alarm", "pump", "no reply", "unacknowledged", "cleared"), False, "Ended"),
        (("alarm", "pump", "Acknowledged", "cleared", "normal"), True, "Acknowledged"),
        (("lab", "sample S-1", "", None, "drawn 2026-03-02 08:00+00:00"), True, "Drawn 2 Mar 2026 09:00"),
        (("alarm", "tank", "Until 2026-13-45 08:00+00:00"), True, "Until 2026-13-45 08:00+00:00"),
        (
            ("alarm", "tank", "Shelved until 2026-03-02 09:00+00:00: Refill 2026-03-02 08:00-10:00"),
            True,
            "Shelved until 2 Mar 2026 10:00: Refill 2026-03-02 08:00-10:00",
        ),
        (("change", "tubing", "Replaced", "2.0 L pumped", "new"), True, "Replaced\n2.0 L pumped → new"),
        (("config", "control.shadow", "", "pi", None), False, "pi → not set"),
    ],
)
def test_the_audit_trail_reads_as_what_happened(entry, by_a_person, details):
    assert wording.entry_details(AuditEntry(*entry), by_a_person, ZoneInfo("Europe/Madrid")) == details


def test_an_unforeseen_error_of_a_command_is_one_line_and_its_traceback_is_kept(
    monkeypatch, capsys, tmp_path
):
    def fail(app):
        raise KeyError("k_max")

    monkeypatch.setattr(command_line.typer.main, "get_command", fail)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    with pytest.raises(SystemExit, match="1"):
        command_line.main()
    (line,), (kept,) = capsys.readouterr().err.splitlines(), tmp_path.iterdir()
    assert "k_max" not in line
    assert line.endswith(str(kept))
    assert "KeyError: 'k_max'" in kept.read_text()


def test_in_the_journal_the_traceback_is_written_out_as_a_units_own_files_end_with_it(monkeypatch, tmp_path):
    monkeypatch.setattr(command_line.typer.main, "get_command", lambda app: {}["k_max"])
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)  # `safe-stop` has none
    stream = os.fstat(2)
    monkeypatch.setenv("JOURNAL_STREAM", f"{stream.st_dev}:{stream.st_ino}")
    with pytest.raises(KeyError):
        command_line.main()
    monkeypatch.setenv("JOURNAL_STREAM", "0:0")  # inherited, as by a desktop's terminal
    with pytest.raises(SystemExit):
        command_line.main()


def test_a_port_in_use_is_refused_in_plain_words():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(Refused) as refusal:
        web.listen(Listener(port=taken.getsockname()[1]))
    assert str(refusal.value).endswith(": Address already in use")


@pytest.mark.parametrize("kind", [OSError, termios.error])
def test_a_system_error_loses_its_number(kind):
    error = kind(5, "Input/output error")
    assert cause_of(error) == "Input/output error"
    assert cause_of(OSError(f"read failed: {error}")) == "read failed: Input/output error"


def test_an_unforeseen_exception_goes_to_the_log_and_not_to_the_alarm(caplog):
    caplog.set_level("INFO")
    assert "k_max" not in cause_of_calculation(KeyError("k_max"))
    assert "KeyError('k_max')" in caplog.text


def test_a_trip_has_one_title_everywhere_and_the_feed_is_in_the_configs_unit(make_site):
    hot = {"kind": "stuck", "signal": "temperature_c", "size": 45, "at": "1h"}
    site = make_site(scenario(plant={"faults": [hot]}, control={"start_feed": "1.4 L/d"}))
    assert site.status()["organic_load_g_l_d"] == pytest.approx(27 * 1.4 / 2.8, rel=0.01)
    site.advance("2h")
    trip = site.status()["alarms"][0]
    assert (trip["name"], trip["title"]) == ("trip.temperature_c", "Temperature trip")
    assert site.api.get("/audit?kind=alarm").json()["entries"][0]["title"] == trip["title"]
    assert site.status()["shown_units"]["series"]["feed_ml_min"]["unit"] == "L/d"
    report = site.api.get("/report").text
    assert "Feed (L/d)" in report
    assert "trip at 42" in report
    for text in (report, site.status()["explanation"], site.api.post(f"/alarms/{trip['name']}/reset").text):
        assert trip["title"] in text
        assert "temperature_c" not in text
