"""Charts, exports and the report on long journals: python -m benchmarks.trends

The journals are those of benchmarks.history, and take 1 GB in the temporary folder. A real daemon serves
them over HTTP; the commands run as processes of their own.
"""

import os
import statistics
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.history import DAY, PEAK_KPA, build
from daemon.simulation.loop import EPOCH
from tests.support.broker import run_broker
from tests.support.commands import spawned
from tests.support.site import Site

END = EPOCH // DAY * DAY
PERIODS = {"hour": 1 / 24, "day": 1, "2 days": 2, "week": 7, "month": 30, "year": 365, "10 years": 3650}
DOWNLOADS = ["table=readings", "table=readings&format=xlsx", "step=1min", "format=xlsx"]
_DOWNLOAD = """import httpx, sys
with httpx.stream("GET", sys.argv[1], timeout=None, trust_env=False) as answer:
    print(answer.status_code, flush=True)
    for _ in answer.iter_raw(): pass"""


def ago(days: float) -> str:
    return datetime.fromtimestamp(END - days * DAY, UTC).isoformat()


def timed(request, repeats: int) -> str:
    took = []
    for _ in range(repeats):
        began = time.perf_counter()
        request().raise_for_status()
        took.append(1000 * (time.perf_counter() - began))
    return f"median {statistics.median(took):4.0f} ms, worst {max(took):4.0f} ms"


def charts(site: Site, names: list[str]) -> None:
    for name in names:
        for points in (600, 2000):
            asked = {"start": ago(PERIODS[name]), "end": ago(0), "points": points}
            took = timed(lambda asked=asked: site.api.get("/trends", params=asked), 9)
            chart = site.api.get("/trends", params=asked).json()
            peak = max(filter(None, chart["series"]["pressure_kpa"]["max"]))
            print(f"chart of {name:<9}{len(chart['times']):5} points: {took}, highest pressure {peak}")
    print(f"  (one reading in the middle of the journal is {PEAK_KPA})")


def stops(site: Site) -> None:
    print("stop, idle:                ", timed(lambda: site.api.post("/stop"), 50))
    with ExitStack() as stack:
        clients = []
        for query in DOWNLOADS:
            words = [sys.executable, "-c", _DOWNLOAD, f"{site.url}/api/v1/export?{query}"]
            clients.append(stack.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, text=True)))
            stack.callback(clients[-1].kill)
        assert [client.stdout.readline() for client in clients] == ["200\n"] * len(clients)
        print("stop, during four exports: ", timed(lambda: site.api.post("/stop"), 50))
        assert [client.poll() for client in clients] == [None] * len(clients)


def command(title: str, output: Path, *words: object) -> None:
    """The memory is the process's own peak: what `wait4` reports would include this one's."""
    with spawned(*words, "--output", output, stdout=subprocess.DEVNULL) as process:
        peak_kb, status = 0, Path(f"/proc/{process.pid}/status")
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak_kb = int(status.read_text().partition("VmHWM:")[2].partition("kB")[0] or peak_kb)
            time.sleep(0.02)
    seconds, size_mb = ended[2].ru_utime + ended[2].ru_stime, output.stat().st_size / 1e6
    print(f"{title:<28}{size_mb:7.1f} MB in {seconds:5.1f} s of CPU, {peak_kb / 1000:.0f} MB of memory")
    output.unlink()


def main() -> None:
    with TemporaryDirectory() as name, run_broker() as broker:
        folder = Path(name)
        year, decade = folder / "year", folder / "decade"
        build(year, 365, 365, END)
        build(decade, 3650, 30, END)
        for state_dir, names in ((year, list(PERIODS)[:-1]), (decade, ["10 years"])):
            rates = {"poll_every": "10s", "update_every": "1min"}
            with closing(Site(state_dir, broker, tokens=False, control=rates).open()) as site:
                charts(site, names)
                if state_dir == year:
                    stops(site)
        for form in ("csv", "xlsx"):
            for period in ("day", "year"):
                asked = ("--table", "readings", "--start", ago(PERIODS[period]))
                command(f"readings of a {period}, {form}", folder / f"out.{form}", "export", year, *asked)
        command("trends of a year, csv", folder / "out.csv", "export", year)
        command("report of a year", folder / "out.html", "report", year)
        command("report of 10 years", folder / "out.html", "report", decade)


if __name__ == "__main__":
    main()
