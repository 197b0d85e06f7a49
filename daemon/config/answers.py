"""What an engineer knows of a reactor, and the control tables that follow from it."""

import math
from dataclasses import dataclass
from typing import Any

from daemon.config.units import Unit, plain
from daemon.errors import Refused
from regulator.models.digester import ReactorKind
from regulator.settings import DAY, HOUR, format_duration

# The units that a config can hold, with their size in L/d and in g/L.
FLOW_UNITS = {"L/d": 1.0, "mL/min": 1.44, "mL/h": 0.024, "L/h": 24.0, "m3/d": 1000.0}
COD_UNITS = {"g/L": 1.0, "mg/L": 0.001}

_LEAST_FEED, _MOST_FEED = 0.1, 2.0  # times the present feed
# A stirred tank loses its methanogens with the liquid, so a fast one gets less room above its feed.
_STIRRED_MOST_PER_DAY, _STIRRED_LEAST_ROOM = 0.25, 1.25
_MOST_LOAD = 2.5  # times the present organic load: the highest feed, a quarter stronger than usual
_DILUTION_PER_DAY = (1 / 365, 24.0)
_MOST_SHARE_LEFT = 0.6  # of the feed's COD. The weakest feed that is allowed for has 0.7 of it
_SETPOINT_ROOM = 2.0  # an operator may ask for this factor more or less than the recent COD and the set-point
# Methanogens bear a cool spell far better than a hot one.
_ALARM_K, _TRIP_BELOW_K, _TRIP_ABOVE_K = 3.0, 10.0, 6.0
_THERMOPHILIC_C, _THERMOPHILIC_ALARM_K, _THERMOPHILIC_TRIP_ABOVE_K = 45.0, 2.0, 4.0


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


@dataclass(frozen=True)
class Answers:
    """Raises Refused if they cannot describe a working digester."""

    volume_l: float
    feed_l_d: float
    feed_cod_g_l: float
    recent_cod_g_l: float
    setpoint_g_l: float
    samples_per_week: float = 7
    delay_s: float = 5 * HOUR
    kind: ReactorKind | None = None
    temperature_c: float | None = None
    flow_unit: str = "L/d"  # in which the config is written
    cod_unit: str = "g/L"

    def __post_init__(self) -> None:
        unit = Unit(self.cod_unit, COD_UNITS[self.cod_unit])
        for name, cod in (("recent COD", self.recent_cod_g_l), ("set-point", self.setpoint_g_l)):
            if cod > _MOST_SHARE_LEFT * self.feed_cod_g_l:
                raise Refused(
                    f"the {name} of {unit.amount(cod, 6)} is more than {_MOST_SHARE_LEFT:.0%} of the feed's "
                    f"{unit.amount(self.feed_cod_g_l, 6)}. Check the units; for a slurry, give soluble "
                    "effluent COD"
                )
        if not _DILUTION_PER_DAY[0] <= self.feed_per_day <= _DILUTION_PER_DAY[1]:
            raise Refused(
                f"{plain(self.feed_l_d, 6)} L/d in {plain(self.volume_l, 6)} L is a retention time of "
                f"{plain(1 / self.feed_per_day)} days. Check the units of the feed and the volume"
            )

    @property
    def feed_per_day(self) -> float:
        return self.feed_l_d / self.volume_l

    @property
    def load_g_l_d(self) -> float:
        return self.feed_per_day * self.feed_cod_g_l

    @property
    def feed_limits_per_day(self) -> tuple[float, float]:
        feed, most = self.feed_per_day, _MOST_FEED * self.feed_per_day
        if self.kind == "stirred":
            most = min(most, max(_STIRRED_MOST_PER_DAY, _STIRRED_LEAST_ROOM * feed))
        return _LEAST_FEED * feed, most

    def _flow(self, l_d: float) -> str:
        return f"{rounded(l_d / FLOW_UNITS[self.flow_unit]):.10g} {self.flow_unit}"

    def tables(self) -> dict[str, dict[str, Any]]:
        least, most = (self._flow(limit * self.volume_l) for limit in self.feed_limits_per_day)
        period_s = (
            max(round(7 * DAY / self.samples_per_week / HOUR), math.ceil(self.delay_s / HOUR), 1) * HOUR
        )
        low, high = sorted((self.recent_cod_g_l, self.setpoint_g_l))
        highest = min(high * _SETPOINT_ROOM, _MOST_SHARE_LEFT * self.feed_cod_g_l)
        return {
            "reactor": {"volume_l": self.volume_l},
            "control": {
                "setpoint": f"{rounded(self.setpoint_g_l / COD_UNITS[self.cod_unit]):.10g} {self.cod_unit}",
                "start_feed": self._flow(self.feed_l_d),
                "min_feed": least,
                "max_feed": most,
            },
            "lab": {"period": format_duration(period_s), "delay": format_duration(self.delay_s)},
            "model": {
                "feed_cod_g_l": rounded(self.feed_cod_g_l),
                "recent_cod_g_l": rounded(self.recent_cod_g_l),
                **({"kind": self.kind} if self.kind else {}),
                "ranges": {"setpoint_g_l": [max(rounded(low / _SETPOINT_ROOM), 0.001), rounded(highest)]},
            },
            "guards": {"max_load_g_l_d": rounded(_MOST_LOAD * self.load_g_l_d)},
        }

    def temperature_limits(self) -> dict[str, list[float]]:
        """For [signals.temperature_c]."""
        if (usual := self.temperature_c) is None:
            return {}
        hot = usual >= _THERMOPHILIC_C
        alarm, above = (
            (_THERMOPHILIC_ALARM_K, _THERMOPHILIC_TRIP_ABOVE_K) if hot else (_ALARM_K, _TRIP_ABOVE_K)
        )
        return {
            "alarm": [rounded(usual - alarm), rounded(usual + alarm)],
            "trip": [rounded(max(usual - _TRIP_BELOW_K, 1)), rounded(usual + above)],
        }
