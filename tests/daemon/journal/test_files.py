"""The journal as a file: old formats open, and what cannot be used is never written to."""

import dataclasses
import json
import math
import random
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.config.programme import Phase
from daemon.core import events as e
from daemon.errors import Conflict, Refused
from daemon.journal import codec, schema
from daemon.journal.reader import read_journal
from daemon.journal.writer import Journal
from daemon.service.recorder import Recorder
from daemon.simulation.serving import service_config
from tests.support.commands import digesterd, refusal
from tests.support.frozen import thaw
from tests.support.live import Live
from tests.support.site import Site, scenario


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def recorder_on(state_dir, name="pilot"):
    return Recorder(service_config(scenario(name), service={"state_dir": state_dir}))


@pytest.mark.parametrize("checkpoints", [True, False])
@pytest.mark.parametrize("number", range(1, schema.FORMAT + 1))
def test_a_journal_of_every_released_format_opens_and_carries_on(broker, tmp_path, number, checkpoints):
    thaw(number, tmp_path)
    if not checkpoints:
        run_sql(tmp_path / schema.FILE_NAME, "DELETE FROM checkpoints")
    with closing(Site(tmp_path, broker)) as site:
        site.rig.advance_to(2 * 3600)
        site.open().advance("1h")
        status = site.status()
        assert (status["mode"], status["setpoint"], status["law"]) == ("manual", 2, "pi")
        assert (status["feed_ml_min"], status["awaited"][0]["sample_id"]) == (pytest.approx(0.5), "E-3")
        result = site.api.get("/lab-results/1").json()
        assert (result["value"], result["earlier"][0]["value"], result["note"]) == (
            1.65,
            1.6,
            "Espuma, día 1",
        )
        assert site.post_result(1.9, hours_ago=0).json()["id"] == 3
        assert site.api.get("/trends").json()["series"]["ph"]["mean"]
        assert "Frozen" in site.api.get("/export", params={"table": "audit"}).text


def test_a_checkpoint_of_format_1_is_used_and_replay_explains_any_difference(tmp_path):
    thaw(1, tmp_path)
    with read_journal(tmp_path) as journal:
        _, state = journal.checkpoint()
    assert state.usual.feed == pytest.approx(0.47, rel=0.05)
    assert state.guards["ph_fall"]["level"] > 7
    run_sql(tmp_path / schema.FILE_NAME, "UPDATE decisions SET feed = 1.1 * feed")
    assert (
        "would have decided otherwise"
        in json.loads(digesterd("replay", tmp_path, "--json").stdout)["explanation"]
    )


def test_a_released_format_is_never_edited(tmp_path):
    thaw(schema.FORMAT, tmp_path / "old")
    Journal(tmp_path / schema.FILE_NAME).close()
    with read_journal(tmp_path) as new, read_journal(tmp_path / "old") as old:
        query = "SELECT sql FROM sqlite_schema ORDER BY name"
        assert new.db.execute(query).fetchall() == old.db.execute(query).fetchall()


def test_a_migration_happens_wholly_or_not_at_all(tmp_path, monkeypatch):
    thaw(1, tmp_path)
    path, released = tmp_path / schema.FILE_NAME, schema.MIGRATIONS
    monkeypatch.setattr(schema, "FORMAT", len(released) + 1)
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "CREATE TABLE extra (a); nonsense;"))
    with pytest.raises(Refused, match="nonsense"):
        Journal(path)
    assert "older format" in refusal("replay", tmp_path)
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, "CREATE TABLE extra (a);"))
    Journal(path).close()
    with read_journal(tmp_path) as journal:
        assert len(journal.results()) == 2


def overwrite_pages(path):
    data = path.read_bytes()
    path.write_bytes(data[:4096] + random.Random(1).randbytes(len(data) - 4096))


def foreign(path):
    path.unlink()
    run_sql(path, "CREATE TABLE recipes (name); PRAGMA user_version = 1")


UNUSABLE = {
    "text": (lambda path: path.write_text("COD 1520 mg/L\n" * 100), "not a database"),
    "emptied": (lambda path: path.write_bytes(b""), "it is empty"),
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "malformed"),
    "overwritten": (overwrite_pages, "malformed"),
    "foreign": (foreign, "not a digesterd journal"),
    "newer": (lambda path: run_sql(path, "PRAGMA user_version = 99"), "format 99.*upgrade"),
    "unknown event": (
        lambda path: run_sql(path, "INSERT INTO events VALUES (NULL, 0, 'X', '')"),
        "unreadable",
    ),
    "only its log": (lambda path: path.rename(f"{path}-wal"), "missing"),
}


@pytest.mark.parametrize("case", UNUSABLE)
def test_a_file_that_cannot_be_used_is_left_as_it_is(tmp_path, case):
    harm, cause = UNUSABLE[case]
    thaw(1, tmp_path)
    run_sql(tmp_path / schema.FILE_NAME, "PRAGMA journal_mode = WAL")
    harm(tmp_path / schema.FILE_NAME)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(Refused, match=cause):
        recorder_on(tmp_path)
    refusal("replay", tmp_path)
    assert {path: path.read_bytes() for path in before} == before


def test_with_a_damaged_journal_the_pump_is_never_started(broker, tmp_path):
    with Live(tmp_path, broker) as live:
        (live.state_dir / schema.FILE_NAME).write_text("damaged")
        assert live.spawn(wait=False).process.wait(120) == 2
        assert live.plant.commands == []
    assert "docs/operations.md" in live.log.read_text().splitlines()[0]


def test_a_journal_serves_one_kind_of_reactor(tmp_path):
    thaw(1, tmp_path)
    with pytest.raises(Conflict, match="belongs to a digester"):
        recorder_on(tmp_path, "biofilter")


def test_a_state_directory_has_one_daemon(site, broker, tmp_path):
    with Live(tmp_path, broker, service={"state_dir": str(site.state_dir)}) as second:
        with pytest.raises(Refused, match="another digesterd"):
            second.start()
        assert second.plant.commands == []


@pytest.mark.parametrize("statement", ["UPDATE events SET at = 0", "DELETE FROM events WHERE seq = 2"])
def test_events_cannot_be_edited(tmp_path, statement):
    thaw(1, tmp_path)
    with pytest.raises(sqlite3.IntegrityError, match="final"):
        run_sql(tmp_path / schema.FILE_NAME, statement)


def test_a_value_that_is_not_finite_does_not_jam_the_journal(tmp_path):
    with closing(Journal(tmp_path / schema.FILE_NAME)) as journal:
        journal.add(tick := e.Tick(1.0, math.inf))
        journal.add_outcome(tick, e.Outcome(e.Decision(0.0, "stopped"), {"estimate": math.nan}), True)
        assert journal.flush()
        assert list(journal.reader.events()) == [(1, tick, e.Decision(0.0, "stopped"))]


st.register_type_strategy(
    Phase, st.just(Phase(name="first", target="2 g COD/L/d", ramp="36h", duration="7d"))
)


@given(st.sampled_from(sorted(set(e.EVENTS) - {"Configured"})).flatmap(lambda k: st.from_type(e.EVENTS[k])))
def test_every_event_comes_back_bit_for_bit(event):
    again = codec.decode_event(type(event).__name__, codec.encode(event))
    assert repr(dataclasses.asdict(again)) == repr(dataclasses.asdict(event))
