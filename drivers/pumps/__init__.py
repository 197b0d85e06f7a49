"""The serial pumps, by their name in `pump.driver`."""

from drivers.pumps.base import SerialPump
from drivers.pumps.longer import Longer
from drivers.pumps.masterflex import Masterflex
from drivers.pumps.masterflex_usb import MasterflexUsb
from drivers.pumps.reglo_icc import RegloIcc

SERIAL_PUMPS: dict[str, type[SerialPump]] = {
    "reglo-icc": RegloIcc,
    "masterflex-ls": Masterflex,
    "masterflex-usb": MasterflexUsb,
    "longer-bt100-2j": Longer,
}
