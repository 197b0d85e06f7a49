"""Wiring that cannot work is refused by its key."""

import pytest

from daemon.config.reading import examples, parse, read_toml
from daemon.config.service import ServiceConfig
from daemon.errors import Refused
from tests.support.site import merged


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "changes", "words"),
    [
        ("reglo-icc", {"pump": {"driver": "ipc"}}, "pump.driver: must be one of: reglo-icc"),
        ("reglo-icc", {"pump": {"prot": "x"}}, "pump.prot: unknown key .did you mean port"),
        ("reglo-icc", {"pump": {"address": 5}}, "address: a reglo-icc takes 1 to 4"),
        ("reglo-icc", {"pump": {"rpm": [1, 600]}}, "rpm: a reglo-icc runs at 0.1 to 100"),
        ("reglo-icc", {"pump": {"ml_per_rev": 0}}, "pump.ml_per_rev"),
        ("reglo-icc", {"daq": {"watchdog": "cDAQ1"}}, "daq.watchdog: it can only guard"),
        ("reglo-icc", {"mqtt": {"lockstep": True}}, "mqtt.lockstep"),
        ("modbus", {"pump": {"heartbeat_register": 0}}, "heartbeat_register: it must differ"),
        ("modbus", {"pump": {"device": "crio"}}, "pump.device: choose one of plc"),
        ("modbus", {"modbus": {"plc": {"serial": "/dev/x"}}}, "either host .TCP. or serial"),
        ("modbus", {"signals": {"ph": {"address": 65535}}}, "a float32 needs two registers"),
        ("modbus", {"signals": {"ph": {"scale": 0}}}, "scale: it cannot be 0"),
        ("modbus", {"signals": {"ph": {"block": [1, 9]}}}, "block: it must hold the whole value"),
        ("modbus", {"signals": {"ph": {"block": [0, 125]}}}, "at most 125 registers"),
        ("modbus", {"signals": {"ph": {"status_mask": 1}}}, "status_mask: it needs a status_address"),
        (
            "modbus",
            {"signals": {"ph": {"source": "arc"}}},
            "signals.ph.source: must be one of: .*hamilton-arc",
        ),
        ("instrumented", {"signals": {"ph": {"status_mask": -1}}}, "signals.ph.status_mask: "),
        ("instrumented", {"signals": {"ph": {"device": "arc"}}}, "signals.ph.device: choose one of probe"),
        (
            "instrumented",
            {"signals": {"pressure_kpa": {"source": "hamilton-arc", "device": "probe"}}},
            "a hamilton-arc gives only ph, temperature_c",
        ),
        ("instrumented", {"balance": {"port": "/dev/ttyACM0"}}, "balance.port: another device"),
        ("daq", {"signals": {"temperature_c": {"shunt_ohm": 250}}}, "shunt_ohm: it means nothing"),
        ("mixed", {"pump": {"port": "/dev/ttyUSB1"}}, "pump.port: a Modbus device is on the same"),
        ("daq", {"signals": {"ph": {"channel": "cdaq1mod1/AI1"}}}, "2 of them are on the channel"),
        ("daq", {"signals": {"ph": {"span": [7, 7]}}}, "span: the two ends must differ"),
        ("daq", {"signals": {"ph": {"input": "pt100"}}}, "span: it means nothing"),
        ("daq", {"signals": {"temperature_c": {"input": "0-10V"}}}, "span: a 0-10V input needs it"),
    ],
)
def test_it_is_refused(example, changes, words):
    with pytest.raises(Refused, match=words):
        parse(ServiceConfig, merged(read_toml(examples() / f"{example}.toml"), changes))
