"""What every source must do with a value and with a running total, over a real broker, pty or socket."""

import asyncio
import time
from contextlib import asynccontextmanager

import pytest
import tomli_w

from daemon.config.reading import examples, parse, read_toml
from daemon.config.service import ServiceConfig
from daemon.config.wiring import Wiring
from daemon.errors import Refused
from daemon.hardware.assemble import assemble
from daemon.hardware.conversion import converted
from daemon.simulation.emulated_devices import EmulatedDevices
from drivers.ports import Reading
from tests.support.commands import digesterd
from tests.support.hardware import Clock, serving
from tests.support.site import merged

_SERIAL = {"source": "serial", "port": "/nowhere", "timeout": "0.4s"}
SOURCES = {
    "bare number": {"source": "mqtt", "topic": "r1/sensor/x/state"},
    "JSON": {"source": "mqtt", "topic": "tele/r1/SENSOR", "path": "COUNTER.C1"},
    "asked line": _SERIAL | {"request": "V\r", "label": "V=", "field": 2},
    "printed line": _SERIAL | {"path": "a.b"},
    "modbus": {"source": "modbus", "address": 0, "type": "uint16", "error_values": [65535]},
    "daq": {"source": "daq", "channel": "Mod1/ai0", "input": "4-20mA", "span": [0, 1000]},
}


@asynccontextmanager
async def connected(folder, name, sensor):
    """Yields the emulators, and a call that shows a value and returns the reading of it."""
    tables = {"signals": {name: sensor}, "modbus": {"plc": {"host": "127.0.0.1"}}}
    with EmulatedDevices(Wiring.model_validate(tables), folder) as emulated:
        hardware = assemble(Wiring.model_validate(emulated.rewired(tables)), folder, 10, 2.8)
        (source,) = hardware.sources
        clock = source._clock = Clock()
        raw_read, heard = source._source.read, []

        async def noting():
            heard[:] = (readings := await raw_read())
            return readings

        source._source.read = noting

        async def measure(value, seconds=60):
            clock.now += seconds
            emulated.show({name: value}, seconds)
            async with asyncio.timeout(60):
                while not (readings := await source.read()) and not heard:
                    await asyncio.sleep(0.002)
            return readings.get(name)

        async with serving(hardware), asyncio.timeout(60):
            while not heard:  # until it listens
                emulated.show({name: None}, 0)
                await asyncio.sleep(0.1)
                await source.read()
            await asyncio.sleep(0.1)
            await source.read()
            yield emulated, measure


@pytest.fixture(params=SOURCES)
def sensor(request):
    return SOURCES[request.param]


def test_a_value_comes_in_its_signal_s_unit_and_a_broken_probe_is_a_fault(tmp_path, sensor):
    async def main():
        async with connected(tmp_path, "temperature_c", sensor | {"scale": 0.1, "unit": "°F"}) as (
            _,
            measure,
        ):
            assert await measure(35.0) == Reading(pytest.approx(35.0))
            assert (await measure(None)).fault
            assert await measure(20.0) == Reading(pytest.approx(20.0))

    asyncio.run(main())


def test_a_running_total_is_a_flow_through_a_roll_over_a_reset_and_a_gap(tmp_path, sensor):
    async def main():
        counter = sensor | {"unit": "mL", "rolls_over_at": 1000}
        async with connected(tmp_path, "gas_l_d", counter) as (emulated, measure):
            emulated.totals_l["gas_l_d"] = 0.9
            rolling = [await measure(18.0) for _ in range(14)]
            assert [each.value for each in rolling[5:]] == pytest.approx([18] * 9, rel=0.1)
            emulated.totals_l["gas_l_d"] = 0.0
            assert "the counter went from" in (await measure(18.0)).fault
            assert [(await measure(18.0)).value for _ in range(8)][-1] == pytest.approx(18, rel=0.1)
            assert (await measure(None)).value is None
            assert await measure(18.0, 3000) == Reading(pytest.approx(18, rel=0.03), spans_gap=True)

    asyncio.run(main())


def test_a_serial_instrument_that_is_unplugged_is_a_fault_until_it_is_back(tmp_path):
    async def main():
        async with connected(tmp_path, "ph", SOURCES["asked line"]) as (emulated, measure):
            emulated.cables["signals.ph"].unplug()
            assert all([(await measure(7.0)).fault, (await measure(7.0)).fault])
            emulated.cables["signals.ph"].plug_in()
            assert await measure(7.0) == Reading(7.0)

    asyncio.run(main())


@pytest.mark.parametrize(
    ("name", "unit", "raw", "value"),
    [
        ("temperature_c", "K", 308.15, 35),
        ("temperature_c", "f", 95, 35),
        ("pressure_kpa", "mbar", 15, 1.5),
        ("pressure_kpa", "psi", 1, 6.894757),
        ("gas_l_d", "ml/min", 12.5, 18),
        ("gas_l_d", "m³/h", 1, 24_000),
        ("ch4_fraction", "%", 62, 0.62),
        ("cod_g_l", "mg/L", 1500, 1.5),
        ("cod_mg_l", "g/L", 1.5, 1500),
    ],
)
def test_units(name, unit, raw, value):
    table = Wiring.model_validate({"signals": {name: {"source": "mqtt", "unit": unit}}}).signals[name]
    assert converted(name, table, Reading(raw)).value == pytest.approx(value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"signals": {"ph": {"unit": "mL"}}}, "signals.ph.unit: choose one of pH"),
        ({"signals": {"ph": {"rolls_over_at": 9}}}, "needs a unit of mL"),
        ({"signals": {"ph": {"topic": "tele/+/SENSOR"}}}, "signals.ph.topic"),
        ({"signals": {"gas_l_d": {"port": "/dev/ttyUSB0"}}}, "same serial port"),
        ({"signals": {"gas_l_d": {"scale": -1}}}, "count upwards"),
        ({"signals": {"gas_l_d": {"field": 1, "path": "a"}}}, "either field or path"),
    ],
)
def test_keys_that_cannot_work_are_refused(changes, words):
    with pytest.raises(Refused, match=words):
        parse(ServiceConfig, merged(read_toml(examples() / "iot-sensors.toml"), changes))


def test_check_reads_each_sensor_of_the_example(tmp_path):
    tables = read_toml(examples() / "iot-sensors.toml")
    with EmulatedDevices(parse(ServiceConfig, tables), tmp_path, time.monotonic) as emulated:
        (config := tmp_path / "r1.toml").write_text(tomli_w.dumps(emulated.rewired(tables)))
        emulated.totals_l["gas_l_d"] = 12.5

        async def main():
            checking = asyncio.create_task(asyncio.to_thread(digesterd, "check", config))
            while not checking.done():
                emulated.show({"ph": 7.12, "temperature_c": 35.2, "pressure_kpa": 1.5, "gas_l_d": 18}, 0)
                await asyncio.sleep(0.1)
            return checking.result()

        done = asyncio.run(main())
    assert done.returncode == 0, done.stdout
    assert all(text in done.stdout for text in ("7.12", "35.2 °C", "1.5 kPa", "stands at 12.5 L"))
