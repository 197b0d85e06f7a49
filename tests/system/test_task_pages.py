"""Each `digesterd` and `make` command in the README and its task pages runs, on emulated devices.

`test_tutorial.py` follows the tutorial's blocks in order, and `test_installer.py` runs the installer.
"""

import io
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas
import pytest

from daemon.simulation.loop import EPOCH, Loop
from regulator.settings import HOUR
from tests.support.commands import COMMAND, digesterd
from tests.support.history import Diary
from tests.support.installation import START_ML_MIN, installed

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text("utf-8")
TASK_PAGES = re.findall(r"\((docs/[\w-]+\.md)\)", README.partition("## Use it")[2].partition("\n## ")[0])
SHORT_DEMO = ["--port=0", "--speed=max", "--days=0.05"]
ONE_TEST = ["--numprocesses=0", "tests/daemon/core/test_history.py"]


def commands():
    found = []
    for page in ("README.md", *TASK_PAGES):
        text = (ROOT / page).read_text("utf-8")
        found += re.findall(r"`(?:sudo )?(digesterd (?:demo|\S+ [^`]+)|make [^`]+)`", text)
        if page != "docs/your-own-reactor.md":
            found += re.findall(
                r"^(?: {4}|\$ )?(?:sudo )?((?:digesterd|make) [^#\n]+)", in_blocks(text), re.M
            )
    return sorted({" ".join(line.split()) for line in found})


def in_blocks(text):
    return "\n".join(
        re.findall(r"```(?:sh|console)\n(.*?)```", text, re.DOTALL) + re.findall(r"\n\n {4}.*", text)
    )


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """With the manual's own programme, a journal of two days, and a log beside it."""
    folder = tmp_path_factory.mktemp("plant")
    study = tomllib.loads(
        re.search(r"```toml\n(.*?)```", (ROOT / "docs/study.md").read_text("utf-8"), re.S)[1]
    )
    with Diary.begin(folder / "state", control={"schedule": []}, **study) as diary:
        for hour in range(48):
            diary.step(EPOCH + hour * HOUR, 60 * START_ML_MIN)
    log = {"Date": pandas.date_range("2026-03-13", periods=6), "Feed (L/d)": 1.3, "COD (g/L)": [1.5, 1.6] * 3}
    pandas.DataFrame(log).to_excel(folder / "log.xlsx", index=False)
    with installed("reglo-icc", folder, **study) as plant:
        yield plant.config


def local(word, config, folder):
    """The reader's files are the test's, and whatever is written goes into its folder."""
    if word.endswith(".toml") and config:
        return config
    if word == "log.xlsx":
        return config.with_name(word)
    return folder / Path(word).name if word.startswith("/") else word


def run(words):
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done
    return done.stdout


def test_there_are_commands_to_run():
    assert len(TASK_PAGES) >= 5
    assert {"make demo", "digesterd programme plant.toml"} < set(commands())


@pytest.mark.parametrize("line", commands())
def test_a_command_runs(line, config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    match shlex.split(line):
        case ["make", target]:
            # With this environment's tools: --old-file keeps make from installing, and from linting.
            as_it_is = [f"--old-file={name}" for name in (".venv/.product", ".venv/.dev", "lint")]
            arguments, sign = (SHORT_DEMO, "Summary") if target == "demo" else (ONE_TEST, " passed")
            settings = [f"BIN={Path(sys.executable).parent}", f"ARGS={shlex.join(arguments)}"]
            assert sign in run(["make", *as_it_is, *settings, target])
        case ["digesterd", "demo"]:
            assert "Summary" in run([*COMMAND, "demo", *SHORT_DEMO])
        case ["digesterd", command, *words]:
            if command == "calibrate":
                words += ["--duration", "2s"]
                monkeypatch.setattr("sys.stdin", io.StringIO(f"y\n{START_ML_MIN * 2 / 60}\n"))
            cut_runs_short(monkeypatch)
            existing = None if command == "init" else config
            done = digesterd(command, *(local(word, existing, tmp_path) for word in words))
            assert done.returncode == 0, done
            outputs = [word for word in words if word.endswith((".png", ".html", "phases.xlsx"))]
            assert [name for name in outputs if not (tmp_path / name).exists()] == []
        case _:
            pytest.fail("this test does not know how to run it")


def cut_runs_short(monkeypatch):
    begin = Loop.__init__

    def begin_short(loop, *arguments):
        begin(loop, *arguments)
        loop.steps = min(loop.steps, 100)

    monkeypatch.setattr(Loop, "__init__", begin_short)
