"""A config file whose devices are emulators, and the real daemon on it, in real time."""

import asyncio
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import tomli_w

from daemon.config.reading import examples, read_toml
from daemon.config.service import load_service
from daemon.host.runner import running
from tests.support.hardware import PUMPS, Wired, wired
from tests.support.site import merged

START_ML_MIN = 0.9  # of every example
HEALTHY = {"ph": 7.12, "temperature_c": 35.2, "pressure_kpa": 1.5, "gas_l_d": 18.0}
BRISK = {"control": {"update_every": "1s", "poll_every": "0.1s"}}


@dataclass
class Installation:
    config: Path
    rig: Wired

    @property
    def motor(self):
        return self.rig.motor

    def edit(self, **changes):
        self.config.write_text(tomli_w.dumps(merged(read_toml(self.config), changes)))

    def replace(self, old, new):
        assert old in self.config.read_text()
        self.config.write_text(self.config.read_text().replace(old, new))

    def leave_running(self):
        """As a daemon that was killed does."""
        pump = self.rig.pump
        pump.open()
        pump.run(50, 600)
        getattr(pump, "line", pump).close()
        assert self.motor.speed

    def with_daemon(self, act):
        """Calls `act(api, daemon)` while the daemon runs in this process, with no token needed."""

        async def main():
            async with running(load_service(self.config), need_tokens=False) as daemon:
                with httpx.Client(base_url=f"{daemon.url}/api/v1", timeout=60, trust_env=False) as api:
                    return await asyncio.to_thread(act, api, daemon)

        return asyncio.run(main())


@contextmanager
def installed(kind, folder, **changes):
    """`kind` is one of PUMPS, or an example in config/."""
    tables = read_toml(examples() / f"{'reglo-icc' if kind in PUMPS else kind.removesuffix('.toml')}.toml")
    tables = merged(tables | PUMPS.get(kind, {}), {"service": {"port": 0, "state_dir": "state"}} | changes)
    hardware = {
        name: tables[name] for name in ("pump", "signals", "modbus", "daq", "balance") if name in tables
    }
    with wired(hardware, folder, time.monotonic) as rig:
        config = folder / "reactor.toml"
        config.write_text(tomli_w.dumps(tables | rig.tables))
        yield Installation(config, rig)
