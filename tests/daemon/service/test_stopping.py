"""A stop waits for nothing. Each test holds the obstacle in place until the pump has stopped."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from daemon.config.wiring import Wiring
from daemon.host import web
from daemon.journal.reader import Reader
from daemon.journal.writer import Journal
from daemon.service.service import Service
from daemon.simulation.emulated_devices import EmulatedDevices
from regulator.laws.regulator import Regulator
from tests.support.broker import run_broker
from tests.support.hardware import PUMPS
from tests.support.live import Live, held
from tests.support.waiting import wait_until

HOURLY = {
    "update_every": "1h",
    "law_deadline": "1h",
}  # so that no update, and no expiry, does the stop's work


@pytest.fixture
def feeding(broker, tmp_path):
    with Live(tmp_path, broker, control=HOURLY | {"poll_every": "1h"}) as live:
        live.start()
        wait_until(lambda: live.plant.ml_min > 0)
        yield live


@pytest.mark.parametrize("obstacle", [(Regulator, "propose"), (Journal, "flush")], ids=["solve", "disk"])
def test_a_stop_overtakes_whatever_the_control_thread_is_doing(feeding, monkeypatch, obstacle):
    with ThreadPoolExecutor() as pool, held(monkeypatch, *obstacle) as calls:
        posting = pool.submit(feeding.post_result, 1.2, time.time() - 3600)
        wait_until(lambda: calls)
        stopping = pool.submit(feeding.api.post, "/stop")
        wait_until(lambda: feeding.plant.ml_min == 0)
        heard = len(feeding.plant.commands)
    assert (posting.result().status_code, stopping.result().status_code) == (201, 200)
    wait_until(lambda: len(feeding.plant.commands) >= heard + 2)
    assert {ml_min for _, ml_min in feeding.plant.commands[heard:]} == {0}, "the overtaken result fed again"


def test_a_stop_is_answered_while_exports_and_lists_take_every_thread(feeding, monkeypatch):
    with ThreadPoolExecutor(12) as pool, held(monkeypatch, Reader, "__init__") as calls:
        exports = [pool.submit(feeding.api.get, route) for route in ("/export", "/lab-results") * 6]
        wait_until(lambda: len(calls) > web.READER_THREADS)
        assert feeding.api.post("/stop").status_code == 200
        wait_until(lambda: feeding.plant.ml_min == 0)
    assert {export.result().status_code for export in exports} == {200}


def test_silent_connections_cannot_shut_out_a_stop(feeding, monkeypatch):
    monkeypatch.setattr(web, "MAX_CONNECTIONS", 20)
    address = ("127.0.0.1", feeding.api.base_url.port)
    with ExitStack() as stack:
        silent = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(40)]
        assert feeding.api.post("/stop").status_code == 200
        assert silent[0].recv(1) == b""


def test_a_serial_pump_is_stopped_while_the_sensors_broker_is_down(tmp_path):
    tables = PUMPS["reglo-icc"]
    with (
        EmulatedDevices(Wiring.model_validate(tables), tmp_path, time.monotonic) as emulated,
        ExitStack() as stack,
    ):
        with run_broker() as port:
            live = stack.enter_context(
                Live(tmp_path, port, control=HOURLY, **emulated.rewired(tables))
            ).start()
            wait_until(lambda: emulated.motor.ml_min > 0)
        assert live.api.post("/stop").status_code == 200
        wait_until(lambda: emulated.motor.ml_min == 0)


def test_a_pump_behind_a_dead_broker_gets_the_stop_and_no_older_order_when_it_returns(tmp_path):
    with ExitStack() as stack:
        with run_broker() as port:
            live = stack.enter_context(Live(tmp_path, port)).start()
            wait_until(lambda: live.plant.ml_min > 0)
        assert "broker" in wait_until(lambda: live.alarms().get("pump"))
        assert live.api.post("/stop").json()["feed_after_ml_min"] == 0
        wait_until(lambda: live.plant.ml_min == 0)  # its last order ran out
        heard = len(live.plant.commands)
        with run_broker(port):
            wait_until(lambda: len(live.plant.commands) > heard + 2)
        assert {ml_min for _, ml_min in live.plant.commands[heard:]} == {0}


def test_a_request_under_way_at_shutdown_is_kept_but_does_not_restart_the_pump(feeding, monkeypatch):
    with ThreadPoolExecutor() as pool, held(monkeypatch, Regulator, "propose") as calls:
        posting = pool.submit(feeding.post_result, 1.2, time.time() - 3600)
        wait_until(lambda: calls)
        orders = []
        monkeypatch.setattr(feeding.service._hardware.feeder, "command", lambda *order: orders.append(order))
        ending = pool.submit(feeding.stop)
        wait_until(lambda: feeding.plant.ml_min == 0)
    ending.result()
    assert (posting.result().status_code, orders) == (201, [])


def test_a_bug_in_the_loop_ends_the_daemon_with_the_pump_stopped(broker, tmp_path, monkeypatch):
    with Live(tmp_path, broker, control=HOURLY) as live:
        live.start()
        wait_until(lambda: live.plant.ml_min > 0)
        monkeypatch.setattr(Service, "_read", lambda _: 1 / 0)
        wait_until(lambda: live.plant.ml_min == 0 and live.failure)
