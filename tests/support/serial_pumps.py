"""A serial pump's driver, with its emulator on the far end of a pty."""

from contextlib import contextmanager
from dataclasses import replace

from drivers.pumps import SERIAL_PUMPS
from sim_plant import emulators
from sim_plant.emulators.motor import Motor
from sim_plant.emulators.terminal import Terminal
from tests.support.hardware import TIMEOUT_S, Clock


@contextmanager
def connected(tmp_path, driver, quirks=None, **options):
    device = emulators.SERIAL_PUMPS[driver](Motor(1.0, Clock()), options.get("address", 1), quirks)
    heard = bytearray()
    with Terminal(tmp_path / "port", lambda data: heard.extend(data) or device.answer(data)) as terminal:
        pump = SERIAL_PUMPS[driver](str(terminal.path), timeout_s=TIMEOUT_S, **options)
        pump.line.framing = replace(pump.framing, pause_s=0.0)
        if driver == "masterflex-ls" and quirks:
            device.answer(b"\x05\x02P01\r")  # spares a timeout; numbering has tests of its own
        try:
            yield pump, device, heard
        finally:
            pump.close()
