"""Any feed pump, with its delivered volume taken from a balance under its tank."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from drivers.balance.meter import FeedMeter
from drivers.ports import Feeder, Reading, Source

WEIGHT = "weight_g"  # the one reading of the balance's Source
_LEAST_NEW_LEVEL_ML = 100.0
_LONGEST_GAP_S = 300.0  # or three polls, if that is longer


@dataclass(frozen=True)
class FeedTank:
    empty_g: float
    density_g_ml: float
    noise_g: float
    most_gain: float  # which bounds the harm that a wrong balance can do

    def level_ml(self, weight_g: float) -> float:
        return (weight_g - self.empty_g) / self.density_g_ml


class WeighedFeeder:
    """A Feeder, and a Source with no signals that weighs the tank whenever the sensors are read.

    Orders are scaled for what the tubing loses. The laws would not make that up themselves: they are told the
    weighed feed, so to them a shortfall looks like a limit on the pump.
    """

    def __init__(
        self,
        pump: Feeder,
        balance: Source,
        tank: FeedTank,
        poll_s: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._pump, self._balance, self._tank, self._clock = pump, balance, tank, clock
        self._longest_gap_s = max(_LONGEST_GAP_S, 3 * poll_s)
        self._meter = FeedMeter(tank.noise_g / tank.density_g_ml, self._longest_gap_s, tank.most_gain)
        self._ordered_ml_min = 0.0
        self._failure: str | None = None
        self._failing_since = math.inf

    async def serve(self) -> None:
        await self._balance.serve()

    @property
    def fault(self) -> str | None:
        return self._pump.fault or self._meter.fault

    @property
    def stop_unconfirmed(self) -> bool:
        return self._pump.stop_unconfirmed

    async def command(self, ml_min: float, valid_s: float) -> None:
        # With no good weighings, new tubing would go unseen and be run as fast as the worn one was.
        gain = min(self._meter.gain, 1.0) if self.balance_trouble() else self._meter.gain
        self._ordered_ml_min = ml_min * gain
        await self._pump.command(self._ordered_ml_min, valid_s)

    def take_delivered_ml(self) -> float:
        self._meter.count(self._pump.take_delivered_ml())
        return self._meter.take_delivered_ml()

    async def read(self) -> Mapping[str, Reading]:
        weight = (await self._balance.read())[WEIGHT]
        self._failure = weight.fault
        if weight.fault or weight.value is None:
            self._failing_since = min(self._failing_since, self._clock())
        else:
            self._failing_since = math.inf
            self._meter.count(self._pump.take_delivered_ml())
            level_ml, counting = self._tank.level_ml(weight.value), self._pump.fault is None
            self._meter.weigh(self._clock(), level_ml, self._ordered_ml_min, counting)
        return {}

    def new_level_l(self, recorded_l: float | None) -> float | None:
        """What the tank holds, if that is not what is on record, as after a refill.

        None while the tank is being handled, is off the balance or cannot be weighed.
        """
        level_ml = self._meter.settled_level_ml
        if self._failure or level_ml is None or level_ml < 0:
            return None
        tolerance_ml = max(self._meter.largest_lag_ml, _LEAST_NEW_LEVEL_ML)
        if recorded_l is not None and abs(level_ml - 1000 * recorded_l) <= tolerance_ml:
            return None
        return round(level_ml / 1000, 3)

    def wear(self) -> str | None:
        share = self._meter.share
        return f"The pump delivers {share:.0%} of its calibrated flow" if self._meter.worn else None

    def balance_trouble(self) -> str | None:
        if self._clock() - self._failing_since >= self._longest_gap_s:
            return f"The feed tank cannot be weighed: {self._failure}"
        if self._meter.unsteady:
            return "The feed tank's weight is too unsteady to measure the feed"
        return None
