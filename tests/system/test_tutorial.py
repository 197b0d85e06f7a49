"""The commands of docs/your-own-reactor.md, in their order, against the emulated devices."""

import os
import re
import shlex
import subprocess
from contextlib import ExitStack, suppress

import httpx
import pytest

from daemon.simulation import config_runs, matching
from daemon.simulation.broker import free_port
from tests.support.commands import COMMAND, digesterd, spawned
from tests.support.reference import DOCS
from tests.support.waiting import wait_until

START_ML_MIN = 2 / 1.44


def commands():
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / "your-own-reactor.md").read_text("utf-8"), re.DOTALL)
    return "".join(blocks).replace("\\\n", "").splitlines()


class Reader:
    """Types each command. Only the waits are shortened, and the port is a free one."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.port = folder, stack, free_port()
        self.variables, self.said = {}, {}

    def type(self, line):
        line = line.replace(":8080", f":{self.port}").replace("5min", "3s")
        words = shlex.split(line.replace("$CONFIG", self.variables.get("CONFIG", "")))
        match words:
            case ["export", *_]:
                name = words[1].partition("=")[0]
                self.variables[name] = self.shell(f'{line}; printf %s "${name}"')
            case ["digesterd", "plant", *_]:
                self.stack.enter_context(spawned(*words[1:]))
                copy = self.folder / "r1-rehearsal/config.toml"
                wait_until(copy.exists)
                text = copy.read_text().replace("[service]", f"[service]\nport = {self.port}")
                copy.write_text(text.replace("[control]", '[control]\nhandover = "0s"'))
            case ["digesterd", "run", *_, "&"]:
                self.stack.enter_context(spawned(*words[1:-1]))
                wait_until(self.status)
            case ["digesterd", "calibrate", *_]:
                self.said["calibrate"] = self.shell(line, typed=f"y\n{START_ML_MIN * 3 / 60:.4f}\n")
            case ["digesterd", command, *_]:
                done = digesterd(*words[1:])
                assert done.returncode == 0, done
                self.said[command] = " ".join(done.stdout.split())
            case _:
                self.said.setdefault("before", []).append(self.status())
                self.shell(line)

    def shell(self, line, typed=""):
        script = f'digesterd() {{ {shlex.join(COMMAND)} "$@"; }}; {line}'
        environment = os.environ | self.variables | {"no_proxy": "127.0.0.1"}
        done = subprocess.run(
            ["bash", "-ec", script], input=typed, env=environment, text=True, capture_output=True
        )
        assert done.returncode == 0, done
        return done.stdout

    def get(self, path):
        headers = {"Authorization": f"Bearer {self.variables['TOKEN']}"}
        return httpx.get(
            f"http://127.0.0.1:{self.port}/api/v1{path}", headers=headers, trust_env=False
        ).json()

    def status(self):
        with suppress(httpx.TransportError):
            return self.get("/status")


@pytest.mark.slow
def test_the_tutorial_leads_from_nothing_to_automatic_control(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(DOCS.parent))
    monkeypatch.setattr(matching, "VARIANTS", matching.VARIANTS[-2:])
    monkeypatch.setattr(config_runs, "_DAYS", (20, 20))
    with ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        for line in commands():
            reader.type(line)
        status, audit = reader.status(), reader.get("/audit")["entries"]
    said = reader.said
    assert said["simulate"].startswith("Verdict - Automatic control is worth it")
    assert "Twice as many samples would" in said["simulate"]
    assert (tmp_path / "r1.png").read_bytes().startswith(b"\x89PNG")
    assert "temperature_c 3" in said["check"]
    assert "Stored in" in said["calibrate"]
    in_manual = [(each["mode"], each["feed_ml_min"]) for each in said["before"]]
    assert in_manual == [("manual", pytest.approx(START_ML_MIN))] * 2
    assert (status["mode"], status["feed_ml_min"] < 0.9 * START_ML_MIN) == ("automatic", True)
    assert "model refined" in [entry["subject"] for entry in audit]
