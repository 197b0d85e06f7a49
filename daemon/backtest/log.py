"""A plant's logs as one series of entries, and the config under which the core can be run on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from statistics import median
from typing import Any

from daemon.backtest.readings import BY_HAND_S
from daemon.config.control import ControlConfig, ReactorTable
from daemon.config.reading import parse
from daemon.config.service import ServiceConfig
from daemon.config.setup import Setup
from daemon.config.signals import SignalRule
from daemon.errors import Refused
from daemon.labfiles.log_columns import FEED, PH
from daemon.labfiles.options import Options
from daemon.labfiles.plant_log import read_plant_log, remarks
from daemon.labfiles.results import FileResult
from regulator.processes.digester import DIGESTER
from regulator.settings import DAY, HOUR, format_duration

LONGEST_STEP_S = HOUR
_MOST_YEARS = 20
LONGEST_LOG_S = _MOST_YEARS * 365.25 * DAY
_PH_ERROR_BY_HAND = 0.1  # the scatter of pH that is read by hand, from day to day
_MAX_OVER_START_FEED = 3  # where the config has no `max_feed`. No logged feed is cut to it
_ASSUMED_RETENTION_D = 20  # where neither the config nor a log gives a feed: that of a common stirred tank


@dataclass(frozen=True)
class Log:
    entries: list[FileResult]  # lab results, feeds and readings, in order of time
    notes: list[str]  # for a person: how the files were read
    implausible: frozenset[FileResult]  # COD that `import` would leave out, which is only forecast

    def of(self, name: str) -> list[FileResult]:
        return [entry for entry in self.entries if entry.analyte == name]

    @property
    def first_feed(self) -> FileResult | None:
        return next((entry for entry in self.of(FEED) if entry.value > 0), None)


def control_config(tables: Mapping[str, Any]) -> ControlConfig:
    """From a service config or a scenario. Whatever concerns hardware or the simulator is passed over."""
    unused = {"plant", *ServiceConfig.model_fields} - set(ControlConfig.model_fields)
    kept = {name: table for name, table in tables.items() if name not in unused}
    if isinstance(signals := kept.get("signals"), dict):
        kept["signals"] = {name: _without_wiring(table) for name, table in signals.items()}
    config = parse(ControlConfig, kept)
    if config.reactor.process != "digester":
        raise Refused(f"only a digester can be backtested, and this is a {config.reactor.process!r:.60}")
    return config


def _without_wiring(table: object) -> object:
    if not isinstance(table, dict) or "source" not in table:
        return table
    return {key: value for key, value in table.items() if key in SignalRule.model_fields}


def read_logs(files: Sequence[tuple[str, bytes]], options: Options, reactor: ReactorTable) -> Log:
    """Each file is its name and its content. A value that stands in two of them counts once."""
    options = options.model_copy(update={"timezone": options.timezone or reactor.timezone})
    entries: list[FileResult] = []
    notes: list[str] = []
    implausible: set[FileResult] = set()
    for name, content in files:
        try:
            file = read_plant_log(content, options, reactor.volume_l)
        except Refused as refusal:
            raise Refused(f"{name}: {refusal}") from None
        typing_errors = [
            each for each in file.implausible if each.analyte == "cod" and math.isfinite(each.value)
        ]
        implausible.update(typing_errors)
        known = {(entry.sampled_at, entry.analyte, entry.value) for entry in entries}
        entries += [
            each
            for each in file.results + typing_errors
            if (each.sampled_at, each.analyte, each.value) not in known
        ]
        notes += [f"{name}: {remark}" if len(files) > 1 else remark for remark in remarks(file)]
    entries.sort(key=lambda entry: entry.sampled_at)
    _check_length([entry.sampled_at for entry in entries])
    return Log(entries, notes, frozenset(implausible))


def _check_length(times: list[datetime]) -> None:
    if not times:
        raise Refused("there is nothing to backtest: give a log with at least one value")
    if (times[-1] - times[0]).total_seconds() > LONGEST_LOG_S:
        before, after = max(pairwise(times), key=lambda pair: pair[1] - pair[0])
        raise Refused(
            f"the logs span more than {_MOST_YEARS} years. Check the dates around the longest gap, from "
            f"{before:%Y-%m-%d} to {after:%Y-%m-%d}"
        )


def setup_for(config: ControlConfig, log: Log) -> Setup:
    """The config in manual mode, with the log's signals, and with what it leaves out taken from the log."""
    tables = config.model_dump(mode="json", exclude={"programme", "pulses"})
    control, step = tables["control"], format_duration(LONGEST_STEP_S)
    control |= {
        "start_mode": "manual",
        "shadow": None,
        "schedule": [],
        "update_every": step,
        "poll_every": step,
    }
    if control["setpoint"] is None:
        control["law"] = "max-load"  # it never runs, but asks for no set-point
    if config.control.start_feed is None:
        first = entry.value if (entry := log.first_feed) else 1 / _ASSUMED_RETENTION_D
        control |= {"start_feed": f"{first!r} /d", "min_feed": None, "max_feed": None}
    if control["max_feed"] is None:
        value, unit = control["start_feed"].split(" ", 1)
        control["max_feed"] = f"{_MAX_OVER_START_FEED * float(value)!r} {unit}"
    intervals = [(b.sampled_at - a.sampled_at).total_seconds() for a, b in pairwise(log.of(PH))]
    if intervals and median(intervals) >= BY_HAND_S and "ph_fall" not in config.guards.model_fields_set:
        tables["guards"]["ph_fall"] += _PH_ERROR_BY_HAND
    # A logged value is held until the next one, so its standing still says nothing about the instrument.
    tables["signals"] = {
        name: tables["signals"].get(name, {}) | {"frozen_after": "0s"}
        for name in DIGESTER.signals
        if log.of(name)
    }
    return Setup(parse(ControlConfig, tables))
