"""The [pump] table, in one form for each kind of driver."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, SerializeAsAny, model_validator

from daemon.config.installed import or_installed, with_own_keys
from drivers.plugins import PUMPS_GROUP, load_installed
from drivers.pumps import SERIAL_PUMPS, base
from regulator.settings import MINUTE, Duration, Range, Table

if TYPE_CHECKING:
    SerialDriver = str
else:
    SerialDriver = Literal[tuple(SERIAL_PUMPS)]

Register = Annotated[int, Field(ge=0, le=65535)]
RunLevel = Literal["high", "low"]
_PUMP_METHODS = ("open", "run", "stop", "speed", "close")


class MqttPumpTable(Table):
    """A pump behind the broker in [mqtt], such as the simulated plant's."""

    driver: Literal["mqtt"] = Field(description="Commands go to the broker in `[mqtt]`.")


class _DrivenPumpKeys(Table):
    duty_period: Duration = Field(
        MINUTE, ge=1, le=3600, description="A feed below the lowest speed comes as one pulse in this time."
    )
    shortest_pulse: Duration = Field(
        2.0, ge=0.1, le=600, description="No pulse, and no rest between two, is shorter than this."
    )


class SerialPumpTable(_DrivenPumpKeys):
    """A peristaltic pump on a serial port."""

    driver: SerialDriver = Field(description="The model of pump.")
    port: str = Field(
        min_length=1, description="A name that survives replugging, such as `/dev/serial/by-id/...`."
    )
    address: int = Field(
        1,
        ge=1,
        description="Reglo ICC channel (1-4), Masterflex drive (L/S 1-89, USB 1-8) or Longer address (1-30).",
    )
    ml_per_rev: float = Field(
        ge=1e-4, le=100, description="The tubing's nominal mL per revolution. `calibrate` refines it."
    )
    rpm: Range[float] | None = Field(
        None, description="The lowest and highest speed to use. Left out, it is the model's usual range."
    )
    clockwise: bool = Field(True, description="The direction that feeds the reactor.")
    timeout: Duration = Field(2.0, ge=0.05, le=5, description="How long to wait for a reply.")

    implementation: ClassVar[type[base.SerialPump] | None] = None  # set for a pump in another package

    @property
    def model(self) -> type[base.SerialPump]:
        return self.implementation or SERIAL_PUMPS[self.driver]

    @model_validator(mode="after")
    def _suits_the_model(self) -> Self:
        model = self.model
        if self.address > model.last_address:
            raise ValueError(f"address: a {self.driver} takes 1 to {model.last_address}")
        least, most = model.rpm_limits
        if self.rpm and not least <= self.rpm[0] <= self.rpm[1] <= most:
            raise ValueError(f"rpm: a {self.driver} runs at {least:g} to {most:g} rpm")
        return self


class _ScaledPumpKeys(_DrivenPumpKeys):
    max_ml_min: float = Field(ge=1e-3, description="The nominal flow at full speed. `calibrate` refines it.")
    min_percent: float = Field(
        2.0, ge=0.01, le=100, description="The lowest speed at which the pump turns steadily, in % of full."
    )


class DaqPumpTable(_ScaledPumpKeys):
    """A pump whose speed follows an analogue output of the device in [daq]."""

    driver: Literal["daq"] = Field(description="Speed is set by an NI-DAQmx output.")
    channel: str = Field(min_length=1, description="The analogue output, such as `cDAQ1Mod2/ao0`.")
    output: Literal["0-10V", "0-5V", "4-20mA", "0-20mA"] = Field(
        description="The signal from standstill to full speed."
    )
    run_line: str | None = Field(
        None, min_length=1, description="A digital output that starts the pump, such as `Dev1/port0/line0`."
    )
    run_level: RunLevel = Field(
        "high", description="The level of `run_line` that runs the pump: `low` for a Watson-Marlow Qdos."
    )


class ModbusPumpTable(_ScaledPumpKeys):
    """A pump behind a PLC, a drive or a CompactRIO."""

    driver: Literal["modbus"] = Field(description="Speed is written to a holding register.")
    device: str | None = Field(None, description="Which `[modbus.NAME]`. Not needed if there is only one.")
    speed_register: Register = Field(description="The holding register for the speed, counted from 0.")
    full_speed: int = Field(10_000, ge=1, le=65535, description="That register's value at full speed.")
    run_coil: Register | None = Field(None, description="A coil that starts the pump.")
    run_level: RunLevel = Field("high", description="`low` if that coil is off to run, and on to stop.")
    running_input: Register | None = Field(
        None, description="A discrete input that is on while the motor turns. It confirms starts and stops."
    )
    heartbeat_register: Register | None = Field(
        None, description="A holding register that changes every second or two while the daemon lives."
    )
    heartbeat_timeout: Duration = Field(
        30.0, ge=1, le=3600, description="How long your PLC program lets the pump run without a heartbeat."
    )

    @model_validator(mode="after")
    def _registers_differ(self) -> Self:
        if self.heartbeat_register == self.speed_register:
            raise ValueError("heartbeat_register: it must differ from speed_register")
        return self


class InstalledPumpTable(_DrivenPumpKeys):
    """A pump in another package that is not a serial one. Its own keys come on top of these."""

    driver: str = Field(description="The name of its entry point.")
    ml_min_per_speed: float = Field(
        ge=1e-6, description="The nominal flow at 1 rpm, or at 1 % of full speed. `calibrate` refines it."
    )
    implementation: ClassVar[type[Any]]


@cache
def installed_pump_form(name: str) -> type[SerialPumpTable | InstalledPumpTable] | None:
    if (driver := load_installed(PUMPS_GROUP, name)) is None:
        return None
    if issubclass(driver, base.SerialPump):
        return with_own_keys(SerialPumpTable, "driver", name, driver)
    if missing := [method for method in _PUMP_METHODS if not hasattr(driver, method)]:
        raise ValueError(f"{name} is not a pump driver: it has no method {missing[0]}")
    return with_own_keys(InstalledPumpTable, "driver", name, driver)


DrivenPumpTable = SerialPumpTable | DaqPumpTable | ModbusPumpTable | InstalledPumpTable
if TYPE_CHECKING:
    PumpTable = DrivenPumpTable | MqttPumpTable
else:
    PumpTable = Annotated[
        SerialPumpTable | DaqPumpTable | ModbusPumpTable | MqttPumpTable,
        Field(discriminator="driver"),
        or_installed("driver", PUMPS_GROUP, installed_pump_form),
        SerializeAsAny(),
    ]
