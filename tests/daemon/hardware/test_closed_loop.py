"""The real daemon steers the simulated reactor for days through each driver, its wire and its emulator.

The clock is the plant's, in lock-step, so the test does the work of the device's thread. MQTT carries the
time and the signals that the driver has no inputs for. All feed comes from the emulated motor.
"""

from dataclasses import replace

import pytest

from daemon.hardware.assemble import assemble
from daemon.simulation.loop import simulate
from tests.support.hardware import PUMPS, wired
from tests.support.site import merged, scenario

HOURLY = {"control": {"update_every": "1h", "poll_every": "1h"}, "plant": {"duration": "6d"}}
PH = {
    "daq": {"source": "daq", "channel": "Mod1/ai0", "input": "4-20mA", "span": [0, 14]},
    "modbus": {"source": "modbus", "address": 0, "type": "float32"},
}


class Stepped:
    """A Feeder and a Source that wait for the test to pass the time."""

    stop_unconfirmed = False

    def __init__(self, rig):
        self.rig, self.supervisor = rig, rig.supervisor()
        self.ordered_ml = self._ml_min = 0.0

    @property
    def fault(self):
        return self.supervisor.fault

    async def command(self, ml_min, valid_s):
        self._ml_min = ml_min
        self.supervisor.order(ml_min, valid_s)

    def take_delivered_ml(self):
        return self.supervisor.take_delivered_ml()

    async def read(self):
        return {name: reading for probe in self.rig.link.probes for name, reading in probe.attempt().items()}

    def feed(self, reactor):
        advance_to = reactor.advance_to

        def through_the_motor(elapsed_s):
            seconds, before_ml = elapsed_s - reactor.elapsed_s, self.rig.motor.pumped_ml
            self.rig.pass_time(self.supervisor, seconds)
            self.ordered_ml += self._ml_min * seconds / 60
            reactor.order((self.rig.motor.pumped_ml - before_ml) / seconds * 60, elapsed_s)
            advance_to(elapsed_s)
            self.rig.emulated.show(reactor.readings(), seconds)

        reactor.advance_to = through_the_motor


@pytest.fixture(scope="module")
def ideal():
    return simulate(scenario("pilot", **HOURLY))


@pytest.mark.parametrize("kind", PUMPS)
def test_cod_reaches_its_set_point_as_it_does_with_a_perfect_pump(
    make_site, tmp_path, monkeypatch, ideal, kind
):
    # Polls and heartbeats every few seconds would take minutes here. The contract suite covers them.
    monkeypatch.setattr("drivers.pump_supervisor._POLL_S", 3600)
    driver = PUMPS[kind]["pump"]["driver"]
    unguarded = {"daq": {"daq": {"watchdog": None}}, "modbus": {"pump": {"heartbeat_register": None}}}
    tables = merged(PUMPS[kind], unguarded[driver] | {"signals": {"ph": PH[driver]}} if driver in PH else {})
    with wired(tables, tmp_path) as rig:
        rig.charge_for_the_wire()
        rig.emulated.show({"ph": 7.1}, 0)
        stepped = Stepped(rig)

        def with_this_driver(*arguments):
            hardware = assemble(*arguments)
            return replace(hardware, feeder=stepped, sources=(*hardware.sources, stepped))

        monkeypatch.setattr("daemon.host.runner.assemble", with_this_driver)
        site = make_site(scenario("pilot", **HOURLY), technician=True)
        stepped.feed(site.rig)
        site.advance("6d")

        cod, status = ideal.column("cod_g_l"), site.status()
        assert abs(cod[-1] - 1.5) < 0.15 * abs(cod[0] - 1.5)
        assert site.rig.truth["cod_g_l"] == pytest.approx(cod[-1], rel=0.01)
        assert rig.motor.pumped_ml == pytest.approx(stepped.ordered_ml, rel=0.002)
        assert 1000 * status["tubing_l"] == pytest.approx(rig.motor.pumped_ml, rel=0.002)
        assert (status["signals"]["ph"]["quality"], stepped.fault) == ("good", None)
