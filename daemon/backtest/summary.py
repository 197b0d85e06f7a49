"""A backtest's outcome, as plain data and as text."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime
from typing import Any

from daemon.backtest.replay import Replayed
from daemon.backtest.verdict import advice, score, verdict, with_last_values
from daemon.config.units import Units
from daemon.reporting.markup import duration

_MOST_ALARMS_PRINTED = 30
_WIDTH = 100


def summary(replayed: Replayed) -> dict[str, Any]:
    """What `--json` prints."""

    def iso(at: float) -> str:
        return datetime.fromtimestamp(at, replayed.setup.zone).isoformat(timespec="seconds")

    last_values = {forecast.result_id: last for forecast, last in with_last_values(replayed)}
    scored = score(replayed)
    return {
        "forecasts": [
            {
                "sampled_at": iso(forecast.sampled_at),
                "value_g_l": forecast.value,
                "expected_g_l": forecast.expected,
                "low_g_l": forecast.low,
                "high_g_l": forecast.high,
                "bound": forecast.bound,
                "last_value_g_l": last_values.get(forecast.result_id),
            }
            for forecast in replayed.forecasts
        ],
        "alarms": [
            {
                "at": iso(each.at),
                "name": each.name,
                "title": each.title,
                "until": each.until and iso(each.until),
                "message": each.message,
            }
            for each in replayed.alarms
        ],
        "score": scored and asdict(scored),
        "verdict": verdict(scored),
        "advice": list(advice(replayed)),
        "notes": replayed.notes,
    }


def _lines(found: dict[str, Any], units: Units) -> Iterator[str]:
    yield from (textwrap.fill(note, _WIDTH) for note in found["notes"])
    if scored := found["score"]:
        bias = scored["bias_g_l"]
        yield f"\nCOD results that were forecast and scored: {scored['results_scored']}"
        yield f"  RMS error of the soft sensor      {units.level.amount(scored['rms_g_l'])}"
        yield f"  RMS error of the last value       {units.level.amount(scored['last_value_rms_g_l'])}"
        yield f"  forecast less result, on average  {'+' * (bias > 0)}{units.level.amount(bias, 2)}"
        yield f"  results in the 90 % band          {scored['in_band_percent']:.0f} %"
    alarms = found["alarms"]
    yield f"\nAlarms that would have come: {len(alarms) or 'none'}"
    for alarm in alarms[:_MOST_ALARMS_PRINTED]:
        raised = datetime.fromisoformat(alarm["at"])
        ended = alarm["until"] and datetime.fromisoformat(alarm["until"])
        lasted = f"for {duration((ended - raised).total_seconds())}" if ended else "to the end"
        yield f"  {raised:%Y-%m-%d %H:%M}  {alarm['title']}, {lasted}: {units.text(alarm['message'])}"
    if len(alarms) > _MOST_ALARMS_PRINTED:
        yield f"  and {len(alarms) - _MOST_ALARMS_PRINTED} more, which --report and --json list"
    yield ""
    yield from (textwrap.fill(sentence, _WIDTH) for sentence in found["advice"])


def as_text(found: dict[str, Any], units: Units) -> str:
    return "\n".join(_lines(found, units))
