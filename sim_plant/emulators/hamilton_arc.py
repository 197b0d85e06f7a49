"""A Hamilton Arc pH probe, as a Modbus unit."""

from sim_plant.emulators.modbus import Unit

_ERROR = 0x10
# The first register, and the lowest and highest value.
_CHANNELS = {"ph": (2089, 0.0, 14.0), "temperature_c": (2409, -20.0, 130.0)}


class ArcProbe:
    """Each channel is ten registers, for function 3 or 4. A request for part of one is refused."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self.unit_codes = {"ph": 0x1000, "temperature_c": 0x04}
        self.status = 0
        unit.blocks += [range(first, first + 10) for first, _, _ in _CHANNELS.values()]
        for signal in _CHANNELS:
            self.show(signal, None)

    def show(self, signal: str, value: float | None) -> None:
        """None is a broken sensor."""
        first, lowest, highest = _CHANNELS[signal]
        fields = [
            ("uint32", self.unit_codes[signal]),
            ("float32", -999.0 if value is None else value),
            ("uint32", self.status | (_ERROR if value is None else 0)),
            ("float32", lowest),
            ("float32", highest),
        ]
        for table in ("holding", "input"):
            for place, (kind, number) in enumerate(fields):
                self._unit.store(table, first + 2 * place, kind, "little", number)
