"""Blocking drivers behind the async ports. These use real threads, so they run in real time."""

import asyncio
import threading
import time

import pytest

from daemon.hardware.assemble import Hardware
from drivers.ports import Reading
from drivers.worker import Probe, Worker
from tests.support.hardware import PUMPS, eventually, serving, wired
from tests.support.waiting import wait_until


@pytest.fixture
def rig(tmp_path):
    with wired(PUMPS["longer-bt100-2j"], tmp_path, time.monotonic) as rig:
        yield rig


def served(worker):
    return serving(Hardware(worker, (worker,), (worker,), None))


def test_a_call_that_hangs_times_out_and_the_loop_goes_on(rig):
    freed = threading.Event()
    probe = Probe(["ph"], lambda: freed.wait() and {"ph": Reading(7.0)})
    worker = Worker("the DAQ", 0.3, rig.supervisor(), [probe])

    async def scenario():
        async with served(worker):
            try:
                assert await worker.read() == {"ph": Reading(None, "the DAQ did not answer in time")}
                await eventually(lambda: worker.fault == "the DAQ is not answering")
                await worker.command(0.0, 60)
                assert await worker.read() == {"ph": Reading(None, "the DAQ is not answering")}
            finally:
                freed.set()
            await eventually(lambda: worker.fault is None)
            assert await worker.read() == {"ph": Reading(7.0)}

    asyncio.run(scenario())


def test_an_order_expires_while_the_event_loop_is_stuck(rig):
    worker = Worker("the pump", 5, rig.supervisor())

    async def scenario():
        async with served(worker):
            await worker.command(3.0, 1.0)
            await eventually(lambda: rig.motor.pumped_ml)
            wait_until(lambda: rig.motor.speed == 0)  # blocks the loop

    asyncio.run(scenario())


def test_a_stop_does_not_queue_behind_the_sensors(rig):
    began, seen = threading.Event(), []
    ordered = threading.Event()

    def slow():
        began.set()
        ordered.wait()
        seen.append(rig.motor.speed)
        return {}

    worker = Worker("the bus", 30, rig.supervisor(), [Probe([], slow)] * 3)

    async def scenario():
        async with served(worker):
            await worker.command(3.0, 60)
            await eventually(lambda: rig.motor.speed)
            reading = asyncio.create_task(worker.read())
            await eventually(began.is_set)
            await worker.command(0.0, 60)
            ordered.set()
            await reading

    asyncio.run(scenario())
    assert seen == [50, 0, 0]


def test_cancelling_stops_the_pump(rig):
    worker = Worker("the pump", 5, rig.supervisor())

    async def scenario():
        async with served(worker):
            await worker.command(3.0, 60)
            await eventually(lambda: rig.motor.speed)
        assert rig.motor.speed == 0

    asyncio.run(scenario())


def test_a_bug_in_a_driver_is_a_fault_and_a_stop(rig):
    worker = Worker("the pump", 5, rig.supervisor(), [Probe(["ph"], lambda: 1 / 0)])
    rig.pump.run = lambda *_: rig.motor.turn(50) or 1 / 0

    async def scenario():
        async with served(worker):
            assert "division by zero" in (await worker.read())["ph"].fault
            await worker.command(3.0, 60)
            await eventually(lambda: "division by zero" in (worker.fault or "") and rig.motor.speed == 0)

    asyncio.run(scenario())


@pytest.mark.parametrize(("speed", "words"), [(0, "stopped by itself"), (90, "found at speed 90")])
def test_a_pump_changed_at_its_keypad_is_stopped_until_the_next_order(tmp_path, speed, words):
    with wired(PUMPS["longer-bt100-2j"], tmp_path) as rig:
        supervisor = rig.supervisor()
        rig.feed(supervisor, 3.0, 1)
        rig.motor.turn(speed)
        rig.emulated.pump.tenths = 900
        rig.pass_time(supervisor, 60)
        assert words in supervisor.fault
        assert rig.motor.speed == 0
        rig.feed(supervisor, 3.0, 1)
        assert (supervisor.fault, rig.motor.speed) == (None, pytest.approx(50, abs=0.5))
