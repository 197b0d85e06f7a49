"""Alarms reach a person, through the real apprise and a web hook on loopback."""

import logging
import math

import apprise
import pytest

from daemon.config.control import ReactorTable
from daemon.config.service import Notify
from daemon.core.catalogue import KINDS
from daemon.errors import Refused
from daemon.host.notifier import Notifier
from regulator.laws.regulator import Regulator
from tests.support.commands import digesterd
from tests.support.hook import SECRET, serving
from tests.support.waiting import wait_until


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as hook:
        yield hook


def notify(*hooks, **keys):
    return {"urls": [hook.url for hook in hooks], "retry_after": "0.05s", **keys}


def test_a_fallback_at_night_is_told_and_a_failed_delivery_is_visible_and_retried(
    make_site, hook, monkeypatch
):
    with serving() as spare:
        site = make_site(notify=notify(hook, spare))
        hook.works = False
        monkeypatch.setattr(Regulator, "propose", lambda *_: math.nan)
        site.advance("10min")
        raised_at = site.time()[:16].replace("T", " ")
        assert "fallback" in site.status()["reason"]
        wait_until(lambda: hook.refused >= 3 and spare.about("law_failed.regulator"))
        site.advance("20min")
        assert site.alarms()["notification"] == "unacknowledged"
        assert "notify.urls.0" in wait_until(lambda: spare.about("notification"))[0]["message"]

        hook.works = True
        (told,) = wait_until(lambda: hook.about("law_failed.regulator"))
        assert told["message"].startswith(raised_at)
        assert told["message"].endswith(KINDS["law_failed"].advice)
        wait_until(lambda: site.advance("10min") or site.alarms()["notification"] == "cleared")
        assert len(hook.about("law_failed.regulator")) == len(spare.about("law_failed.regulator")) == 1


def test_an_overdue_sample_is_told_once_and_a_minor_alarm_not_at_all(make_site, hook):
    site = make_site(notify=notify(hook))
    site.api.put("/bypasses/no_gas", json={"hours": 1, "reason": "Leak test"}).raise_for_status()
    site.advance("36h")
    wait_until(lambda: hook.about("sample_overdue"))
    assert "bypass" in str(site.alarms())
    assert [body["title"].partition(": ")[2] for body in hook.messages] == [
        "Sample overdue (medium priority)"
    ]


def test_an_alarm_that_had_not_got_through_is_sent_after_a_restart(make_site, hook):
    hook.works = False
    site = make_site(notify=notify(hook))
    site.post_result(1.5, hours_ago=6).raise_for_status()
    site.post_result(15).raise_for_status()
    site.stop()
    hook.works = True
    site.start()
    wait_until(lambda: hook.about("result_queried"))


def test_a_plug_in_that_raises_is_a_failed_delivery(make_site, hook, monkeypatch, caplog):
    def broken(*_, **__):
        raise ValueError(hook.url)

    monkeypatch.setattr(apprise.Apprise, "notify", broken)
    site = make_site(notify=notify(hook))
    site.restart("2h")
    wait_until(lambda: site.advance("10min") or "notification" in site.alarms())
    assert SECRET not in caplog.text


@pytest.mark.parametrize("url", [f"nonsense://{SECRET}", SECRET, "", f"json://user:{SECRET}@"])
def test_a_bad_url_is_refused_by_its_number(url, caplog):
    with pytest.raises(Refused, match=r"^notify\.urls\.0: is not a URL that apprise understands$"):
        Notifier(Notify(urls=[url]), ReactorTable(volume_l=1))
    assert SECRET not in caplog.text


def test_no_secret_reaches_a_log_a_file_or_an_answer(make_site, hook, caplog, tmp_path):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.ERROR, "httpcore")  # the test's own client
    hook.works = False
    site = make_site(notify=notify(hook), mqtt={"username": "plant", "password": SECRET})
    site.post_result(1.5).raise_for_status()
    site.restart("2h", notify=notify(hook, hook), mqtt={"password": f"{SECRET}-2"})
    wait_until(lambda: hook.refused >= 2)
    site.advance("20min")
    assert "notification" in site.alarms()
    routes = ["/status", "/process", "/audit", "/session", "/trends", "/report", f"{site.url}/metrics"]
    routes += [f"/export?table={table}" for table in ("trends", "readings", "results", "audit")]
    seen = [site.api.get(route).raise_for_status().content for route in routes]
    seen.append(site.api.get("/status", headers={"Authorization": f"Bearer {SECRET}"}).content)
    digesterd("backup", site.state_dir, tmp_path / "copy")
    seen += [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    seen += [caplog.text.encode(), digesterd("token", "list", site.state_dir).stdout.encode()]
    assert b"notify.urls" in seen[2]
    for secret in (SECRET, *site.tokens.values()):
        assert [number for number, text in enumerate(seen) if secret.encode() in text] == []
