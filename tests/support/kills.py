"""SIGKILL at random moments under posting load, for a test and for benchmarks/kills.py."""

import itertools
import json
import random
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx

from daemon.journal import schema
from daemon.journal.reader import read_journal
from tests.support.commands import digesterd
from tests.support.waiting import wait_until

POSTERS = 3


def _post_until_killed(live, numbers, acknowledged):
    """One result in ten steers. The rest are too old to, as there is a limit on how many may."""
    with suppress(httpx.TransportError):
        for number in numbers:
            age_s = 3600 + number if number % 10 == 0 else 30 * 86400 + number
            value = (1400 + number % 200) / 1000
            live.post_result(value, time.time() - age_s, sample_id=f"K-{number}").raise_for_status()
            acknowledged[f"K-{number}"] = value


def kill_repeatedly(live, kills, seed=1):
    """One kill in five comes while the daemon is starting. Returns counts of what was kept and lost."""
    chance, numbers, acknowledged = random.Random(seed), itertools.count(), {}
    start_s = 0.0
    for kill in range(kills):
        began = time.monotonic()
        if kill % 5 == 2:
            live.spawn(wait=False)
            time.sleep(chance.uniform(0.6, 1.0) * start_s)  # before that it is still importing
            live.kill()
            continue
        live.spawn()
        start_s, before = time.monotonic() - began, len(acknowledged)
        with ThreadPoolExecutor(POSTERS) as pool:
            posters = [pool.submit(_post_until_killed, live, numbers, acknowledged) for _ in range(POSTERS)]
            try:
                wait_until(lambda before=before: len(acknowledged) > before)
                time.sleep(chance.uniform(0, 0.3))
            finally:
                live.kill()
        for poster in posters:
            poster.result()
    live.spawn().process.terminate()
    live.process.wait()
    return {"kills": kills, **_audit(live, acknowledged)}


def _audit(live, acknowledged):
    with read_journal(live.state_dir) as journal:
        results = [version.result for version in journal.results()]
        lines = len(journal.entries(kind="lab"))
    kept = {result.sample_id: result.value for result in results}
    with closing(sqlite3.connect(live.state_dir / schema.FILE_NAME)) as db:
        integrity = db.execute("PRAGMA integrity_check").fetchone()[0]
    return {
        "acknowledged": len(acknowledged),
        "lost": sum(kept.get(sample) != value for sample, value in acknowledged.items()),
        "doubled": len(results) - len(kept),
        "missing from the audit trail": len(results) - lines,
        "decisions that replay differently": json.loads(digesterd("replay", live.path, "--json").stdout)[
            "differing"
        ],
        "integrity": integrity,
    }
