"""Journals as each format's first release wrote them. A released one is never made again.

After adding a migration, freeze the new format: python -m tests.support.frozen
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from daemon.journal import schema
from tests.support.broker import run_broker
from tests.support.site import Site, scenario

FOLDER = Path(__file__).parents[1] / "daemon" / "journal" / "frozen"


def thaw(number, state_dir):
    state_dir.mkdir(exist_ok=True)
    with closing(sqlite3.connect(state_dir / schema.FILE_NAME)) as db:
        db.executescript((FOLDER / f"format-{number}.sql").read_text(encoding="utf-8"))


def _do_everything(site):
    def ask(verb, route, **body):
        site.api.request(verb, route, json=body or None).raise_for_status()

    site.advance("1h")
    site.post_result(1.6, hours_ago=4, sample_id="E-1", note="Espuma, día 1").raise_for_status()
    ask("PATCH", "/lab-results/1", value=1650, unit="mg/L", reason="Misread")
    site.post_result(14.0, hours_ago=1).raise_for_status()
    ask("POST", "/alarms/result_queried/acknowledge")
    ask("POST", "/alarms/result_queried/shelve", hours=1, reason="Repeating it")
    ask("POST", "/lab-results/2/retract")
    ask("POST", "/samples", sample_id="E-2")
    ask("DELETE", "/samples/E-2")
    ask("POST", "/samples", sample_id="E-3")
    ask("PUT", "/setpoint", value=2, unit="g/L")
    ask("PUT", "/schedule", steps=[{"at": site.time(1000), "value": 1.5, "unit": "g/L"}])
    ask("PUT", "/law", law="pi", shadow="regulator")
    ask("PUT", "/bypasses/ph", hours=1, reason="Calibrating")
    ask("POST", "/feed-batches", value=25, unit="g/L")
    ask("POST", "/chores", chore="tubing")
    ask("POST", "/notes", text="Frozen")
    site.restart()
    ask("PUT", "/mode", mode="manual", feed_ml_min=0.5)
    site.advance("1h")
    site.stop()


def freeze():
    with run_broker() as broker, tempfile.TemporaryDirectory() as folder:
        slow = scenario(control={"update_every": "1h", "poll_every": "1h"})
        with closing(Site(Path(folder), broker, slow).open()) as site:
            _do_everything(site)
        with closing(sqlite3.connect(Path(folder, schema.FILE_NAME))) as db:
            text = "\n".join(db.iterdump()).replace(folder, "/var/lib/digesterd/pilot")
    marks = f"PRAGMA application_id = {schema.APPLICATION_ID};\nPRAGMA user_version = {schema.FORMAT};\n"
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"format-{schema.FORMAT}.sql").write_text(f"{marks}{text}\n", encoding="utf-8")


if __name__ == "__main__":
    freeze()
