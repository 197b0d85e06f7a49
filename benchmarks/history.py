"""A journal with years of history, in seconds: python -m benchmarks.history DIR --days 3650 --raw-days 365

All of it is synthetic, and no controller ran: sine waves and noise for four sensors read every 10 s, and for
a decision every minute. Each day has a lab result and an alarm; each week an influent result, a note and a
set-point change; each month a trip and a six-hour outage. The roll-ups agree with the raw rows, but a replay
would not. A checkpoint at the end lets a daemon start on it, with config/simulated.toml.
"""

import argparse
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from daemon.config.service import load_service
from daemon.config.setup import Setup
from daemon.core import events as e
from daemon.core.core import Core
from daemon.journal import codec, schema
from daemon.release import VERSION

CONFIG = Path(__file__).parents[1] / "config" / "simulated.toml"
DAY, POLL_S, TICK_S, OUTAGE_S = 86400, 10, 60, 6 * 3600
PEAK_KPA = 4.5  # one reading has it, in the middle of the history; no other passes 2

Columns = dict[str, np.ndarray]


def _wave(at: np.ndarray, days: float) -> np.ndarray:
    return np.sin(2 * np.pi * at / (days * DAY))


def _setpoint(day: int) -> float:
    return 2.0 if day // 7 % 2 else 1.5


def _readings(at: np.ndarray, random: np.random.Generator) -> Columns:
    noise = random.uniform(-1, 1, (4, len(at)))
    return {
        "ph": (7.2 + 0.1 * _wave(at, 40) + 0.02 * noise[0]).round(4),
        "temperature_c": (35 + _wave(at, 365) + 0.3 * _wave(at, 1) + 0.1 * noise[1]).round(3),
        "pressure_kpa": (1.5 + 0.2 * noise[2]).round(4),
        "gas_l_d": (16 + 3 * _wave(at, 23) + 0.5 * noise[3]).round(3),
    }


def _decisions(at: np.ndarray, day: int, totals: dict[str, float]) -> Columns:
    feed, estimate = 0.9 + 0.17 * _wave(at, 23), _setpoint(day) + 0.2 * _wave(at, 5)
    columns = {
        "gas_total_l": totals["gas_total_l"] + np.cumsum(16 + 3 * _wave(at, 23)) * TICK_S / DAY,
        "feed_ml_min": feed,
        "setpoint": np.full(len(at), _setpoint(day)),
        "feed_total_l": totals["feed_total_l"] + np.cumsum(feed) * TICK_S / 60_000,
        "estimate": estimate,
        "estimate_low": 0.9 * estimate,
        "estimate_high": 1.1 * estimate,
    }
    totals.update({name: float(columns[name][-1]) for name in totals})
    return {name: values.round(4) for name, values in columns.items()}


