"""Each pump driver wired to its emulator, over a real pty or socket."""

import asyncio
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, replace

from daemon.config.wiring import Wiring
from daemon.hardware.calibration import nominal_flow
from daemon.hardware.links import Link, build_links
from daemon.simulation.emulated_devices import EmulatedDevices
from drivers.dosing import Pulsing
from drivers.pump_supervisor import PumpSupervisor
from drivers.pumps import SERIAL_PUMPS
from tests.support.waiting import wait_until

TIMEOUT_S = 0.4
_TIMEOUT = f"{TIMEOUT_S}s"
_SERIAL = {"port": "/nowhere", "timeout": _TIMEOUT}
_PLC = {
    "driver": "modbus",
    "max_ml_min": 6.0,
    "speed_register": 0,
    "heartbeat_register": 1,
    "run_coil": 0,
    "running_input": 0,
}
SERIAL = list(SERIAL_PUMPS)
PUMPS = {name: {"pump": {"driver": name, "ml_per_rev": 0.06, **_SERIAL}} for name in SERIAL} | {
    "reglo-icc": {"pump": {"driver": "reglo-icc", "ml_per_rev": 0.063, "address": 2, **_SERIAL}},
    "daq": {
        "pump": {
            "driver": "daq",
            "channel": "Mod2/ao0",
            "output": "4-20mA",
            "run_line": "Mod3/port0/line0",
            "max_ml_min": 6.0,
        },
        "daq": {"watchdog": "cDAQ1", "timeout": _TIMEOUT},
    },
    "modbus-tcp": {"pump": _PLC, "modbus": {"plc": {"host": "127.0.0.1", "timeout": _TIMEOUT}}},
    "modbus-rtu": {
        "pump": _PLC,
        "modbus": {"plc": {"serial": "/nowhere", "baud": 115_200, "timeout": _TIMEOUT}},
    },
}


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


@dataclass
class Wired:
    emulated: EmulatedDevices
    tables: dict
    wiring: Wiring
    link: Link
    clock: Clock

    @property
    def pump(self):
        return self.link.pump

    @property
    def motor(self):
        return self.emulated.motor

    @property
    def cable(self):
        return next(iter(self.emulated.cables.values()))

    def supervisor(self):
        return PumpSupervisor(self.pump, nominal_flow(self.wiring.pump), Pulsing(), self.clock)

    def pass_time(self, supervisor, seconds):
        """Do what the device's thread does, on the virtual clock."""
        end = self.clock.now + seconds
        while self.clock.now < end:
            wait_s = supervisor.step()
            self.clock.now = min(self.clock.now + max(wait_s, 1e-4), max(end, self.clock.now))

    def feed(self, supervisor, ml_min, minutes):
        for _ in range(minutes):
            supervisor.order(ml_min, 180)
            self.pass_time(supervisor, 60)

    def charge_for_the_wire(self, spend=None):
        """Make each exchange take as long as it would on a real line: in virtual time, or in `spend`."""
        spend = spend or self._spend
        if hasattr(self.cable, "before_call"):
            self.cable.before_call = lambda *_: spend(0.003)
        elif hasattr(self.cable, "answer"):
            framing = type(self.pump).__dict__.get("framing")
            byte_s, pause_s = (11 / framing.baud, framing.pause_s) if framing else (11 / 19200, 0.002)
            pause_s *= spend == self._spend  # in real time the driver pauses by itself
            answer = self.cable.answer

            def slowly(request):
                spend(pause_s + len(request) * byte_s)
                reply = answer(request)
                spend(0.01 + len(reply) * byte_s)
                return reply

            self.cable.answer = slowly

    def _spend(self, seconds):
        self.clock.now += seconds


@contextmanager
def wired(tables, directory, clock=None):
    clock = clock or Clock()
    with EmulatedDevices(Wiring.model_validate(tables), directory, clock) as emulated:
        tables = emulated.rewired(tables)
        wiring = Wiring.model_validate(tables)
        link = build_links(wiring)[0]
        if line := getattr(link.pump, "line", None):
            line.framing = replace(line.framing, pause_s=0.0)  # real seconds that an emulator does not need
        try:
            yield Wired(emulated, tables, wiring, link, clock)
        finally:
            if link.pump:
                link.pump.close()
            link.close()


@asynccontextmanager
async def serving(hardware):
    tasks = [asyncio.create_task(device.serve()) for device in hardware.devices]
    try:
        yield hardware
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


async def eventually(condition, seconds=30):
    return await asyncio.to_thread(wait_until, condition, seconds)
