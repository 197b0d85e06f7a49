"""Balances that speak Mettler Toledo's MT-SICS. A request and a reply are each a line of text."""

import re

from drivers.ports import Reading
from drivers.pump import DeviceError
from drivers.serial_line import SerialLine

WEIGH_NOW = b"SI\r\n"  # S would wait for a steady weight, which a tank that is being emptied may never have
_FLOW_CONTROL = b"\x11\x13"  # XON and XOFF
_LONGEST_REPLY = 256
_WEIGHT = re.compile(rb"S +[SD] +([-+]?) *([0-9]{1,10}(?:\.[0-9]{1,8})?) +([!-~]{1,8})")
_GRAMS = {b"g": 1.0, b"kg": 1000.0, b"mg": 0.001}
_REFUSALS = {
    b"S I": "the balance is busy",
    b"S +": "the balance is overloaded",
    b"S -": "the balance is under its range; is its pan on?",
    b"ES": "the balance does not know the command; set its port to MT-SICS",
    b"ET": "the balance received a garbled command; check the baud and the parity",
    b"EL": "the balance cannot weigh just now",
}


def decode(heard: bytes) -> Reading | None:
    """The weight in grams, once its line is whole. Other lines, such as a greeting, are skipped."""
    if len(heard) > _LONGEST_REPLY:
        raise ValueError("too long")
    for line in map(bytes.strip, heard.translate(None, _FLOW_CONTROL).split(b"\n")[:-1]):
        if line in _REFUSALS:
            return Reading(None, _REFUSALS[line])
        if match := _WEIGHT.fullmatch(line):
            sign, digits, unit = match.groups()
            if unit not in _GRAMS:
                return Reading(None, f"the balance weighs in {unit.decode()}: set it to g or kg")
            return Reading(float(sign + digits) * _GRAMS[unit])
    return None


class MtSicsBalance:
    """It never tares or zeroes. The port is opened at the first weighing, and again after a failure."""

    def __init__(self, line: SerialLine) -> None:
        self._line = line

    def weigh(self) -> Reading:
        try:
            if not self._line.is_open:
                self._line.open()
            return self._line.query(WEIGH_NOW, decode)
        except DeviceError:
            self.close()
            raise

    def close(self) -> None:
        self._line.close()