def _rolled_up(at: np.ndarray, columns: Columns) -> list[tuple]:
    rows = []
    for width in schema.TREND_WIDTHS_S:
        buckets, firsts, counts = np.unique(at // width, return_index=True, return_counts=True)
        for name, values in columns.items():
            stats = [each.reduceat(values, firsts).tolist() for each in (np.minimum, np.maximum, np.add)]
            rows += [
                (width, bucket, name, *rest)
                for bucket, *rest in zip(buckets.tolist(), *stats, counts.tolist(), strict=True)
            ]
    return rows


def _objects(columns: Columns) -> list[str]:
    shape = "{" + ",".join(f'"{name}":%.10g' for name in columns) + "}"
    return [shape % row for row in zip(*(values.tolist() for values in columns.values()), strict=True)]


class _Builder:
    def __init__(self, path: Path) -> None:
        self.db, self.seq, self.results = schema.open_for_writing(path), 0, 0
        self.db.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")

    def event(self, event: e.Event) -> None:
        self.seq += 1
        row = (self.seq, event.at, type(event).__name__, codec.encode(event))
        self.db.execute("INSERT INTO events VALUES (?, ?, ?, ?)", row)

    def raw(self, at: np.ndarray, readings: Columns, decided: Columns) -> None:
        events, decisions = [], []
        ticks = zip(decided["feed_ml_min"].tolist(), _objects(decided), strict=True)
        for now, values in zip(at.tolist(), _objects(readings), strict=True):
            self.seq += 1
            events.append((self.seq, now, "Readings", f'{{"at":{now}.0,"values":{values},"faults":{{}}}}'))
            if now % TICK_S == 0:
                self.seq += 1
                ml, values = next(ticks)
                events.append(
                    (self.seq, now, "Tick", f'{{"at":{now}.0,"delivered_ml":{ml},"troubles":{{}}}}')
                )
                decisions.append((self.seq, ml * 1.44 / 2.8, "regulator", True, values))
        self.db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", events)
        self.db.executemany("INSERT INTO decisions VALUES (?, ?, ?, ?, ?)", decisions)

    def result(self, at: float, sampled_at: float, analyte: str, value: float) -> None:
        self.results += 1
        result = e.LabResult(
            self.results, sampled_at, analyte, round(value, 3), sample_id=f"S-{self.results}"
        )
        self.event(e.ResultsRecorded(at, "technician", (result,)))
        row = (result.id, self.seq, at, sampled_at, analyte, result.sample_id, codec.encode(result))
        self.db.execute("INSERT INTO results VALUES (?, ?, 1, ?, 'technician', '', ?, ?, ?, ?)", row)
        self.entry(at, "technician", "lab", f"result {result.id}", "", None, f"{result.value} g/L")

    def entry(self, at: float, *fields: str | None) -> None:
        self.db.execute("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", (at, *fields))

    def alarm(self, at: float, name: str, message: str) -> None:
        self.entry(at, None, "alarm", name, message, "normal", "unacknowledged")
        self.entry(at + 600, "operator", "alarm", name, "Acknowledged", "unacknowledged", "acknowledged")
        self.entry(at + 3600, None, "alarm", name, message, "acknowledged", "normal")

    def diary(self, day: int, midnight: int, random: np.random.Generator) -> None:
        morning, night = midnight + 8 * 3600, midnight + DAY - POLL_S
        if day % 7 == 0 and day:
            levels = (f"{_setpoint(each):g} g/L" for each in (day - 1, day))
            self.entry(midnight, "operator", "change", "set-point", "", *levels)
            self.entry(morning, "operator", "note", "note", f"Weekly round {day // 7}", None, None)
        self.alarm(morning, "sample_overdue", "A sample is overdue")
        if day % 30 == 20:
            self.alarm(morning + 7200, "trip.ph", "pH is 6.4")
        level = _setpoint(day) + 0.2 * float(_wave(np.array(morning), 5))
        self.result(night, morning, "cod", level * random.normal(1, 0.03))
        if day % 7 == 0:
            self.result(night, morning, "influent_cod", random.normal(27, 1))


def build(state_dir: Path, days: int, raw_days: int, end: float) -> None:
    """The history ends at the last midnight (UTC) up to `end`. Before `raw_days` it has only roll-ups."""
    state_dir.mkdir(parents=True)
    config, random, end = load_service(CONFIG), np.random.default_rng(1), int(end // DAY * DAY)
    setup, (control, wiring) = Setup(config), config.split()
    tuned = setup.tune(setup.process.laws)
    configured = e.Configured(end - days * DAY, "config file", control, tuned, VERSION, wiring)
    builder, totals = _Builder(state_dir / schema.FILE_NAME), {"gas_total_l": 0.0, "feed_total_l": 0.0}
    with closing(builder.db) as db:
        builder.event(configured)
        for day in range(days):
            midnight = end - (days - day) * DAY
            at = np.arange(midnight + OUTAGE_S * (day % 30 == 10), midnight + DAY, POLL_S)
            ticks = at[at % TICK_S == 0]
            readings, decided = _readings(at, random), _decisions(ticks, day, totals)
            if day == days // 2:
                readings["pressure_kpa"][1234] = PEAK_KPA
            rows = sorted(_rolled_up(at, readings) + _rolled_up(ticks, decided))
            db.executemany("INSERT INTO trends VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
            if days - day <= raw_days:
                builder.raw(at, readings, decided)
            builder.diary(day, midnight, random)
        core = Core.begin(replace(configured, at=end - POLL_S))
        core.state.ledger.pumped_l = totals.pop("feed_total_l")
        core.state.ledger.totals = totals
        saved = (builder.seq, codec.CHECKPOINT_FORMAT, codec.encode_state(core.checkpoint()))
        db.execute("INSERT INTO checkpoints VALUES (?, ?, ?)", saved)
        db.executescript("PRAGMA journal_mode = WAL")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("state_dir", type=Path, help="It must not exist yet.")
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--raw-days", type=int, default=365, help="Each takes about 2 MB.")
    parser.add_argument("--end", type=float, default=time.time(), help="In Unix seconds. Default: now.")
    options = parser.parse_args()
    build(options.state_dir, options.days, options.raw_days, options.end)
    size = (options.state_dir / schema.FILE_NAME).stat().st_size
    print(f"{size / 1e6:.0f} MB in {time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
