"""The demo: an embedded broker, the plant as a process of its own, and the real daemon between them."""

import asyncio
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from daemon.config.service import ServiceConfig
from daemon.errors import Refused
from daemon.host.runner import running
from daemon.simulation.broker import LOOPBACK, embedded_broker, free_port
from daemon.simulation.commentary import Commentary
from daemon.simulation.scenario import Scenario
from daemon.simulation.serving import saved_plant, service_config
from daemon.statedir import exclusively
from drivers.background import in_background
from regulator.settings import format_duration

TOUR = "tour"
_TOUR_HISTORY_DAYS = 6.0
_USUAL_PORT = 8080
_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600)  # in lock-step
_UPDATE_S, _POLL_S = 60, 10  # at most, in real time


@dataclass(frozen=True)
class Demo:
    scenario: str
    port: int | None
    state_dir: Path
    speed: float
    days: float | None
    technician: bool

    @property
    def unpaced_days(self) -> float:
        """The tour's first days pass at once, so that the console opens with a history."""
        return _TOUR_HISTORY_DAYS if self.scenario == TOUR and self.speed != 1 else 0.0


def _config(demo: Demo, scenario: Scenario, broker_port: int, port: int, lockstep: bool) -> ServiceConfig:
    """In lock-step, a step lasts about a second at most, so that the console stays alive at any speed."""
    control = scenario.config.control
    if lockstep:
        step_s = max(step for step in _STEPS_S if step <= max(demo.speed, 1))
        update_s = poll_s = min(step_s, control.update_every)
    else:
        update_s, poll_s = min(control.update_every, _UPDATE_S), min(control.poll_every, _POLL_S)
    return service_config(
        scenario,
        control={"update_every": format_duration(update_s), "poll_every": format_duration(poll_s)},
        mqtt={"host": LOOPBACK, "port": broker_port, "lockstep": lockstep},
        service={"host": LOOPBACK, "port": port, "state_dir": demo.state_dir},
    )


@asynccontextmanager
async def _plant(demo: Demo, config: ServiceConfig, file: Path) -> AsyncIterator[asyncio.subprocess.Process]:
    options = {"--broker": f"{LOOPBACK}:{config.mqtt.port}", "--state": file, "--days": demo.days}
    options["--speed"] = demo.speed if config.mqtt.lockstep else None
    options["--unpaced-days"] = demo.unpaced_days
    options["--daemon"] = f"http://{LOOPBACK}:{config.service.port}" if demo.technician else None
    words = [f"{flag}={value}" for flag, value in options.items() if value is not None]
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "digesterd", "plant", *words, "--tethered", "--", demo.scenario),
        stdin=asyncio.subprocess.PIPE,
        start_new_session=True,  # so that Ctrl-C reaches it through the demo, after the pump has stopped
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.terminate()
        await process.wait()


async def _serve(config: ServiceConfig, commentary: Commentary, plant: asyncio.subprocess.Process) -> None:
    async with running(config, need_tokens=False) as daemon:
        await commentary.open(daemon)
        try:
            while plant.returncode is None:
                await commentary.update(daemon)
                await asyncio.sleep(0.2)
        finally:
            await commentary.close(daemon)


async def run_demo(demo: Demo) -> None:
    """Until the plant has run its days, or until cancelled."""
    scenario, file = Scenario.load(demo.scenario), demo.state_dir / "plant.state"
    with exclusively(demo.state_dir, "demo.lock"):
        saved = saved_plant(file, scenario)
        if saved is None and (demo.state_dir / "tokens.json").exists():
            raise Refused(
                f"--state-dir: {demo.state_dir} belongs to a real plant, and the demo would write in it"
            )
        # A plant that has run ahead of the PC's clock can only go on in lock-step.
        lockstep = demo.speed != 1 or (saved is not None and saved.at > time.time())
        port = demo.port or free_port(_USUAL_PORT if demo.port is None else 0)
        commentary = Commentary(
            demo.speed, saved.began_at if saved else None, demo.unpaced_days, scenario.script.changes
        )
        async with embedded_broker(free_port()) as broker_port:
            config = _config(demo, scenario, broker_port, port, lockstep)
            async with (
                _plant(demo, config, file) as plant,
                in_background(_serve(config, commentary, plant)) as serving,
            ):
                ending = asyncio.create_task(plant.wait())
                await asyncio.wait([serving, ending], return_when=asyncio.FIRST_COMPLETED)
                if plant.returncode:
                    raise Refused(f"the simulated plant failed, with status {plant.returncode}")
                await asyncio.shield(serving)
