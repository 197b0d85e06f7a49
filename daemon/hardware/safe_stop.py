"""Stops the pump from nothing but the keys of a config that say where it is."""

import asyncio
import codecs
import difflib
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from daemon.config.mqtt import Mqtt
from daemon.config.pump import (
    DaqPumpTable,
    InstalledPumpTable,
    ModbusPumpTable,
    MqttPumpTable,
    SerialPumpTable,
    installed_pump_form,
)
from daemon.config.reading import MAX_BYTES, parse, read_toml
from daemon.config.wiring import Daq, Modbus, Wiring
from daemon.errors import Conflict, Refused
from daemon.hardware.claim import claim
from daemon.hardware.links import Link, build_links
from daemon.hardware.mqtt import mqtt_claims, mqtt_gateway
from drivers.pump import DeviceError
from drivers.pumps import SERIAL_PUMPS
from drivers.worker import within
from regulator.settings import Table

_MQTT_TIMEOUT_S = 15.0
_STOP_LIMIT_S = 40.0  # less than the unit's TimeoutStopSec, so that the failure is reported

# The keys that a stop depends on. A wrong value in any other must not stand in its way.
_NEEDED: dict[type[Table], set[str]] = {
    SerialPumpTable: {"driver", "port", "address"},
    DaqPumpTable: {"driver", "channel", "output", "run_line", "run_level"},
    ModbusPumpTable: {"driver", "device", "speed_register", "run_coil", "run_level", "running_input"},
    MqttPumpTable: {"driver"},
    Modbus: {"host", "port", "serial", "baud", "parity", "stop_bits", "unit"},
    Daq: {"host", "port"},
    Mqtt: set(Mqtt.model_fields),
}
_UNREADABLE = object()
_STAND_INS = {"ml_per_rev": 1.0, "max_ml_min": 1.0, "ml_min_per_speed": 1.0}
_PUMPS: dict[str, type[Table]] = {"daq": DaqPumpTable, "modbus": ModbusPumpTable, "mqtt": MqttPumpTable}
_PUMPS |= dict.fromkeys(SERIAL_PUMPS, SerialPumpTable)


@dataclass(frozen=True)
class StopResult:
    confirmed: bool
    message: str


def safe_stop(config: Path, unless_in_use: bool = False) -> StopResult:
    """Raises Refused only if the config does not say where the pump is."""
    try:
        tables = read_toml(config)
    except Refused:
        tables = _salvage(config)
        if "pump" not in tables:
            raise
    if "pump" not in tables:
        if not isinstance(reactor := tables.get("reactor"), dict) or _is_fed(reactor):
            raise Refused(f"{config} has no [pump] table")
        return StopResult(True, "This process has no pump.")
    wiring, strange = _pump_wiring(tables)
    link = next(iter(build_links(wiring, only_to_stop=True)), None)
    in_use = _in_use(link.claims, link.port) if link else _in_use(mqtt_claims(wiring))
    if in_use and unless_in_use:
        return StopResult(True, "The pump is left to the digesterd that is driving it.")
    try:
        if link:
            within(_STOP_LIMIT_S, link.name, lambda: _stop(link))
        else:
            _stop_over_mqtt(wiring.model_copy(update={"mqtt": wiring.mqtt.anchored(config.parent)}))
    except DeviceError as error:
        return StopResult(False, f"The stop is NOT confirmed: {error}. Switch the pump off by hand.")
    if in_use:
        return StopResult(False, "The pump stopped, but a live digesterd will start it again. Stop that too.")
    if strange:
        return StopResult(
            False, f"A pump stopped, but it may be the wrong one: {strange[0]} is not a known key."
        )
    return StopResult(True, "The pump is stopped.")


def _is_fed(reactor: Mapping[str, Any]) -> bool:
    from regulator.processes import PROCESSES

    process = PROCESSES.get(str(reactor.get("process")))
    return process is None or process.feed is not None


