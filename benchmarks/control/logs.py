"""The soft sensor and the alarms on real logs, which are not in the repository."""

import math
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from benchmarks.control.scoring import header, row
from daemon.backtest.log import Log, control_config, read_logs, setup_for
from daemon.backtest.replay import replay
from daemon.backtest.verdict import score
from daemon.config.reading import read_toml
from daemon.labfiles.options import Options
from regulator.processes.digester import DIGESTER
from regulator.settings import DAY, HOUR

_SAMPLING = {"as logged": 0, "every third day": 3, "weekly": 7}
_YEAR_S = 365.25 * DAY


def _thinned(log: Log, days: float) -> Log:
    """With the lab's results only from samples that are this far apart."""
    kept, last = set(), -math.inf
    for entry in log.of("cod"):
        if entry.sampled_at.timestamp() - last >= days * DAY - 12 * HOUR:
            kept.add(entry.sampled_at)
            last = entry.sampled_at.timestamp()
    entries = [
        each for each in log.entries if each.analyte not in DIGESTER.analytes or each.sampled_at in kept
    ]
    return replace(log, entries=entries)


def real_logs(plants: list[list[Path]]) -> None:
    """Each plant is its config and then its logs."""
    header("Log", "Results", "RMS, g/L", "Last value's", "Ratio", "% in the band", "Alarms", "CPU s a year")
    for config_path, *paths in plants:
        config = control_config(read_toml(config_path))
        whole = read_logs([(path.name, path.read_bytes()) for path in paths], Options(), config.reactor)
        years = (whole.entries[-1].sampled_at - whole.entries[0].sampled_at).total_seconds() / _YEAR_S
        for label, days in _SAMPLING.items():
            log = _thinned(whole, days) if days else whole
            if days and len(log.of("cod")) == len(whole.of("cod")):
                continue
            began = time.process_time()
            replayed = replay(setup_for(config, log), log)
            seconds, found = time.process_time() - began, score(replayed)
            figures = (found.rms_g_l, found.last_value_rms_g_l, found.ratio) if found else ("", "", "")
            in_band = f"{found.in_band_percent:.0f}" if found else ""
            counts = Counter(alarm.name for alarm in replayed.alarms)
            alarms = ", ".join(f"{count} `{name}`" for name, count in counts.most_common()) or "none"
            row(paths[0].name, label, *figures, in_band, alarms, f"{seconds / years:.0f}")
