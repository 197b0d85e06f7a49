"""A [signals.NAME] table, in one form for each source."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from daemon.config.pump import Register
from daemon.config.signals import SignalRule
from drivers.ports import Reading
from regulator.settings import Duration


class _Sensor(SignalRule):
    scale: float = Field(1.0, description="The signal is the source's value times `scale`, plus `offset`.")
    offset: float = Field(0.0, description="See `scale`.")

    def scaled(self, raw: Reading) -> Reading:
        return raw if raw.value is None else Reading(raw.value * self.scale + self.offset, raw.fault)

    @model_validator(mode="after")
    def _scale_keeps_the_signal(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale: it cannot be 0")
        return self


class MqttSensor(_Sensor):
    """A reading in the plant's state message."""

    source: Literal["mqtt"] = Field(description="Readings come from the broker in `[mqtt]`.")


class ModbusSensor(_Sensor):
    """A value in one or two registers."""

    source: Literal["modbus"] = Field(description="Readings come from a `[modbus.NAME]` device.")
    device: str | None = Field(None, description="Which `[modbus.NAME]`. Not needed if there is only one.")
    address: Register = Field(description="The first register, counted from 0: 30001 and 40001 are both 0.")
    table: Literal["input", "holding"] = Field("input", description="Function 4 (3xxxx) or 3 (4xxxx).")
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = Field(
        description="How the value is stored."
    )
    error_values: tuple[float, ...] = Field(
        (), description="Raw values by which the device reports a fault, such as `[32767]`."
    )

    @property
    def width(self) -> int:
        """The number of registers."""
        return 2 if self.type.endswith("32") else 1

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.address + self.width > 65536:
            raise ValueError(f"address: a {self.type} needs two registers")
        return self


class DaqSensor(_Sensor):
    """An analogue input, or a counter on a tipping gas meter."""

    source: Literal["daq"] = Field(description="Readings come from the device in `[daq]`.")
    channel: str = Field(min_length=1, description="Such as `cDAQ1Mod1/ai0`, or `cDAQ1/_ctr0` for tips.")
    input: Literal["0-10V", "0-5V", "1-5V", "4-20mA", "0-20mA", "pt100", "tips"] = Field(
        description="What is wired to it. `pt100` gives °C and `tips` gives L/d."
    )
    span: tuple[float, float] | None = Field(
        None, description="The signal at the two ends of a voltage or current input, such as `[0, 14]`."
    )
    wires: Literal[2, 3, 4] = Field(3, description="The wires of a Pt100.")
    ml_per_tip: float | None = Field(None, gt=0, description="The gas in one tip of the meter.")
    terminal: str | None = Field(
        None, min_length=1, description="The pin that tips arrive on, such as `/cDAQ1Mod4/PFI0`."
    )
    debounce: Duration | None = Field(
        None, gt=0, le=1, description="The counter ignores shorter pulses. Many devices stop at `2ms`."
    )

    @model_validator(mode="after")
    def _keys_suit_the_input(self) -> Self:
        needed = {"pt100": None, "tips": "ml_per_tip"}.get(self.input, "span")
        if needed and getattr(self, needed) is None:
            raise ValueError(f"{needed}: a {self.input} input needs it")
        allowed = ("ml_per_tip", "terminal", "debounce") if self.input == "tips" else (needed,)
        for key in ("span", "ml_per_tip", "terminal", "debounce"):
            if key not in allowed and getattr(self, key) is not None:
                raise ValueError(f"{key}: it means nothing for a {self.input} input")
        if self.span and self.span[0] == self.span[1]:
            raise ValueError("span: the two ends must differ")
        return self


Sensor = Annotated[MqttSensor | ModbusSensor | DaqSensor, Field(discriminator="source")]
