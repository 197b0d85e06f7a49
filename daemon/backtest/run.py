"""A backtest from end to end."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from daemon.backtest.log import control_config, read_logs, setup_for
from daemon.backtest.replay import Replayed, replay
from daemon.labfiles.options import Options


def backtest(
    tables: Mapping[str, Any],
    files: Sequence[tuple[str, bytes]],
    options: Options,
    progress: Callable[[float], None] | None = None,
) -> Replayed:
    """`tables` are those of a config. Each file is a log's name and its content."""
    config = control_config(tables)
    log = read_logs(files, options, config.reactor)
    replayed = replay(setup_for(config, log), log, progress)
    if config.control.start_feed is None and (feed := log.first_feed):
        # That feed stood for `start_feed`. Results from before it was logged are forecast again without it.
        entries = [each for each in log.entries if each.sampled_at <= feed.sampled_at and each is not feed]
        early = replace(log, entries=entries)
        if any(each.sampled_at > entries[0].sampled_at for each in early.of("cod")):
            forecasts = replay(setup_for(config, early), early).forecasts
            replayed.forecasts[: len(forecasts)] = forecasts
    return replayed
