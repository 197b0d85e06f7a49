"""A backtest from end to end."""

from collections.abc import Callable, Mapping, Sequence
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
    return replay(setup_for(config, log), log, progress)
