"""The simulated reactor behind device emulators, in real time, for a daemon that runs a real config."""

import asyncio
import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from daemon.config.reading import read_toml
from daemon.config.service import ServiceConfig, load_service
from daemon.config.setup import Setup
from daemon.simulation.emulated_devices import EmulatedDevices
from daemon.simulation.matching import matching_reactor, matching_variants
from daemon.simulation.scenario import Scenario
from daemon.statedir import exclusively, write_whole
from regulator.settings import MINUTE
from sim_plant.result_poster import ResultPoster
from sim_plant.rig import Rig
from sim_plant.scenario import Script
from sim_plant.technician import LabReport

log = logging.getLogger(__name__)

_STEP_S = 0.25
_LOG_EVERY_S = 60.0


async def rehearse(scenario: Scenario | None, path: Path) -> None:
    """Until cancelled. The truth is the scenario's [plant] table, or a reactor that matches the config."""
    config = load_service(path)
    control = config.control_tables()
    if scenario:
        rig, setup = replace(scenario, config=control).build()
    else:
        setup = Setup(control)
        reactor = matching_reactor(matching_variants(setup, path.name)[-1], setup)
        rig, setup = Scenario(path.stem, Script(), control).build(reactor)
    for name in config.signals.keys() - setup.signals.keys():
        log.warning("this plant has no %s, so it will look like a broken wire", name)
    folder = Path(f"{path.stem}-rehearsal").absolute()
    with exclusively(folder, "plant.lock"), EmulatedDevices(config, folder) as emulated:
        emulated.show(rig.readings(), 0.0)
        copy = folder / "config.toml"
        write_whole(copy, tomli_w.dumps(_isolated(emulated.rewired(read_toml(path)), config)))
        log.info("the emulators are ready. In another terminal: digesterd run %s", copy)
        await _run(rig, emulated, setup, min(_STEP_S, config.control.poll_every))


def _isolated(tables: dict[str, Any], config: ServiceConfig) -> dict[str, Any]:
    """A rehearsal must not write to the real journal, or wake anyone."""
    tls = {key: str(path) for key in ("tls_cert", "tls_key") if (path := getattr(config.service, key))}
    kept = {name: table for name, table in tables.items() if name not in ("notify", "telemetry")}
    return kept | {"service": tables.get("service", {}) | tls | {"state_dir": "state"}}


def in_lab_units(report: LabReport, setup: Setup) -> LabReport:
    """So that a person can type it into the console's form as it stands."""
    unit = setup.units.analyte(report.analyte)
    if not unit.name:
        return report
    stored = setup.process.analytes[report.analyte].convert(report.value, report.unit)
    return replace(report, value=stored / unit.size, unit=unit.name)


async def _run(rig: Rig, emulated: EmulatedDevices, setup: Setup, step_s: float) -> None:
    started, pumped_ml, log_at = time.monotonic(), 0.0, 0.0
    poster, began_at = ResultPoster(None), time.time()
    controlled, units = setup.process.controlled, setup.units
    while True:
        await asyncio.sleep(step_s)
        now, before_ml, pumped_ml = time.monotonic() - started, pumped_ml, emulated.motor.pumped_ml
        seconds = now - rig.elapsed_s
        rig.order((pumped_ml - before_ml) / seconds * MINUTE, now)
        rig.advance_to(now)
        emulated.show(rig.readings(), seconds)
        for report in rig.bench.ready(now):
            await poster.deliver(in_lab_units(report, setup), began_at)
            rig.bench.waiting.remove(report)
        if now >= log_at:
            log_at = now + _LOG_EVERY_S
            level = units.level.amount(rig.truth[controlled.key], 4)
            log.info("fed %.2f mL so far; the true %s is %s", rig.pumped_ml, controlled.label, level)
