"""Logins, certificates and client ids, against a mosquitto that asks for them."""

import asyncio
import os
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import tomli_w

from daemon.config.reading import examples, read_toml
from daemon.config.service import load_service
from daemon.errors import Refused
from daemon.hardware.mqtt import broker_of, mqtt_gateway, probe_gateway
from daemon.hardware.safe_stop import safe_stop
from drivers.mqtt.connection import Connection
from sim_plant.link import GatewayLink
from tests.support.broker import MOSQUITTO, run_broker
from tests.support.hardware import eventually
from tests.support.site import merged

pytestmark = pytest.mark.skipif(
    not (MOSQUITTO and shutil.which("openssl")), reason="needs mosquitto, openssl"
)

TLS = {"tls": True, "ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "client.key"}
ACCESS = "user viewer\ntopic read #\nuser daemon\ntopic readwrite #\n"
ACCESS += "user writer\ntopic write #\ntopic read +/state\ntopic read +/+/state\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("access")
    new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    (folder / "passwords").touch(0o600)
    for command in (
        f"{new} -subj /CN=ca -keyout ca.key -out ca.pem -addext keyUsage=keyCertSign",
        f"{new} -subj /CN=stranger -keyout stranger.key -out stranger.pem",
        f"{new} -subj /CN=b -keyout broker.key -out broker.pem {signed} -addext subjectAltName=IP:127.0.0.1",
        f"{new} -subj /CN=client -keyout client.key -out client.pem {signed}",
        "mosquitto_passwd -b passwords daemon secret",
        "mosquitto_passwd -b passwords viewer secret",
        "mosquitto_passwd -b passwords writer secret",
    ):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    (folder / "access").write_text(ACCESS)
    return folder


@pytest.fixture(scope="module")
def ports(folder):
    files = f"cafile {folder}/ca.pem\ncertfile {folder}/broker.pem\nkeyfile {folder}/broker.key"
    with (
        run_broker(settings=f"{files}\nrequire_certificate true\nallow_anonymous true") as tls,
        run_broker(settings=f"password_file {folder}/passwords\nacl_file {folder}/access") as login,
    ):
        yield {"tls": tls, "login": login}


def config_with(folder, port, **mqtt):
    table = {key: value for key, value in mqtt.items() if value is not None} | {"port": port}
    path = folder / "reactor.toml"
    path.write_text(tomli_w.dumps(merged(read_toml(examples() / "simulated.toml"), {"mqtt": table})))
    return path


def sockets():
    return sum("socket" in os.path.realpath(path) for path in Path("/proc/self/fd").iterdir())


@pytest.mark.parametrize(
    ("kind", "mqtt", "words"),
    [
        ("login", {}, "refused the login"),
        ("login", {"username": "daemon", "password": "wrong"}, "refused the login"),
        ("login", {"tls": True}, "not speak TLS"),
        ("tls", {}, "may need mqtt.tls"),
        ("tls", TLS | {"ca_file": "stranger.pem"}, "not trusted"),
        ("tls", TLS | {"host": "localhost"}, "another name"),
        ("tls", TLS | {"cert_file": None, "key_file": None}, "client certificate"),
        ("tls", TLS | {"cert_file": "stranger.pem", "key_file": "stranger.key"}, "cert"),
        ("tls", TLS | {"ca_file": "absent.pem"}, "mqtt.ca_file: cannot read"),
        ("tls", TLS | {"ca_file": "access"}, "holds no PEM certificate"),
        ("tls", TLS | {"key_file": "stranger.key"}, "certificate and its key"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_no_socket_open(folder, ports, monkeypatch, kind, mqtt, words):
    monkeypatch.setattr("drivers.mqtt.connection._RETRY_S", (600, 600))
    connection = Connection(broker_of(load_service(config_with(folder, ports[kind], **mqtt)).mqtt))

    async def main():
        before, serving = sockets(), asyncio.create_task(connection.serve())
        assert words in await eventually(lambda: connection.fault)
        await eventually(lambda: sockets() <= before, 5)
        serving.cancel()

    asyncio.run(main())


async def with_a_gateway(table, act):
    """A gateway whose pump stands still."""
    link = GatewayLink(broker_of(table, "-gateway"), table.prefix)

    async def report():
        for at in range(10_000):
            await link.report({"at": began + at / 1000, "pumped_ml": 0, "ml_min": 0, "readings": readings})
            await asyncio.sleep(0.05)

    began, readings = time.time(), dict.fromkeys(["ph", "temperature_c", "pressure_kpa", "gas_l_d"], 7)
    tasks = [asyncio.create_task(job) for job in (link.serve(), report())]
    try:
        return await act
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)


def test_safe_stop_gets_in_with_a_client_certificate_and_id(folder, ports):
    path = config_with(folder, ports["tls"], client_id="r1", **TLS)
    outcome = asyncio.run(with_a_gateway(load_service(path).mqtt, asyncio.to_thread(safe_stop, path)))
    assert outcome.confirmed, outcome.message


@pytest.mark.parametrize(("user", "notes"), [("daemon", 0), ("viewer", 1), ("writer", 1)])
def test_check_notes_a_user_whose_orders_do_not_come_back(folder, ports, monkeypatch, user, notes):
    monkeypatch.setattr("daemon.hardware.mqtt._WATCH_S", 0.5)
    gateway = load_service(config_with(folder, ports["login"], username="daemon", password="secret")).mqtt
    config = load_service(config_with(folder, ports["login"], username=user, password="secret"))
    found = asyncio.run(with_a_gateway(gateway, probe_gateway(mqtt_gateway(config), config)))
    assert [verdict for *_, verdict in found.lines] == ["ok", *["note"] * notes, "ok"]
    assert found.lines[-1][1] == "answers, and is stopped"


def test_two_clients_with_one_id_are_told_so(folder, ports):
    broker = broker_of(load_service(config_with(folder, ports["tls"], client_id="twin", **TLS)).mqtt)

    async def main():
        twins = Connection(broker), Connection(broker)
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(twin.serve()) for twin in twins]
            await eventually(lambda: any("same mqtt.client_id" in (twin.fault or "") for twin in twins))
            for task in tasks:
                task.cancel()

    asyncio.run(main())


def test_a_certificate_without_tls_is_refused(folder):
    with pytest.raises(Refused, match="needs tls = true"):
        load_service(config_with(folder, 1883, ca_file="ca.pem"))
