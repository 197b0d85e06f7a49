"""The daemon's end of the MQTT link, against a real broker. The test plays the plant."""

import asyncio
import json
import time

import pytest

from daemon.hardware.assemble import Hardware
from drivers.mqtt.connection import Broker
from drivers.mqtt.gateway import Gateway
from sim_plant.link import GatewayLink
from tests.support.broker import run_broker
from tests.support.hardware import eventually, serving
from tests.support.mqtt import far_end, near_end


@pytest.fixture
def linked(broker, prefix):
    """Runs `act(plant, far)` once the two ends hear each other."""

    def run(act, **options):
        async def main():
            plant, served = near_end(broker, prefix, **options)
            async with far_end(broker, prefix) as far, served:
                await far.until_read(plant)
                await act(plant, far)

        asyncio.run(main())

    return run


def test_a_command_carries_its_expiry_and_leaving_is_a_stop(broker, prefix):
    async def main():
        plant, served = near_end(broker, prefix)
        async with far_end(broker, prefix) as far:
            async with served:
                await plant.command(0.9, 180)
                await far.until_read(plant)
                command = await far.hear(lambda command: command["ml_min"])
                assert command["expires_at"] == pytest.approx(time.time() + 180, abs=30)
            assert (await far.hear())["ml_min"] == 0

    asyncio.run(main())


def test_subscriptions_return_after_the_broker_restarts(prefix):
    async def main():
        with run_broker() as port:
            plant, served = near_end(port, prefix)
            await served.__aenter__()
            async with far_end(port, prefix) as far:
                await far.until_read(plant, pumped_ml=10)
        await eventually(lambda: "no connection" in (plant.fault or ""))
        await plant.command(2.0, 180)
        await plant.command(0.0, 180)
        with run_broker(port):
            async with far_end(port, prefix) as far:
                await far.until_read(plant, pumped_ml=10.5)
                assert (plant.fault, plant.take_delivered_ml()) == (None, 0.5)
                await served.__aexit__(None, None, None)
                assert (await far.hear())["ml_min"] == 0, "an order that was replaced came late"

    asyncio.run(main())


def test_a_silent_link_is_noticed_from_the_age_of_its_data(linked, monkeypatch):
    async def act(plant, far):
        assert plant.fault is None
        monkeypatch.setattr("drivers.mqtt.gateway_state.SILENCE_S", 0.3)
        await eventually(lambda: "silent" in (plant.fault or ""))
        monkeypatch.undo()
        await far.until_read(plant)
        assert plant.fault is None

    linked(act)


def test_a_retained_reading_is_not_fresh(broker, prefix):
    async def main():
        plant, served = near_end(broker, prefix)
        async with far_end(broker, prefix) as far:
            await far.report(readings={"ph": 7.0}, retain=True)
            async with served:
                assert await far.until_read(plant) == {}
                await far.send("state", b"", retain=True)
                assert await far.until_read(plant) == {}

    asyncio.run(main())


@pytest.mark.parametrize("age_s", [3600, 20, -3600], ids=["queued", "overtaken", "from the future"])
def test_an_old_reading_is_not_fresh_and_its_volume_is_not_counted_twice(linked, age_s):
    async def act(plant, far):
        await far.until_read(plant, pumped_ml=0.5)
        await far.report(age_s, readings={"ph": 7.0}, pumped_ml=0.1)
        assert await far.until_read(plant, pumped_ml=0.75) == {}
        assert plant.take_delivered_ml() == 0.75

    linked(act)


def test_the_plant_obeys_no_retained_command(broker, prefix):
    def order(ml_min):
        return json.dumps({"ml_min": ml_min, "expires_at": time.time() + 600})

    async def main():
        link = GatewayLink(Broker("127.0.0.1", broker), prefix)
        async with far_end(broker, prefix) as far:
            await far.send("command", order(4.0), retain=True)
            async with serving(Hardware(None, (), (link,), None)):
                await link.connected.wait()
                await far.send("command", order(0.5))
                assert (await link.hear(60)).ml_min == 0.5

    asyncio.run(main())


@pytest.mark.parametrize(("valid_s", "first"), [(180, 4.0), (1e-6, 0)])
def test_an_order_from_while_the_link_was_down_is_sent_only_if_it_still_stands(
    broker, prefix, valid_s, first
):
    async def main():
        plant, served = near_end(broker, prefix)
        await plant.command(4.0, valid_s)
        async with far_end(broker, prefix) as far, served:
            await far.until_read(plant)
            await plant.command(0.5, 180)
            assert (await far.hear())["ml_min"] == first

    asyncio.run(main())


