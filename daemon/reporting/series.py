"""What each series of the trends is called, and its unit."""

from collections.abc import Collection
from typing import NamedTuple

from daemon.core.wording import capital
from daemon.reporting.gas import BIOGAS, METHANE
from regulator.chemistry import NORMAL_GAS
from regulator.process import Process

FEED_TOTAL = "feed_total_l"
ORGANIC_LOAD = "organic_load_g_l_d"


class SeriesLabel(NamedTuple):
    label: str
    unit: str
    running: bool = False  # a total since the journal began
    conditions: str = ""  # of a volume of gas

    @property
    def heading(self) -> str:
        unit = "; ".join(filter(None, (self.unit, self.conditions)))
        return f"{capital(self.label)} ({unit})" if unit else capital(self.label)


def named(process: Process, keys: Collection[str]) -> dict[str, SeriesLabel]:
    """These series, in the order in which people read them."""
    name, unit = process.controlled.label, process.controlled.unit
    known = {
        "estimate": SeriesLabel(f"estimated {name}", unit),
        "estimate_low": SeriesLabel("estimate, low", unit),
        "estimate_high": SeriesLabel("estimate, high", unit),
        "setpoint": SeriesLabel("set-point", unit),
        "feed_ml_min": SeriesLabel("feed", "mL/min"),
        "mean_feed_ml_min": SeriesLabel("mean feed of the pulses", "mL/min"),
        ORGANIC_LOAD: SeriesLabel("organic load", "g COD/L/d"),
        "shadow_ml_min": SeriesLabel("shadow law's feed", "mL/min"),
        **{key: SeriesLabel(signal.label, signal.unit) for key, signal in process.signals.items()},
        FEED_TOTAL: SeriesLabel("total feed", "L", running=True),
    }
    for signal in process.signals.values():
        if signal.total:
            label = f"total {signal.label.removesuffix(' flow')}"
            known[signal.total] = SeriesLabel(label, signal.unit.removesuffix("/d"), running=True)
    known[BIOGAS] = SeriesLabel("normal biogas flow", "NL/d", conditions=NORMAL_GAS)
    known[METHANE] = SeriesLabel("normal methane flow", "NL/d", conditions=NORMAL_GAS)
    others = {key: SeriesLabel(key, "") for key in sorted(keys) if key not in known}
    return {key: series for key, series in known.items() if key in keys} | others
