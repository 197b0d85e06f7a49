"""The far end of each wire. These are written from the wire formats, and share no code with the drivers."""

from typing import Any

from sim_plant.emulators.hamilton_arc import ArcProbe as ArcProbe
from sim_plant.emulators.longer import EmulatedLonger
from sim_plant.emulators.masterflex import EmulatedMasterflex
from sim_plant.emulators.masterflex_usb import EmulatedMasterflexUsb
from sim_plant.emulators.reglo_icc import EmulatedRegloIcc

SERIAL_PUMPS: dict[str, type[Any]] = {
    "reglo-icc": EmulatedRegloIcc,
    "masterflex-ls": EmulatedMasterflex,
    "masterflex-usb": EmulatedMasterflexUsb,
    "longer-bt100-2j": EmulatedLonger,
}
MODBUS_INSTRUMENTS = {"hamilton-arc": ArcProbe}
