"""From what a source gives to the signal: its scale, its unit, and a flow from a running total."""

from collections.abc import Callable, Mapping

from daemon.config.sensor_units import sensor_unit
from daemon.config.sensors import Sensor
from drivers.gas_counter import GasCounter
from drivers.ports import Reading, Source
from drivers.totals import RunningTotal

_MOST_GAS_PER_DAY = 50.0  # reactor volumes, unless the signal has a `valid` range
_POLLS_IN_A_GAP = 3  # as for a lost signal


def converted(name: str, sensor: Sensor, raw: Reading) -> Reading:
    """In the signal's own unit, or in litres for a running total."""
    if raw.value is None:
        return raw
    unit = sensor_unit(name, sensor.unit)
    return Reading((raw.value * sensor.scale + sensor.offset) * unit.factor + unit.shift, raw.fault)


def gas_counters(sensors: Mapping[str, Sensor], volume_l: float, poll_s: float) -> dict[str, GasCounter]:
    counters = {}
    for name, sensor in sensors.items():
        if (unit := sensor_unit(name, sensor.unit)).total:
            litres = sensor.scale * unit.factor  # in one of the source's counts
            total = RunningTotal(sensor.full_count and sensor.full_count * litres, sensor.noise * litres)
            most_l_d = sensor.valid[1] if sensor.valid else _MOST_GAS_PER_DAY * volume_l
            counters[name] = GasCounter(total, most_l_d, max(sensor.max_age, _POLLS_IN_A_GAP * poll_s))
    return counters


class ConvertedSource:
    """A Source that gives each signal in its own unit."""

    def __init__(
        self,
        source: Source,
        sensors: Mapping[str, Sensor],
        counters: Mapping[str, GasCounter],
        clock: Callable[[], float],
    ) -> None:
        self._source, self._sensors, self._counters, self._clock = source, sensors, counters, clock

    async def serve(self) -> None:
        await self._source.serve()

    async def read(self) -> Mapping[str, Reading]:
        raw = await self._source.read()
        return {name: signal for name, each in raw.items() if (signal := self._signal(name, each))}

    def _signal(self, name: str, raw: Reading) -> Reading | None:
        reading = converted(name, self._sensors[name], raw)
        if name not in self._counters:
            return reading
        if reading.fault or reading.value is None:
            return Reading(None, reading.fault)  # a total must not be stored as a flow
        return self._counters[name].flow(self._clock(), reading.value)
