"""`simulate`, `backtest` and `design`: the commands of those names, with data in place of text."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, cast

from daemon.backtest import run as backtesting
from daemon.backtest.report import report as backtest_report
from daemon.backtest.summary import summary
from daemon.cli.lab_file import read_bytes
from daemon.config.reading import parse, read_toml
from daemon.config.review import review
from daemon.config.setup import pick
from daemon.errors import Refused
from daemon.labfiles.options import Options
from daemon.simulation import loop
from daemon.simulation.scenario import Scenario, setup_of
from regulator.interface import Law
from regulator.processes import PROCESSES
from regulator.settings import DAY
from sim_plant.reactor import Reactor

Columns = dict[str, list[Any]]  # a table, as `pandas.DataFrame` takes it
FilePath = str | os.PathLike[str]
Tables = Mapping[str, Any]  # those of a TOML file

_FORECAST_COLUMNS = (
    "sampled_at",
    "value_g_l",
    "expected_g_l",
    "low_g_l",
    "high_g_l",
    "bound",
    "last_value_g_l",
)
_ALARM_COLUMNS = ("at", "name", "until", "message")


@dataclass(frozen=True)
class Simulation:
    summary: dict[str, Any]  # as `digesterd simulate --json` prints it
    steps: Columns = field(repr=False)  # as `--csv` writes them
    results: Columns = field(repr=False)  # of the lab: time_d, analyte, value and status
    alarms: Columns = field(repr=False)  # time_d and name


@dataclass(frozen=True)
class Backtest:
    """The fields of `digesterd backtest --json`, with times as `datetime`."""

    verdict: str
    score: dict[str, float] | None
    advice: list[str]
    notes: list[str]
    forecasts: Columns = field(repr=False)
    alarms: Columns = field(repr=False)
    html: str = field(repr=False)  # the report


def _columns(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Columns:
    listed = list(rows)
    return {name: [row[index] for row in listed] for index, name in enumerate(names)}


@contextmanager
def _offered(law: str | type[Law] | None, process: str) -> Iterator[str | None]:
    """A law's name. A class is one of the process's laws for the length of the block."""
    if law is None or isinstance(law, str):
        yield law
        return
    laws = cast(dict[str, type[Law]], pick(PROCESSES, process, "reactor.process").laws)
    if law.__name__ in laws:
        raise Refused(f"law: there is already one called {law.__name__}")
    laws[law.__name__] = law
    try:
        yield law.__name__
    finally:
        del laws[law.__name__]


def simulate(
    scenario: FilePath | Tables = "pilot",
    *,
    law: str | type[Law] | None = None,
    seed: int | None = None,
    noise: bool = True,
    plant: Reactor | None = None,
    changes: Tables | None = None,
) -> Simulation:
    """Run a scenario in closed loop: a built-in one by name, a file, or the tables of one.

    `changes` go on top of its tables, key by key. `law` is a name, or a class of your own, whose settings are
    then in `[laws.CLASSNAME]`. `plant` is a reactor of your own. Raises Refused, naming the key at fault.
    """
    chosen = Scenario.load(scenario, changes or {}, {} if seed is None else {"plant": {"seed": seed}})
    with _offered(law, chosen.config.reactor.process) as name:
        run = loop.simulate(chosen.varied(name, noise=noise), plant)
    names = dict.fromkeys([*run.leading, *(name for row in run.rows for name in row)])
    steps: Columns = {name: [row.get(name, math.nan) for row in run.rows] for name in names}
    results = (((r.sampled_at - loop.EPOCH) / DAY, r.analyte, r.value, r.status) for r in run.results)
    return Simulation(
        run.summary(),
        steps | {"reason": run.reasons},
        _columns(("time_d", "analyte", "value", "status"), results),
        _columns(("time_d", "name"), run.alarms),
    )


def backtest(config: FilePath | Tables, *logs: FilePath, **options: Any) -> Backtest:
    """Run past logs through the core. `options` are the command's, such as `time_of_day="08:00"`."""
    tables = config if isinstance(config, Mapping) else read_toml(Path(config))
    files = [(os.fspath(log), read_bytes(Path(log))) for log in logs]
    replayed = backtesting.backtest(tables, files, parse(Options, options))
    found = summary(replayed)

    def table(key: str, names: Sequence[str], times: Sequence[str]) -> Columns:
        columns = _columns(names, ([row[name] for name in names] for row in found[key]))
        for name in times:  # in one zone, where the text has an offset that changes with daylight saving
            columns[name] = [
                at and datetime.fromisoformat(at).astimezone(replayed.setup.zone) for at in columns[name]
            ]
        return columns

    return Backtest(
        found["verdict"],
        found["score"],
        found["advice"],
        found["notes"],
        table("forecasts", _FORECAST_COLUMNS, times=["sampled_at"]),
        table("alarms", _ALARM_COLUMNS, times=["at", "until"]),
        backtest_report(replayed),
    )


def design(config: FilePath, *, law: str | None = None) -> dict[str, Any]:
    """A law's gains and whether they are stable, for a service config, a scenario file or a built-in one."""
    return review(setup_of(os.fspath(config)), law)
