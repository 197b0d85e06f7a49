"""Every way of stopping a pump that is behind MQTT, against a real broker."""

import asyncio
import signal

import pytest
import tomli_w

from daemon.config.reading import examples, read_toml
from daemon.config.service import load_service
from daemon.host.runner import running
from tests.support.commands import digesterd, spawned
from tests.support.mqtt import far_end, reporting
from tests.support.site import merged


@pytest.fixture
def config(broker, prefix, tmp_path):
    changes = {"mqtt": {"port": broker, "prefix": prefix}, "service": {"port": 0}}
    path = tmp_path / "reactor.toml"
    path.write_text(tomli_w.dumps(merged(read_toml(examples() / "simulated.toml"), changes)))
    return path


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_the_end_of_the_daemon_is_a_stop(broker, prefix, config, ending):
    async def main():
        async with far_end(broker, prefix) as far:
            with spawned("run", config) as daemon:
                async with reporting(far):
                    await far.hear(lambda command: command["ml_min"])
                daemon.send_signal(ending)
                assert (await far.hear())["ml_min"] == 0

    asyncio.run(main())


def test_check_and_safe_stop_need_the_plant_to_answer(broker, prefix, config, monkeypatch):
    with spawned("plant", "pilot", "--broker", f"127.0.0.1:{broker}", "--prefix", prefix):
        monkeypatch.setattr("daemon.hardware.mqtt._WAIT_S", 60)
        done = digesterd("check", config)
        assert (done.returncode, "the plant is heard" in done.stdout) == (0, True), done.stdout
        assert digesterd("safe-stop", config).returncode == 0
    monkeypatch.setattr("daemon.hardware.safe_stop._MQTT_TIMEOUT_S", 0.5)
    assert digesterd("safe-stop", config).returncode == 1


def test_a_pump_that_ignores_a_stop_is_told_again_and_nothing_calls_it_stopped(
    broker, prefix, config, monkeypatch
):
    monkeypatch.setattr("drivers.mqtt.gateway_state._LAG_S", 0.1)
    monkeypatch.setattr("drivers.mqtt.gateway._REPEAT_STOP_S", 0.1)
    monkeypatch.setattr("daemon.hardware.safe_stop._MQTT_TIMEOUT_S", 0.5)

    async def state_becomes(daemon, wanted):
        while (await daemon.status.get()).state != wanted:
            await asyncio.sleep(0.02)

    async def main():
        async with far_end(broker, prefix) as far, asyncio.timeout(120):
            async with running(load_service(config)) as daemon:
                async with reporting(far, ml_min=0.9):
                    await far.hear(lambda command: command["ml_min"])
                    await daemon.service.stop_feed("a test")
                    for _ in range(5):
                        await far.hear(lambda command: not command["ml_min"])
                    await state_becomes(daemon, "stopping")
                    await daemon.service.stop_feed("a test")
                    assert "told to stop" in daemon.service.recorder.core.state.troubles["pump"]
                async with reporting(far):
                    await state_becomes(daemon, "stopped")
            async with reporting(far, ml_min=0.9):
                checked = await asyncio.to_thread(digesterd, "check", config)
                assert (checked.returncode, "told to stop, but runs at 0.9" in checked.stdout) == (1, True)
                assert (await asyncio.to_thread(digesterd, "safe-stop", config)).returncode == 1

    asyncio.run(main())
