"""The real nidaqmx package, against a loopback gRPC server."""

import math
import sys
import threading

import nidaqmx
import pytest

from daemon.config.wiring import Wiring
from daemon.hardware.links import build_links
from drivers.daq.inputs import Analogue, TipCounter, Tips
from drivers.daq.session import Session
from drivers.ports import Reading
from drivers.pump import DeviceError
from sim_plant.emulators.chassis import DaqmxError
from tests.support.hardware import PUMPS, wired
from tests.support.site import merged

SIGNALS = {
    "ph": {"source": "daq", "channel": "Mod1/ai0", "input": "4-20mA", "span": [0, 14]},
    "pressure_kpa": {"source": "daq", "channel": "Mod5/ai0", "input": "0-10V", "span": [0, 50]},
    "temperature_c": {"source": "daq", "channel": "Mod6/ai0", "input": "pt100", "wires": 4},
    "gas_l_d": {
        "source": "daq",
        "channel": "cDAQ1/_ctr0",
        "input": "tips",
        "ml_per_tip": 5,
        "terminal": "/Mod4/PFI0",
        "debounce": "2ms",
    },
}


@pytest.fixture
def rig(tmp_path):
    with wired(PUMPS["daq"] | {"signals": SIGNALS}, tmp_path) as rig:
        rig.cable.chassis.inputs |= {"Mod1/ai0": 0.012, "Mod5/ai0": 2.0, "Mod6/ai0": 35.5}
        yield rig


def read(rig):
    return {name: reading for probe in rig.link.probes for name, reading in probe.attempt().items()}


def fail_with(code, calls=""):
    def before_call(name, request):
        if name.startswith(calls):
            raise DaqmxError(code)

    return before_call


def test_inputs_are_scaled_and_none_of_the_defaults_that_bite_is_left(rig):
    calls = {}
    rig.cable.before_call = calls.__setitem__
    assert {name: r.value for name, r in read(rig).items()} == pytest.approx(
        {"ph": 7, "pressure_kpa": 10, "temperature_c": 35.5}
    )
    assert (calls["CreateAICurrentChan"].min_val, calls["CreateAICurrentChan"].max_val) == (0, 0.02)
    assert calls["CreateAIVoltageChan"].max_val == 10
    rtd = calls["CreateAIRTDChan"]
    assert (rtd.rtd_type_raw, rtd.resistance_config_raw) == (nidaqmx.constants.RTDType.PT_3851.value, 4)
    assert (rtd.current_excit_source_raw, rtd.current_excit_val) == (
        nidaqmx.constants.ExcitationSource.INTERNAL.value,
        0.001,
    )
    assert calls["SetChanAttributeString"].value == "/Mod4/PFI0"
    assert calls["SetChanAttributeDouble"].value == 0.002
    assert sorted(len(task.channels) for task in rig.cable.tasks.values()) == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("kind", "measured", "value", "fault"),
    [
        ("4-20mA", 0.0, -3.5, "open loop"),
        ("4-20mA", 0.0035, -0.4375, "open loop"),
        ("4-20mA", 0.0039, 0.0, None),
        ("4-20mA", 0.020, 14.0, None),
        ("4-20mA", 0.0215, 15.3125, "over range"),
        ("1-5V", 0.0, -3.5, "open loop"),
        ("0-10V", -1.0, -1.4, "under range"),
        ("0-10V", math.nan, None, "not a number"),
        ("pt100", 2000.0, 2000.0, "open or shorted Pt100"),
    ],
)
def test_the_quality_of_a_reading(kind, measured, value, fault):
    assert Analogue("ai0", kind, (0, 14)).reading(measured) == Reading(pytest.approx(value), fault)


def test_tips_give_the_mean_flow_over_rollovers_but_not_over_restarts(rig):
    session = Session(f"localhost:{rig.cable.port}", 2)
    counter = TipCounter(session, "gas", Tips("cDAQ1/_ctr0", ml_per_tip=5), rig.clock)

    def after(tips):
        rig.cable.chassis.inputs["cDAQ1/_ctr0"] += tips
        rig.clock.now += 60
        return [reading.value for reading in counter.read().values()]

    assert after(7) == []
    assert after(2) == pytest.approx([14.4])
    assert after(2**32 - 3) == []  # one count back
    assert after(3) == pytest.approx([21.6])  # through 2**32
    rig.cable.power_cycle()
    with pytest.raises(DeviceError):
        after(0)
    assert after(9) == []
    assert after(0) == [0]
    session.close()


@pytest.mark.parametrize(
    ("output", "idle", "half"),
    [("0-10V", 0, 5), ("0-5V", 0, 2.5), ("4-20mA", 0.004, 0.012), ("0-20mA", 0, 0.01)],
)
def test_the_output_in_volts_or_amperes(tmp_path, output, idle, half):
    pump = {"driver": "daq", "channel": "ao0", "output": output, "max_ml_min": 6}
    with wired({"pump": pump}, tmp_path) as rig:
        rig.pump.open()
        rig.pump.run(50, 60)
        assert rig.cable.chassis.outputs["ao0"] == pytest.approx(half)
        rig.pump.stop()
        assert rig.cable.chassis.outputs["ao0"] == idle


@pytest.mark.parametrize(
    ("code", "words"),
    [(-200045, "absent"), (-201390, "network chassis"), (-50103, "reserved"), (-200279, "-200279")],
)
def test_a_device_error_is_a_fault_in_words_and_passes(rig, code, words):
    rig.cable.before_call = fail_with(code, "ReadAnalog")
    assert words in read(rig)["ph"].fault
    rig.cable.before_call = lambda *_: None
    assert read(rig)["ph"].fault is None


