"""What the sensors make of the truth: scaling, habits, noise and faults."""

import math
from collections.abc import Iterable, Mapping, Sequence
from random import Random

from regulator.settings import DAY
from sim_plant.scenario import Fault, Script

# Even without noise the last digit moves, as on any live instrument; a value that never does is frozen.
_FLICKER = 1e-5
_PH_SPIKE = 0.3
# The gas that left a stirred laboratory reactor in each twentieth of its mixer's cycle, over the mean.
_MIXER_CYCLE = (
    0.6, 1.7, 6.3, 4.0, 2.1, 1.5, 1.1, 0.3, 0.1, 0.1, 0.1, 0.1, 0, 0.1, 0.1, 0.1, 0.3, 0.4, 0.5, 0.5
)  # fmt: skip
# Each use of chance has a stream of its own, so that turning one on leaves the others as they were.
_READING_STREAM, LAB_STREAM, _BURST_STREAM, _SPIKE_STREAM = range(4)


def scaled(truth: Mapping[str, float], volume_l: float) -> dict[str, float]:
    """A reactor's true values, with gas as its meter would see it."""
    values = dict(truth)
    if "gas_l_l_d" in values:
        values["gas_l_d"] = values["gas_l_l_d"] * volume_l
    return values


def random_at(seed: int, elapsed_s: float, stream: int) -> Random:
    """Noise depends only on the seed and the time, so a run that is resumed goes on as it would have."""
    return Random((round(elapsed_s * 1000) << 34) + (stream << 32) + seed)


def _mixer_cycles_of_gas(cycles: float) -> float:
    """The gas that has left after so many cycles of the mixer, in units of one cycle's gas."""
    parts = cycles * len(_MIXER_CYCLE)
    whole, index = divmod(math.floor(parts), len(_MIXER_CYCLE))
    return whole + (sum(_MIXER_CYCLE[:index]) + _MIXER_CYCLE[index] * (parts % 1)) / sum(_MIXER_CYCLE)


class Instruments:
    """They are read every `reading_s`, and a gas reading is the mean flow over that time."""

    def __init__(self, signals: Iterable[str], script: Script, reading_s: float) -> None:
        noise = script.noise
        self._noises = {
            name: (noise.relative.get(name, 0.0), noise.absolute.get(name, 0.0)) for name in signals
        }
        self._habits, self._seed, self._reading_s = script.habits, script.seed, reading_s
        self.last: dict[str, float] = {}

    def read(
        self, truth: Mapping[str, float], elapsed_s: float, faults: Sequence[Fault], sampled_s: float | None
    ) -> dict[str, float]:
        """`sampled_s` is when the technician last opened the reactor."""
        sensed = dict(truth)
        if "gas_l_d" in sensed:
            sensed["gas_l_d"] *= self._gas_factor(elapsed_s) * self._share_metered(
                elapsed_s, faults, sampled_s
            )
        if "ph" in sensed:
            sensed["ph"] += self._habits.ph_swing * self._swing(elapsed_s) + self._ph_spike(elapsed_s)
        readings = self._with_noise(sensed, elapsed_s)
        for fault in faults:
            if fault.signal in readings:
                self._spoil(readings, fault.signal, fault, elapsed_s)
        self.last = {name: self._displayed(name, value, elapsed_s) for name, value in readings.items()}
        return self.last

    def _swing(self, elapsed_s: float) -> float:
        return math.cos(math.tau * (elapsed_s - self._habits.swing_peak) / DAY)

    def _ph_spike(self, elapsed_s: float) -> float:
        if not self._habits.ph_spikes_per_day:
            return 0.0
        chance = random_at(self._seed, elapsed_s, _SPIKE_STREAM)
        spikes = chance.random() < self._habits.ph_spikes_per_day * self._reading_s / DAY
        return chance.choice((-_PH_SPIKE, _PH_SPIKE)) if spikes else 0.0

    def _gas_factor(self, elapsed_s: float) -> float:
        """The swing, the mixer and bursts, each of which is 1 in the mean."""
        habits = self._habits
        factor = 1 + habits.gas_swing * self._swing(elapsed_s)
        if habits.mixer_period:
            end, cycles = elapsed_s / habits.mixer_period, self._reading_s / habits.mixer_period
            factor *= (_mixer_cycles_of_gas(end) - _mixer_cycles_of_gas(end - cycles)) / cycles
        if habits.gas_bursts:
            # A smooth blend of two independent draws, whose variance is 1 all the way from one to the next.
            number, part = divmod(elapsed_s / habits.burst_length, 1)
            before, after = (random_at(self._seed, number + n, _BURST_STREAM).gauss(0, 1) for n in (0, 1))
            normal = before * math.cos(part * math.pi / 2) + after * math.sin(part * math.pi / 2)
            factor *= math.exp(habits.gas_bursts * normal - habits.gas_bursts**2 / 2)
        return factor

    def _share_metered(self, elapsed_s: float, faults: Sequence[Fault], sampled_s: float | None) -> float:
        """What an open line, leaks and a reset of the counter leave of the gas."""
        habits, share = self._habits, 1.0
        if sampled_s is not None:
            open_s = min(elapsed_s, sampled_s + habits.gas_line_open) - max(
                elapsed_s - self._reading_s, sampled_s
            )
            share -= max(open_s, 0.0) / self._reading_s
        for fault in faults:
            if fault.kind == "gas_leak":
                share *= 1 - (fault.size or 0.0)
            elif fault.kind == "growing_gas_leak":
                share *= max(1 - (fault.size or 0.0) * (elapsed_s - fault.at) / DAY, 0.0)
        reset_s = habits.counter_reset_every
        if reset_s and elapsed_s >= reset_s and self._falls_due(reset_s, elapsed_s):
            share -= reset_s / self._reading_s
        return share

    def _falls_due(self, period_s: float, elapsed_s: float) -> bool:
        return elapsed_s % period_s < self._reading_s

    def _with_noise(self, sensed: Mapping[str, float], elapsed_s: float) -> dict[str, float]:
        gauss, readings = random_at(self._seed, elapsed_s, _READING_STREAM).gauss, {}
        flicker = 1 + _FLICKER * math.sin(elapsed_s)
        for name, (relative, absolute) in self._noises.items():
            value = sensed.get(name, math.nan)
            reading = value * flicker + gauss(0, abs(value) * relative + absolute)
            if math.isfinite(reading):  # a user's own plant may drop a signal, as a real one does
                readings[name] = reading
        return readings

    def _spoil(self, readings: dict[str, float], name: str, fault: Fault, elapsed_s: float) -> None:
        size = fault.size or 0.0
        match fault.kind:
            case "drift":
                readings[name] += size * (elapsed_s - fault.at) / DAY
            case "wrong_scale":
                readings[name] *= size
            case "freeze":
                readings[name] = self.last.get(name, readings[name])
            case "stuck":
                readings[name] = size
            case "dropout":
                del readings[name]

    def _displayed(self, name: str, value: float, elapsed_s: float) -> float:
        held_s, step = self._habits.held_for.get(name), self._habits.steps.get(name)
        if held_s and name in self.last and not self._falls_due(held_s, elapsed_s):
            return self.last[name]
        return round(round(value / step) * step, 9) if step else value
