"""The real daemon closes the loop with an Arc probe, a gas counter, a USB Masterflex and a balance.

Each is an emulator behind a pty, wired as config/instrumented.toml says. The clock is the plant's, in
lock-step, so the test does the work of the devices' threads. MQTT carries nothing that they measure.
"""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from daemon.config.reading import examples, read_toml
from daemon.hardware import assemble as assembly
from drivers.pumps.masterflex_usb import MasterflexUsb
from tests.support.hardware import wired
from tests.support.site import scenario

POLL_S = 1800
PACE = {"update_every": f"{POLL_S}s", "poll_every": f"{POLL_S}s"}


class Unthreaded:
    """Stands in for a Worker, and calls its drivers at once."""

    stop_unconfirmed = False

    def __init__(self, name, call_limit_s, supervisor=None, probes=(), close=None):
        self.supervisor, self._probes, self.close = supervisor, probes, close

    @property
    def fault(self):
        return self.supervisor.fault

    async def command(self, ml_min, valid_s):
        self.supervisor.order(ml_min, valid_s)

    def take_delivered_ml(self):
        return self.supervisor.take_delivered_ml()

    async def read(self):
        return {name: reading for probe in self._probes for name, reading in probe.attempt().items()}


@pytest.fixture
def rig(tmp_path):
    tables = read_toml(examples() / "instrumented.toml")
    with wired({name: tables[name] for name in ("pump", "balance", "modbus", "signals")}, tmp_path) as rig:
        yield rig


@pytest.fixture
def site(make_site, rig, tmp_path, monkeypatch):
    monkeypatch.setattr(MasterflexUsb, "framing", replace(MasterflexUsb.framing, pause_s=0.0))
    workers = []
    with monkeypatch.context() as patch:
        patch.setattr(assembly, "Worker", lambda *a, **k: workers.append(Unthreaded(*a, **k)) or workers[-1])
        devices = assembly.assemble(rig.wiring, tmp_path, POLL_S, 2.8, rig.clock)
    supervisor = workers[0].supervisor

    def on_the_devices(*arguments):
        plant = assembly.assemble(*arguments)

        async def the_other_signals():
            readings = await plant.sources[0].read()
            return {name: reading for name, reading in readings.items() if name not in rig.wiring.signals}

        sources = (SimpleNamespace(read=the_other_signals), *devices.sources)
        return replace(devices, sources=sources, devices=plant.devices, mqtt=plant.mqtt)

    monkeypatch.setattr("daemon.host.runner.assemble", on_the_devices)
    monkeypatch.setattr("drivers.pump_supervisor._POLL_S", POLL_S)  # the contract suite covers polling
    rig.emulated.show({"ph": 7.1, "temperature_c": 35.0, "gas_l_d": 0.0}, 0)
    site = make_site(scenario("pilot", control=PACE), technician=True)
    reactor, advance_to = site.rig, site.rig.advance_to

    def through_the_motor(elapsed_s):
        seconds, before_ml = elapsed_s - reactor.elapsed_s, rig.motor.pumped_ml
        rig.pass_time(supervisor, seconds)
        reactor.order((rig.motor.pumped_ml - before_ml) / seconds * 60, elapsed_s)
        advance_to(elapsed_s)
        rig.emulated.show(reactor.readings(), seconds)

    reactor.advance_to = through_the_motor
    yield site
    supervisor.finish()
    for worker in workers:
        worker.close()


def active(site):
    return {alarm["name"] for alarm in site.status()["alarms"] if alarm["active"]}


def test_with_tubing_that_loses_15_per_cent_the_ledger_is_within_1_and_a_blockage_is_found(site, rig):
    calibrated = rig.motor.ml_min_per_speed
    rig.motor.wear(0.85 * calibrated)
    for day in range(4):
        site.advance("1d")
        rig.emulated.balance.load_g += 2000 * (day % 2)  # a refill
        for result in site.api.get("/lab-results").json()["results"]:
            if result["status"] == "queried":
                site.api.post(f"/lab-results/{result['id']}/confirm").raise_for_status()
        assert 1000 * site.status()["tubing_l"] == pytest.approx(rig.motor.pumped_ml, rel=0.01)
    status = site.status()
    assert site.rig.truth["cod_g_l"] == pytest.approx(1.5, rel=0.07)
    assert status["totals"]["gas_total_l"] == pytest.approx(rig.emulated.totals_l["gas_l_d"], rel=0.03)
    assert {status["signals"][name]["quality"] for name in rig.wiring.signals} == {"good"}
    assert active(site) == {"pump_wear"}

    rig.motor.wear(0.0)
    site.advance("3h")
    assert "pump" in active(site)
    assert site.status()["feed_ml_min"] <= 1.05 * status["feed_ml_min"]
    rig.motor.wear(calibrated)
    site.advance("1d")
    assert not {"pump", "pump_wear"} & active(site)
    assert 1000 * site.status()["tubing_l"] == pytest.approx(rig.motor.pumped_ml, rel=0.01)
