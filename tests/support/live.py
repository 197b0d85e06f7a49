"""The daemon in real time, as on hardware: in a thread of the test or as a process. See also `site.py`."""

import asyncio
import json
import random
import subprocess
import threading
import time
import uuid
from contextlib import contextmanager, suppress

import httpx
import tomli_w
from paho.mqtt.client import CallbackAPIVersion, Client

from daemon.config.reading import examples, read_toml
from daemon.config.service import load_service
from daemon.host.runner import running
from daemon.service.tokens import Tokens
from daemon.simulation.broker import free_port
from tests.support.commands import COMMAND
from tests.support.site import merged
from tests.support.waiting import wait_until

STEADY = {"ph": 7.2, "temperature_c": 35.0, "pressure_kpa": 1.5, "gas_l_d": 16.0}


@contextmanager
def held(monkeypatch, owner, method):
    """Calls of the method wait for the end of the block. Yields the list of those that have come."""
    release, calls, original = threading.Event(), [], getattr(owner, method)

    def waiting(*arguments, **options):
        calls.append(arguments)
        release.wait()
        return original(*arguments, **options)

    monkeypatch.setattr(owner, method, waiting)
    try:
        yield calls
    finally:
        release.set()


class FarEnd:
    """A plant on MQTT that reports `readings`, counts what it pumps, and notes when each command came."""

    def __init__(self, broker, prefix, every_s):
        self.readings, self.commands, self.orders = dict(STEADY), [], []
        self._prefix, self._every_s, self._done = prefix, every_s, threading.Event()
        self._order, self._pumped_ml = {"ml_min": 0.0, "expires_at": 0.0}, 0.0
        self._client, subscribed = Client(CallbackAPIVersion.VERSION2), threading.Event()
        self._client.on_connect = lambda client, *_: client.subscribe(f"{prefix}/command")
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = self._hear
        self._client.reconnect_delay_set(0.05, 0.2)
        self._client.connect("127.0.0.1", broker)
        self._client.loop_start()
        wait_until(subscribed.is_set)
        threading.Thread(target=self._report, daemon=True).start()

    @property
    def ml_min(self):
        order = self._order
        return order["ml_min"] if time.time() < order["expires_at"] else 0.0

    def _hear(self, client, userdata, message):
        self._order = json.loads(message.payload)
        self.orders.append((time.time(), self._order))
        self.commands.append((time.time(), self._order["ml_min"]))

    def _report(self):
        noise = random.Random(1)
        while not self._done.wait(self._every_s):
            self._pumped_ml += self.ml_min * self._every_s / 60
            readings = {name: value * noise.gauss(1, 1e-3) for name, value in self.readings.items()}
            state = {"at": time.time(), "readings": readings, "pumped_ml": self._pumped_ml}
            self._client.publish(f"{self._prefix}/state", json.dumps(state | {"ml_min": self.ml_min}))

    def close(self):
        self._done.set()
        self._client.disconnect()
        self._client.loop_stop()


class Live:
    """config/simulated.toml with `tables` on top, and clocks that beat five times a second by default."""

    def __init__(self, folder, broker, report_every_s=0.1, **tables):
        prefix, port = f"test/{uuid.uuid4().hex}", free_port()
        self.path, self.state_dir, self.log = folder / "live.toml", folder / "state", folder / "live.log"
        self.tables = read_toml(examples() / "simulated.toml")
        self.configure(
            control={"update_every": "0.2s", "poll_every": "0.2s"},
            mqtt={"port": broker, "prefix": prefix},
            service={"port": port, "state_dir": "state"},
        )
        self.configure(**tables)
        self.token = Tokens(self.state_dir).create(f"op-{port}", "operator", "test")
        self.url, headers = f"http://127.0.0.1:{port}", {"Authorization": f"Bearer {self.token}"}
        self.api = httpx.Client(
            base_url=f"{self.url}/api/v1", headers=headers, timeout=60, trust_env=False, verify=False
        )
        self.plant = FarEnd(broker, prefix, report_every_s)
        self.process = self.service = self.failure = self._thread = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.api.close()
        self.kill()
        self.stop()
        self.plant.close()

    def configure(self, **tables):
        self.tables = merged(self.tables, tables)
        self.path.write_text(tomli_w.dumps(self.tables))

    def start(self):
        """In a thread, where a test can reach into it."""
        up, self.failure = threading.Event(), None

        async def serve():
            loop, task = asyncio.get_running_loop(), asyncio.current_task()
            self._cancel = lambda: loop.call_soon_threadsafe(task.cancel)
            try:
                async with running(load_service(self.path)) as daemon:
                    self.service = daemon.service
                    up.set()
                    await asyncio.Future()
            except asyncio.CancelledError:
                pass
            except Exception as error:
                self.failure = error
            up.set()

        self._thread = threading.Thread(target=asyncio.run, args=(serve(),), daemon=True)
        self._thread.start()
        wait_until(up.is_set)
        if self.failure:
            raise self.failure
        return self

    def stop(self):
        if self._thread and not self.failure:
            self._cancel()
            self._thread.join(60)
            assert not self._thread.is_alive()
            self._thread = None

    def spawn(self, wait=True, **options):
        """As a process, which appends to the file `log`."""
        with self.log.open("a") as log:
            self.process = subprocess.Popen([*COMMAND, "run", self.path], stdout=log, stderr=log, **options)
        if wait:
            wait_until(self._answers, 300)
        return self

    def _answers(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.api.get(f"{self.url}/healthz")

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def status(self):
        return self.api.get("/status").raise_for_status().json()

    def alarms(self):
        """The message of each active one, by name."""
        return {alarm["name"]: alarm["message"] for alarm in self.status()["alarms"] if alarm["active"]}

    def post_result(self, value, sampled_at, **fields):
        """`sampled_at` is in Unix seconds."""
        when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(sampled_at))
        return self.api.post(
            "/lab-results", json={"sampled_at": when, "value": value, "unit": "g/L", **fields}
        )