def test_a_stalled_server_times_out(rig):
    freed = threading.Event()
    rig.cable.before_call = lambda name, _: name == "ReadAnalogF64" and freed.wait()
    try:
        assert "no answer from the DAQ" in read(rig)["ph"].fault
    finally:
        freed.set()


def test_a_restart_clears_what_a_killed_daemon_left_on_the_server(rig):
    rig.pump.open()
    rig.pump.run(50, 60)
    read(rig)
    for pause_s in (5, 60):  # before the watchdog has expired, and after
        rig.clock.now += pause_s
        link = build_links(rig.wiring)[0]
        link.pump.open()
        assert rig.motor.speed == 0
        link.pump.run(40, 60)
        assert rig.motor.seconds_left == 30
        assert link.probes[0].attempt()["ph"].fault is None


def test_a_device_without_a_watchdog_still_pumps_and_says_so(rig, caplog):
    rig.cable.chassis.has_watchdog = False
    rig.pump.open()
    rig.pump.run(50, 60)
    assert (rig.motor.speed, rig.pump.drive.watchdog_s) == (pytest.approx(50), None)
    assert "cDAQ1 has no watchdog" in caplog.text


def test_an_x_series_watchdog_stops_the_pump_by_its_run_line(tmp_path):
    with wired(PUMPS["daq"] | {"daq": {"watchdog": "Dev1", "watchdog_covers": "run_line"}}, tmp_path) as rig:
        rig.cable.before_call = fail_with(-200077, "CfgWatchdogAO")
        rig.pump.open()
        rig.pump.run(50, 60)
        assert rig.motor.seconds_left == 30


def test_the_watchdog_stays_armed_when_a_stop_fails(rig):
    supervisor = rig.supervisor()
    rig.feed(supervisor, 3.0, 1)
    rig.cable.before_call = fail_with(-200045, "Write")
    supervisor.finish()
    rig.link.close()
    assert 0 < rig.motor.seconds_left <= 30


def test_without_the_driver_or_the_package_the_message_says_what_to_install(monkeypatch):
    def no_driver(*_):
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(nidaqmx, "Task", no_driver)  # so that no test reaches a real device
    [link] = build_links(Wiring.model_validate({"signals": SIGNALS}))
    assert "install NI-DAQmx" in link.probes[0].attempt()["ph"].fault
    monkeypatch.setitem(sys.modules, "nidaqmx", None)
    assert "digesterd[daq]" in link.probes[0].attempt()["ph"].fault


def volts(channel, **keys):
    return {"source": "daq", "channel": channel, "input": "0-10V", "span": [0, 10]} | keys


def test_a_grounded_transmitter_and_a_shunt_of_ones_own_on_two_devices(tmp_path):
    signals = {
        "ph": volts("Dev1/ai0", terminal_mode="rse"),
        "pressure_kpa": volts("Dev1/ai1"),
        "gas_l_d": volts("Dev2/ai0", input="0-20mA", shunt_ohm=500),
    }
    with wired({"signals": signals}, tmp_path) as rig:
        rig.cable.chassis.grounded |= {"Dev1/ai0", "Dev1/ai1"}
        rig.cable.chassis.shunts_ohm["Dev2/ai0"] = 500
        rig.emulated.show(dict.fromkeys(signals, 7.0), 1)
        right = {name: reading == Reading(pytest.approx(7.0)) for name, reading in read(rig).items()}
        assert right == {"ph": True, "pressure_kpa": False, "gas_l_d": True}


@pytest.mark.parametrize(("run_level", "stopping"), [("high", False), ("low", True)])
def test_a_stop_and_the_watchdog_set_the_run_line_to_its_stopping_level_alone(tmp_path, run_level, stopping):
    line = "Mod3/port0/line6"
    changes = {"pump": {"run_line": line, "run_level": run_level}, "daq": {"watchdog_covers": "run_line"}}
    with wired(merged(PUMPS["daq"], changes), tmp_path) as rig:
        rig.pump.open()
        assert (rig.cable.chassis.outputs[line], rig.cable.chassis.safe_states) == (
            stopping,
            {line: stopping},
        )
        rig.pump.run(50, 60)
        assert (rig.motor.speed, rig.motor.seconds_left) == (pytest.approx(50), 30)


@pytest.mark.slow
@pytest.mark.parametrize("watchdog", ["cDAQ1", None])
def test_a_chassis_whose_link_was_interrupted_is_reset_for_its_pump(tmp_path, watchdog):
    with wired(merged(PUMPS["daq"], {"daq": {"watchdog": watchdog}}), tmp_path) as rig:
        supervisor = rig.supervisor()
        rig.feed(supervisor, 3.0, 1)
        rig.cable.chassis.interrupted = True
        rig.feed(supervisor, 3.0, 1)
        assert (supervisor.fault, rig.motor.ml_min) == (None, pytest.approx(3.0, rel=0.01))


@pytest.mark.parametrize("channel", ["cDAQ2Mod1/ai0", "Dev1/ai0"])
def test_and_for_its_inputs(tmp_path, channel):
    with wired({"signals": {"ph": volts(channel)}}, tmp_path) as rig:
        rig.emulated.show({"ph": 7.0}, 1)
        rig.cable.chassis.interrupted = True
        assert "needs a reset" in read(rig)["ph"].fault
        assert read(rig)["ph"] == Reading(7.0)


@pytest.mark.parametrize("form", ["{}", "[{}]"])
def test_the_server_is_reached_by_its_address_with_or_without_brackets(rig, form):
    tables = merged(rig.tables, {"daq": {"host": form.format(rig.cable.host)}})
    [link] = build_links(Wiring.model_validate(tables))
    assert link.probes[0].attempt()["ph"] == Reading(pytest.approx(7.0))
    link.close()
