"""Probes each device of a config without feeding, and says what it finds."""

import asyncio
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from daemon.config.pump import DrivenPumpTable
from daemon.config.review import contradiction
from daemon.config.sensor_units import sensor_unit
from daemon.config.sensors import DaqSensor
from daemon.config.service import ServiceConfig
from daemon.config.setup import Setup
from daemon.config.units import plain
from daemon.config.wiring import BalanceTable
from daemon.errors import Conflict
from daemon.hardware import calibration
from daemon.hardware.assemble import feed_tank
from daemon.hardware.claim import claim
from daemon.hardware.conversion import converted
from daemon.hardware.links import Link, balance_link, build_links
from daemon.hardware.mqtt import (
    Verdict,
    mqtt_claims,
    mqtt_gateway,
    probe_gateway,
    probe_topics,
    topic_sensors,
)
from drivers.balance.feeder import WEIGHT
from drivers.ports import Reading
from drivers.pump import DeviceError, Drive
from drivers.worker import within

_COUNTING_S = 1.0  # a counter needs two reads
_READING_WAIT_S = 65.0  # for an instrument that prints a line once a minute
_PROBE_LIMIT_S = 90.0


@dataclass(frozen=True)
class CheckResult:
    subject: str
    text: str
    verdict: Verdict = "ok"


def survey(config: ServiceConfig) -> Iterator[CheckResult]:
    """What can be said without touching a device."""
    table, state_dir, setup = config.pump, config.service.state_dir, Setup(config)
    if clash := contradiction(setup, setup.law):
        yield CheckResult("model", setup.units.text(clash), "note")
    for name, signal in setup.process.signals.items():
        if signal.vital and signal.usual and name not in config.signals:
            yield CheckResult(
                name, f"there is no [signals.{name}], so no guard watches the {signal.label}", "note"
            )
    for name, sensor in config.signals.items():
        if isinstance(sensor, DaqSensor) and sensor.input.endswith("V") and not sensor.terminal_mode:
            advice = 'with one wire and the ground, set terminal_mode = "rse" or the input may float'
            yield CheckResult(name, advice, "note")
    if not isinstance(table, DrivenPumpTable):
        return
    stored = calibration.load(state_dir)
    if stored and stored.suits(table):
        day = stored.at.astimezone(setup.zone).date()
        yield CheckResult("calibration", f"{stored.factor:.3f} times the nominal flow, weighed on {day}")
    else:
        state = "out of date, as [pump] has changed" if stored else "none yet"
        yield CheckResult("calibration", f"{state}: run `digesterd calibrate`", "note")
    drive = next(link.pump.drive for link in build_links(config) if link.pump)
    flow = calibration.calibrated_flow(table, state_dir)
    least, most, needed = (
        drive.least * flow,
        drive.most * flow,
        setup.pulse_ml_min or setup.context.max_feed * setup.ml_min_per_feed,
    )
    key = "pulses.flow" if setup.pulse_ml_min else "control.max_feed"
    unit = setup.units.flow
    if needed > most:
        short = f"{key} is {unit.amount(needed)}, but [pump] allows at most {unit.amount(most)}"
        in_ml_min = "" if unit.name == "mL/min" else f" ({plain(most)} mL/min, of {plain(needed)} needed)"
        yield CheckResult("flow", short + in_ml_min, "FAULT")
    else:
        yield CheckResult("flow", f"{unit.number(least)} to {unit.amount(most)}, and pulsed below that")


def probe(config: ServiceConfig) -> Iterator[CheckResult]:
    """Stops the pump, and reads each signal. Devices that a running daemon has are left alone."""
    for link in build_links(config):
        try:
            with claim(link.claims, link.port):
                yield from within(_PROBE_LIMIT_S, link.name, partial(list, _probe_link(link, config)))
        except (Conflict, DeviceError) as error:
            yield CheckResult("not probed", str(error), "FAULT")
    if config.balance:
        yield _weigh(config.balance)
    try:
        with claim(mqtt_claims(config)):
            yield from _probe_mqtt(config)
    except Conflict as conflict:
        yield CheckResult("not probed", str(conflict), "FAULT")


def _probe_mqtt(config: ServiceConfig) -> Iterator[CheckResult]:
    if gateway := mqtt_gateway(config):
        found = asyncio.run(probe_gateway(gateway, config))
        yield from (CheckResult(*line) for line in found.lines)
        yield from (_judge(name, found.readings.get(name), config) for name in sorted(gateway.signals))
    if sensors := topic_sensors(config):
        yield from (_judge(name, raw, config) for name, raw in asyncio.run(probe_topics(sensors)).items())


def _probe_link(link: Link, config: ServiceConfig) -> Iterator[CheckResult]:
    try:
        if link.pump:
            try:
                link.pump.open()
                yield CheckResult("pump", "answers, and is stopped")
                yield _protection(link.pump.drive)
            except DeviceError as error:
                yield CheckResult("pump", str(error), "FAULT")
            finally:
                link.pump.close()
        for each in link.probes:
            readings, deadline = dict(each.attempt()), time.monotonic() + _READING_WAIT_S
            while len(readings) < len(each.signals) and time.monotonic() < deadline:
                time.sleep(_COUNTING_S)
                readings |= each.attempt()
            yield from (_judge(name, readings.get(name), config) for name in each.signals)
        for name, warning in link.warnings.items():
            if text := warning():
                yield CheckResult(name, text, "note")
    finally:
        link.close()


def _weigh(table: BalanceTable) -> CheckResult:
    link = balance_link(table)
    try:
        with claim(link.claims):
            weight = link.probes[0].attempt()[WEIGHT]
    except Conflict as conflict:
        return CheckResult("not probed", str(conflict), "FAULT")
    finally:
        link.close()
    if weight.fault or weight.value is None:
        return CheckResult("balance", weight.fault or "no reading", "FAULT")
    if weight.value < table.empty_g - table.noise_g:
        return CheckResult(
            "balance", f"{weight.value:.1f} g is less than balance.empty_g; was it tared?", "FAULT"
        )
    level_l = max(feed_tank(table).level_ml(weight.value), 0.0) / 1000
    return CheckResult("balance", f"{weight.value:.1f} g, so the tank holds {level_l:.2f} L")


def _protection(drive: Drive) -> CheckResult:
    if drive.timed:
        return CheckResult("if left alone", "each run ends by itself")
    if drive.watchdog_s:
        return CheckResult(
            "if left alone", f"its watchdog must stop it after {drive.watchdog_s:g} s: try that once"
        )
    return CheckResult("if left alone", "it KEEPS RUNNING when this PC hangs or its cable is pulled", "note")


def _judge(name: str, raw: Reading | None, config: ServiceConfig) -> CheckResult:
    reading = converted(name, config.signals[name], raw or Reading(None))
    if reading.fault or reading.value is None:
        return CheckResult(name, reading.fault or "no reading", "FAULT")
    if sensor_unit(name, config.signals[name].unit).total:
        return CheckResult(name, f"the counter stands at {plain(reading.value, 9)} L")
    setup = Setup(config)
    signal, unit = setup.signals[name], setup.units.series[name]
    text = unit.amount(reading.value, 4).strip()
    for kind, limits in (("valid", signal.valid), ("trip", signal.trip)):
        if limits and not limits[0] <= reading.value <= limits[1]:
            low, high = (unit.number(limit, 6) for limit in limits)
            return CheckResult(name, f"{text}, outside its {kind} range of {low} to {high}", "FAULT")
    return CheckResult(name, text)