def _in_use(names: list[str], port: str | None = None) -> bool:
    try:
        claim(names, port).close()
    except Conflict:
        return True
    return False


def _stop(link: Link) -> None:
    assert link.pump
    try:
        link.pump.open()
    finally:
        link.pump.close()
        link.close()


def _stop_over_mqtt(wiring: Wiring) -> None:
    gateway = mqtt_gateway(wiring)
    assert gateway
    if not asyncio.run(gateway.stop_and_confirm(_MQTT_TIMEOUT_S)):
        raise DeviceError(gateway.fault or f"no word of a stop on {gateway.state_topic}")


def _pump_form(driver: str) -> type[Table]:
    try:
        return _PUMPS.get(driver) or installed_pump_form(driver) or SerialPumpTable
    except ValueError as error:
        raise Refused(f"pump: {error}") from None


def _needed_keys(kind: type[Table]) -> set[str]:
    if issubclass(kind, InstalledPumpTable):  # any of the driver's own keys may say where the pump is
        return {"driver", *(kind.model_fields.keys() - InstalledPumpTable.model_fields.keys())}
    return _NEEDED[SerialPumpTable if issubclass(kind, SerialPumpTable) else kind]


def _pump_wiring(tables: Mapping[str, Any]) -> tuple[Wiring, list[str]]:
    """The pump and its link alone, and any unknown keys that look like ones which a stop depends on."""
    strange: list[str] = []

    def reduced(kind: type[Table], name: str, table: object) -> dict[str, Any]:
        if not isinstance(table, dict):
            raise Refused(f"{name} must be a table")
        needed = _needed_keys(kind)
        absent = needed - table.keys()
        unknown = table.keys() - kind.model_fields.keys()
        strange.extend(f"{name}.{key}" for key in unknown if difflib.get_close_matches(key.lower(), absent))
        kept = {key: value for key, value in _STAND_INS.items() if key in kind.model_fields}
        kept |= {key: table[key] for key in needed & table.keys()}
        for key in {"timeout", "watchdog"} & table.keys():  # these help, if they are sound
            with suppress(ValidationError):
                kind.model_validate(kept | {key: table[key]})
                kept[key] = table[key]
        return kept

    pump = tables["pump"]
    kind = _pump_form(str(pump.get("driver"))) if isinstance(pump, dict) else SerialPumpTable
    wiring = {"pump": reduced(kind, "pump", pump)}
    if kind is ModbusPumpTable and isinstance(devices := tables.get("modbus"), dict):
        names = [name for name in devices if pump.get("device", name) == name]
        wiring["modbus"] = {name: reduced(Modbus, f"modbus.{name}", devices[name]) for name in names}
    elif kind is DaqPumpTable:
        wiring["daq"] = reduced(Daq, "daq", tables.get("daq", {}))
    elif kind is MqttPumpTable:
        wiring["mqtt"] = reduced(Mqtt, "mqtt", tables.get("mqtt", {}))
    return parse(Wiring, wiring), strange


def _salvage(config: Path) -> dict[str, Any]:
    """Read a file that is not valid TOML line by line. A value that cannot be read becomes one that fails."""
    try:
        with config.open("rb") as file:
            data = file.read(MAX_BYTES)
    except OSError:
        return {}
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    tables: dict[str, Any] = {}
    table = tables
    for line in data.decode(encoding, errors="replace").splitlines():
        if header := re.match(r"\s*\[+([^\]#]{0,200})", line):
            table = tables
            for name in header[1].split(".")[:2]:
                inner = table.setdefault(name.strip(" \t\"'"), {})
                table = inner if isinstance(inner, dict) else {}
        elif entry := re.match(r"\s*(\w+)\b(.{0,500})", line):
            key, value = entry[1], _value(entry[2])
            table[key] = value if table.get(key, value) == value else _UNREADABLE
    return tables


def _value(rest_of_line: str) -> object:
    try:
        return tomllib.loads(f"value{rest_of_line}")["value"]
    except (ValueError, KeyError, RecursionError):
        return _UNREADABLE
