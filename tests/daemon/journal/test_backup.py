"""A backup of a running daemon, and putting it back."""

import itertools
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from daemon.journal import schema
from daemon.journal.reader import read_journal
from tests.support.commands import digesterd, refusal
from tests.support.frozen import thaw
from tests.support.waiting import wait_until


def test_a_backup_taken_under_load_holds_all_that_was_acknowledged_before_it(site, tmp_path):
    acknowledged, done = [], threading.Event()

    def post():
        for number in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
            acknowledged.append(site.post_result(1.5, hours_ago=1000 + number).json()["id"])

    with ThreadPoolExecutor() as pool:
        posting = pool.submit(post)
        try:
            before = wait_until(lambda: len(acknowledged) > 5 and set(acknowledged))
            assert digesterd("backup", site.state_dir, tmp_path / "copy").returncode == 0
        finally:
            done.set()
    posting.result()
    assert sorted(path.name for path in (tmp_path / "copy").iterdir()) == [schema.FILE_NAME, "tokens.json"]
    with read_journal(tmp_path / "copy") as journal:
        assert before <= {version.result.id for version in journal.results()}
    assert digesterd("replay", tmp_path / "copy").returncode == 0


def test_a_restore_keeps_the_damaged_file_and_revocations_and_waits_for_an_operator(site, tmp_path):
    site.advance("6h")
    site.post_result(1.8).raise_for_status()
    before = site.status()
    digesterd("backup", site.state_dir, tmp_path / "copy")
    site.post_result(1.9, hours_ago=1).raise_for_status()
    digesterd("token", "revoke", site.state_dir, "viewer")
    assert "another digesterd" in refusal("restore", site.state_dir, tmp_path / "copy")
    site.stop()
    (site.state_dir / schema.FILE_NAME).write_text("damaged")

    assert digesterd("restore", site.state_dir, tmp_path / "copy").returncode == 0
    assert [path.read_text() for path in site.state_dir.glob(f"replaced-*/{schema.FILE_NAME}")] == ["damaged"]
    site.start()
    status = site.status()
    assert (status["estimate"], status["last_result"]) == (before["estimate"], before["last_result"])
    assert (status["mode"], site.client("viewer").get("/status").status_code) == ("stopped", 401)
    assert (
        site.api.get("/audit", params={"kind": "change"}).json()["entries"][0]["actor"].startswith("restore")
    )


def test_a_restore_on_a_new_pc_brings_the_tokens_and_the_calibration(site, tmp_path):
    (site.state_dir / "calibration.json").write_text("{}")
    digesterd("backup", site.state_dir, tmp_path / "copy")
    (tmp_path / "new").mkdir()
    assert digesterd("restore", tmp_path / "new", tmp_path / "copy").returncode == 0
    for name in ("calibration.json", "tokens.json"):
        assert (tmp_path / "new" / name).read_bytes() == (site.state_dir / name).read_bytes()
    assert (tmp_path / "new" / "tokens.json").stat().st_mode & 0o077 == 0


def test_a_backup_overwrites_nothing(tmp_path):
    thaw(1, tmp_path / "state")
    assert "overwrites nothing" in refusal("backup", tmp_path / "state", tmp_path)
    assert "no journal" in refusal("backup", tmp_path, tmp_path / "copy")
    assert "cannot back up" in refusal(
        "backup", tmp_path / "state", tmp_path / "state" / schema.FILE_NAME / "x"
    )


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        ("PRAGMA application_id = 7", "not a digesterd journal"),
        ("PRAGMA user_version = 99", "upgrade"),
        ("PRAGMA writable_schema = ON; DELETE FROM sqlite_schema WHERE name = 'flags'", "damaged"),
    ],
)
def test_an_unusable_journal_is_neither_backed_up_nor_restored(tmp_path, harm, cause):
    good, bad = tmp_path / "good", tmp_path / "bad"
    thaw(1, good)
    thaw(1, bad)
    with closing(sqlite3.connect(bad / schema.FILE_NAME)) as db:
        db.executescript(harm)
    before = (good / schema.FILE_NAME).read_bytes()
    assert cause in refusal("backup", bad, tmp_path / "copy")
    assert list(tmp_path.glob("copy/*")) == []
    assert cause in refusal("restore", good, bad)
    assert sorted(path.name for path in good.iterdir()) == ["daemon.lock", schema.FILE_NAME]
    assert (good / schema.FILE_NAME).read_bytes() == before


@pytest.mark.parametrize(("name", "why"), [("R2", "it is of 'R2'"), ("R1", "another history")])
def test_another_reactors_backup_is_restored_only_by_force(make_site, tmp_path, name, why):
    ours, other = (make_site(reactor={"name": each}) for each in ("R1", name))
    other.post_result(1.8).raise_for_status()
    for site in (ours, other):
        site.advance("1h")
        site.stop()
    digesterd("backup", other.state_dir, tmp_path / "copy")
    before = (ours.state_dir / schema.FILE_NAME).read_bytes()
    assert why in refusal("restore", ours.state_dir, tmp_path / "copy")
    assert (ours.state_dir / schema.FILE_NAME).read_bytes() == before
    assert not (ours.state_dir / "stopped").exists()
    assert digesterd("restore", ours.state_dir, tmp_path / "copy", "--force").returncode == 0
