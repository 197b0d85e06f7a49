"""digesterd from Python. These names, and `digesterd.testing`, stay the same between releases."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import daemon

if TYPE_CHECKING:
    from daemon.errors import Refused as Refused
    from digesterd._client import Client as Client
    from digesterd._connection import OutcomeUnknown as OutcomeUnknown
    from digesterd._connection import Unreachable as Unreachable
    from digesterd._offline import Backtest as Backtest
    from digesterd._offline import Simulation as Simulation
    from digesterd._offline import backtest as backtest
    from digesterd._offline import design as design
    from digesterd._offline import simulate as simulate
    from drivers.ports import Reading as Reading
    from drivers.pump import DeviceError as DeviceError
    from drivers.pump import Drive as Drive
    from drivers.pump import Pump as Pump
    from drivers.pumps.base import SerialPump as SerialPump
    from drivers.sensors.base import ModbusInstrument as ModbusInstrument
    from drivers.sensors.base import SensorDriver as SensorDriver
    from drivers.serial_line import Framing as Framing
    from regulator.interface import Context as Context
    from regulator.interface import Estimator as Estimator
    from regulator.interface import Law as Law
    from regulator.interface import Measurement as Measurement
    from regulator.interface import Monitor as Monitor
    from regulator.interface import Situation as Situation
    from regulator.interface import Span as Span
    from sim_plant.reactor import Reactor as Reactor

# python-daemon has a package of the same name. Python prefers that one, from whichever folder it is in.
if (_ours := str(Path(__file__).parents[1] / "daemon")) not in daemon.__path__:
    daemon.__path__ = [_ours, *daemon.__path__]

# Each name is imported when it is first used, since every command, `safe-stop` included, starts here.
_NAMES = {
    "daemon.errors": ("Refused",),
    "digesterd._client": ("Client",),
    "digesterd._connection": ("OutcomeUnknown", "Unreachable"),
    "digesterd._offline": ("Backtest", "Simulation", "backtest", "design", "simulate"),
    "drivers.ports": ("Reading",),
    "drivers.pump": ("DeviceError", "Drive", "Pump"),
    "drivers.pumps.base": ("SerialPump",),
    "drivers.sensors.base": ("ModbusInstrument", "SensorDriver"),
    "drivers.serial_line": ("Framing",),
    "regulator.interface": (
        "Context",
        "Estimator",
        "Law",
        "Measurement",
        "Monitor",
        "Situation",
        "Span",
    ),
    "sim_plant.reactor": ("Reactor",),
}

if not TYPE_CHECKING:  # or a type checker would accept any name at all
    __all__ = sorted(name for names in _NAMES.values() for name in names)

    def __getattr__(name: str) -> Any:
        for module, names in _NAMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'digesterd' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
