"""What the sensors make of the truth: scaling, noise and faults."""

import math
from collections.abc import Iterable, Mapping, Sequence
from random import Random

from regulator.settings import DAY
from sim_plant.scenario import Fault, Noise

# Even without noise the last digit moves, as on any live instrument; a value that never does is frozen.
_FLICKER = 1e-5


def scaled(truth: Mapping[str, float], volume_l: float) -> dict[str, float]:
    """A reactor's true values, with gas as its meter would see it."""
    values = dict(truth)
    if "gas_l_l_d" in values:
        values["gas_l_d"] = values["gas_l_l_d"] * volume_l
    return values


def dice(seed: int, elapsed_s: float, stream: int) -> Random:
    """Noise depends only on the seed and the time, so a run that is resumed goes on as it would have."""
    return Random((round(elapsed_s * 1000) << 34) + (stream << 32) + seed)


class Instruments:
    def __init__(self, signals: Iterable[str], noise: Noise, seed: int) -> None:
        self._noises = {
            name: (noise.relative.get(name, 0.0), noise.absolute.get(name, 0.0)) for name in signals
        }
        self._seed = seed
        self.last: dict[str, float] = {}

    def read(self, truth: Mapping[str, float], elapsed_s: float, faults: Sequence[Fault]) -> dict[str, float]:
        gauss, readings = dice(self._seed, elapsed_s, 0).gauss, {}
        flicker = 1 + _FLICKER * math.sin(elapsed_s)
        for name, (relative, absolute) in self._noises.items():
            value = truth.get(name, math.nan)
            reading = value * flicker + gauss(0, abs(value) * relative + absolute)
            if math.isfinite(reading):  # a user's own plant may drop a signal, as a real one does
                readings[name] = reading
        for fault in faults:
            if fault.signal not in readings:
                continue
            name, size = fault.signal, fault.size or 0.0
            match fault.kind:
                case "drift":
                    readings[name] += size * (elapsed_s - fault.at) / DAY
                case "freeze":
                    readings[name] = self.last.get(name, readings[name])
                case "stuck":
                    readings[name] = size
                case "dropout":
                    del readings[name]
        self.last = readings
        return readings
