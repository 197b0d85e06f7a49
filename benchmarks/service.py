"""What the running daemon costs, and how promptly it acts: python -m benchmarks.service MEASURE

The daemon is a process of its own, with its pump and sensors behind a real broker, and times are taken at
the pump's end. Its journal is a synthetic history followed by 15 days through the real core, so that the
estimators have a full horizon to go back over. Linux only.
"""

import argparse
import http.client
import math
import os
import random
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks import history
from daemon.config.service import load_service
from daemon.core import events as e
from daemon.journal import schema
from daemon.journal.reader import read_journal
from daemon.service.recorder import Recorder
from daemon.service.tokens import Tokens
from regulator.settings import DAY, HOUR, MINUTE
from tests.support.broker import run_broker
from tests.support.hook import serving
from tests.support.live import STEADY, Live
from tests.support.waiting import wait_until

_PAGES = ("page_count", "freelist_count", "page_size")
ROUTES = ["/api/v1/status"] * 6 + ["/api/v1/lab-results", "/api/v1/audit", "/api/v1/trends", "/metrics"]


def _live_through(live: Live, days: float, update_s: float, poll_s: float) -> None:
    """Up to the present, on a steady reactor with a result each day."""
    recorder, noise = Recorder(load_service(live.path)), random.Random(1)
    with closing(recorder.journal):
        recorder.journal.db.execute("PRAGMA synchronous = OFF")
        start = max(time.time() - days * DAY, recorder.last_time)
        recorder.start(start)
        for poll in range(1, math.floor((time.time() - start) / poll_s)):
            at, core = round(start + poll * poll_s, 3), recorder.core
            readings = {name: float(f"{x * noise.gauss(1, 1e-3):.6g}") for name, x in STEADY.items()}
            recorder.observe(e.Readings(at, readings))
            if poll * poll_s % update_s == 0:
                recorder.observe(
                    e.Tick(at, core.state.decision.feed * core.setup.ml_min_per_feed * update_s / 60)
                )
                if poll * poll_s % DAY == 6 * HOUR:
                    number = recorder.journal.reader.last_result_id() + 1
                    result = e.LabResult(number, at - 5 * HOUR, "cod", noise.gauss(1.5, 0.04))
                    recorder.act(e.ResultsRecorded(at, "technician", (result,)))
                recorder.flush()


@contextmanager
def _site(days: int = 30, raw_days: int = 30, **control: str) -> Iterator[Live]:
    """At the default rates, with notifications on."""
    control = {"update_every": "1min", "poll_every": "10s"} | control
    with run_broker() as broker, tempfile.TemporaryDirectory() as folder, serving() as hook:
        if days:
            history.build(Path(folder, "state"), days, raw_days, time.time() - 15 * DAY)
        with Live(Path(folder), broker, 1.0, control=control, notify={"urls": [hook.url]}) as live:
            if days:
                _live_through(live, 15, 10 * MINUTE, 10 * MINUTE)
            yield live


