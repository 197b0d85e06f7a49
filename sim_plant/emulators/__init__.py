"""The far end of each wire. These are written from the wire formats, and share no code with the drivers."""

from sim_plant.emulators.hamilton_arc import ArcProbe as ArcProbe
from sim_plant.emulators.longer import Longer
from sim_plant.emulators.masterflex import Masterflex
from sim_plant.emulators.masterflex_usb import MasterflexUsb
from sim_plant.emulators.reglo_icc import RegloIcc

SERIAL_PUMPS: dict[str, type[RegloIcc | Masterflex | MasterflexUsb | Longer]] = {
    "reglo-icc": RegloIcc,
    "masterflex-ls": Masterflex,
    "masterflex-usb": MasterflexUsb,
    "longer-bt100-2j": Longer,
}
MODBUS_INSTRUMENTS = {"hamilton-arc": ArcProbe}