def test_a_stray_total_is_a_fault_and_is_not_booked(broker, prefix):
    async def main():
        plant, served = near_end(broker, prefix)
        async with far_end(broker, prefix) as far, served:
            for pumped_ml in (48_000, 0, None, 48_000.5):
                await far.until_read(plant, pumped_ml=pumped_ml)
            assert plant.take_delivered_ml() == 0.5
            assert "from 48000 to 0 mL" in plant.fault

    asyncio.run(main())


def test_a_link_for_signals_alone_orders_nothing(linked):
    async def act(plant, far):
        await far.send("command", '"the first"')
        assert await far.hear() == "the first"

    linked(act, feeds=False)


@pytest.mark.parametrize(
    ("state", "words"), [({"at": 5}, "not steadily"), ({"pumped_ml": None}, "pumped_ml")]
)
def test_a_gateway_that_cannot_be_used_is_told_why_and_gets_no_feed(
    broker, prefix, monkeypatch, state, words
):
    monkeypatch.setattr("drivers.mqtt.gateway_state.SILENCE_S", 0.3)

    async def main():
        plant, served = near_end(broker, prefix)
        await plant.command(0.9, 180)
        async with far_end(broker, prefix) as far, served, asyncio.timeout(60):
            while words not in (plant.fault or ""):
                await far.report(**state)
                await asyncio.sleep(0.02)
            await plant.command(0.9, 180)
            assert (await far.hear())["ml_min"] == 0

    asyncio.run(main())


def test_a_gateway_with_a_slow_clock_is_heard_and_its_orders_expire_by_that_clock(
    broker, prefix, monkeypatch
):
    monkeypatch.setattr("drivers.mqtt.gateway_clock._STEADY_FOR_S", 0.2)

    async def main():
        plant, served = near_end(broker, prefix)
        async with far_end(broker, prefix) as far, served:
            await far.until_read(plant, age_s=4000)
            await plant.command(0.9, 180)
            assert (await far.hear())["expires_at"] == pytest.approx(time.time() - 4000 + 180, abs=30)

    asyncio.run(main())


def test_two_daemons_on_one_prefix_both_say_so_and_neither_feeds(broker, prefix):
    async def main():
        (one, serving_one), (two, serving_two) = near_end(broker, prefix), near_end(broker, prefix)
        async with far_end(broker, prefix) as far, serving_one, serving_two:
            for plant in (one, two):
                await far.until_read(plant)
            await asyncio.gather(one.command(0.9, 180), two.command(2.0, 180))
            await eventually(lambda: all("another daemon" in (plant.fault or "") for plant in (one, two)))
            await one.command(0.9, 180)
            await far.send("command", '{"ml_min": 0, "id": "last"}')
            heard = [await far.hear() for _ in range(5)]
            assert [command["ml_min"] for command in heard[2:]] == [0, 0, 0]

    asyncio.run(main())


def test_two_gateways_that_agree_in_all_else_are_told_apart_by_name_and_get_a_stop(broker, prefix):
    async def main():
        plant, served = near_end(broker, prefix)
        links = [GatewayLink(Broker("127.0.0.1", broker), prefix) for _ in range(2)]
        async with served, serving(Hardware(None, (), links, None)), asyncio.timeout(60):
            await plant.command(0.9, 180)
            while "two gateways" not in (plant.fault or ""):
                for link in links:
                    await link.report({"at": time.time(), "pumped_ml": 0, "ml_min": 0.9})
                    await asyncio.sleep(0.02)
            while (await links[0].hear(60)).ml_min:
                pass

    asyncio.run(main())


def test_it_can_be_cancelled_at_any_moment(broker, prefix):
    async def main():
        for turns in range(60):
            task = asyncio.create_task(Gateway(Broker("127.0.0.1", broker), prefix, ()).serve())
            for _ in range(turns):
                await asyncio.sleep(0 if turns % 2 else 1e-4)
            task.cancel()
            await asyncio.wait([task], timeout=30)
            assert task.cancelled()

    asyncio.run(main())


def test_a_plant_that_missed_its_order_is_reminded(linked):
    async def act(plant, far):
        await plant.command(1.5, 600)
        first = await far.hear(lambda command: command["ml_min"])
        await far.report(ml_min=0)
        again = await far.hear()
        assert (again["ml_min"], again["expires_at"]) == (1.5, pytest.approx(first["expires_at"], abs=1))

    linked(act)