def _processor_s(live: Live) -> float:
    fields = Path(f"/proc/{live.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _peak_mb(live: Live) -> float:
    status = Path(f"/proc/{live.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _spread(seconds: list[float]) -> str:
    median, p99, most = 1000 * np.percentile(seconds, [50, 99, 100])
    return f"median {median:.1f} ms, 99th percentile {p99:.1f} ms, most {most:.1f} ms, of {len(seconds)}"


def _next_command(live: Live, heard: int) -> float:
    return wait_until(lambda: live.plant.commands[heard:])[0][0]


def idle() -> None:
    with _site() as live:
        live.spawn()
        time.sleep(5)
        before = _processor_s(live)
        time.sleep(120)
        print(
            f"{(_processor_s(live) - before) / 1.2:.2f} % of a core (target 1), {_peak_mb(live):.0f} MB (150)"
        )


def _result_to_pump_s(live: Live, value: float, age_s: float) -> float:
    """The result is retracted again, so that every one meets the same lab book."""
    heard, sent = len(live.plant.commands), time.time()
    result = live.post_result(value, sent - age_s).raise_for_status().json()
    seconds = _next_command(live, heard) - sent
    live.api.post(f"/lab-results/{result['id']}/retract").raise_for_status()
    _next_command(live, heard + 1)
    return seconds


def latency() -> None:
    for law in ("regulator", "predictive"):
        with _site(law=law, update_every="1h") as live:
            live.spawn()
            for age_s, count in ((5 * HOUR, 200), (13 * DAY, 10)):
                seconds = [_result_to_pump_s(live, 1.45 + number / 1e4, age_s) for number in range(count)]
                print(f"{law}, sampled {age_s / HOUR:.0f} h before (target 100 ms): {_spread(seconds)}")
                print(f"  the first, with no rewind under way: {1000 * seconds[0]:.1f} ms")


def _read_eagerly(port: int, tokens: list[str], seconds: float) -> Counter[int]:
    def read(token: str) -> Counter[int]:
        statuses, chance = Counter[int](), random.Random(tokens.index(token))
        with closing(http.client.HTTPConnection("127.0.0.1", port)) as link:
            while time.monotonic() < end:
                link.request("GET", chance.choice(ROUTES), headers={"Authorization": f"Bearer {token}"})
                answer = link.getresponse()
                answer.read()
                statuses[answer.status] += 1
        return statuses

    end = time.monotonic() + seconds
    with ThreadPoolExecutor(len(tokens)) as threads:
        return sum(threads.map(read, tokens), Counter())


def readers() -> None:
    """Fifty clients ask again as soon as they are answered. The pump is updated often, to get a sample."""
    period_s, seconds = 0.25, 100
    with _site(update_every=f"{period_s}s") as live, ProcessPoolExecutor(1, get_context("spawn")) as other:
        tokens = [Tokens(live.state_dir).create(f"reader {n}", "viewer", "benchmark") for n in range(50)]
        live.spawn()
        quiet = time.time()
        time.sleep(5)
        began = time.time()
        statuses = other.submit(_read_eagerly, live.api.base_url.port, tokens, seconds).result()
        arrivals = np.array([at for at, _ in live.plant.commands if at > quiet])
        with read_journal(live.state_dir) as journal:
            events = [event for _, event, _ in journal.events(journal.seq_at(quiet))]
        # No tick is early, so the promptest of those before the load marks the beat.
        ticks = np.array([event.at for event in events if isinstance(event, e.Tick) and event.at < began])
        beat = ticks[0] + np.min((ticks - ticks[0] + period_s / 2) % period_s - period_s / 2)
        due = np.arange(beat, arrivals[-1] - period_s, period_s)
        due = due[due > began]
        print(
            f"pump update late by (target 50 ms): {_spread(list(arrivals[arrivals.searchsorted(due)] - due))}"
        )
        print(
            f"{statuses.total() / seconds:.0f} requests a second, {dict(statuses)}; {_peak_mb(live):.0f} MB"
        )


def restart(raw_days: int = 365) -> None:
    """From starting the process, after a SIGKILL, to its first command reaching the pump."""
    for years in (1, 10):
        with _site(365 * years, raw_days) as live:
            runs = []
            for _ in range(5):
                began = time.time()
                live.spawn(wait=False)
                at = wait_until(lambda t=began: [at for at, ml in live.plant.commands if at > t and ml])[0]
                processor_s = _processor_s(live)
                time.sleep(1)
                running_mb = _peak_mb(live)
                live.api.get("/trends").raise_for_status()
                runs.append((at - began, processor_s, running_mb, _peak_mb(live)))
                live.kill()
            took_s, processor_s, running_mb, charted_mb = np.median(runs, axis=0)
            size_gb = (live.state_dir / schema.FILE_NAME).stat().st_size / 1e9
            print(
                f"{years} y, {size_gb:.1f} GB: median {took_s:.2f} s (target 3), most {max(runs)[0]:.2f} s, "
                f"{processor_s:.2f} s of processor; {running_mb:.0f} MB, {charted_mb:.0f} once charted"
            )


def growth() -> None:
    """Four sensors at the default rates, less the empty tables and the checkpoints, which are replaced."""
    days, sizes = 4, []
    for span in (0, days):
        with _site(days=0) as live:
            _live_through(live, span, MINUTE, 10)
            with closing(schema.open_for_writing(live.state_dir / schema.FILE_NAME)) as db:
                db.execute("DELETE FROM checkpoints")
                pages, free, size = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in _PAGES)
        sizes.append((pages - free) * size)
    print(f"{(sizes[1] - sizes[0]) / days * 365 / 1e6:.0f} MB a year")


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (idle, latency, readers, restart, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--all-raw", action="store_true", help="For restart: 7 GB, where the default has 1.")
    options = parser.parse_args()
    os.environ["no_proxy"] = "127.0.0.1"
    restart(3650) if options.all_raw else measures[options.measure]()
