"""The installer, below a temporary root. The dependencies are borrowed, so no index is needed."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

INSTALLER = Path(__file__).parents[2] / "deploy/install.sh"
OFFLINE = {
    "PYTHONPATH": sysconfig.get_path("purelib"),
    "PIP_NO_INDEX": "1",
    "PIP_NO_DEPS": "1",
    "PIP_IGNORE_INSTALLED": "1",
    "PIP_NO_BUILD_ISOLATION": "0",  # pip reads this one as the value of "build isolation"
}

pytestmark = pytest.mark.skipif(not shutil.which("systemd-sysusers"), reason="systemd is not installed")


def run(*words):
    return subprocess.run(words, env=os.environ | OFFLINE, cwd="/", capture_output=True, text=True)


@pytest.mark.slow
def test_install_then_a_refused_upgrade_then_an_upgrade(tmp_path):
    root = tmp_path / "a root"
    home, config = root / "opt/digesterd", root / "etc/digesterd/r1.toml"

    def install():
        return run(INSTALLER, "--root", root, "--python", sys.executable)

    done = install()
    assert done.returncode == 0, done.stderr
    assert {path.name for path in root.glob("etc/*/*/*digesterd*")} == {
        "digesterd@.service",
        "digesterd-plant.service",
        "70-digesterd.rules",
    }
    command, first = root / "usr/local/bin/digesterd", (home / "current").resolve()
    assert run(command, "init", config).returncode == 0
    assert run(command, "token", "create", config, "ana").returncode == 0
    kept = {path: path.read_bytes() for path in (config, *root.glob("var/lib/digesterd/r1/*"))}
    assert len(kept) > 1, "the state belongs in /var/lib"

    config.write_text("volume_l = 2,8")
    done = install()
    assert (done.returncode, "r1.toml" in done.stderr) == (2, True)
    assert [(home / "current").resolve()] == list(home.glob("releases/*")) == [first]

    config.write_bytes(kept[config])
    (home / "releases/ancient").mkdir()
    example = INSTALLER.parents[1] / "examples/digesterd-example"
    config.with_name("packages.txt").write_text(example.as_uri())
    shutil.copy(example / "reactor.toml", config.with_name("r2.toml"))
    assert "Upgraded" in install().stdout
    assert set(home.glob("releases/*")) == {first, (home / "current").resolve()}
    assert (home / "previous").resolve() == first != (home / "current").resolve()
    assert {path: path.read_bytes() for path in kept} == kept
    assert "ana" in run(command, "token", "list", config).stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--force"], "unknown option"), (["--python"], "needs a path"), (["--python", "false"], "not Python")],
)
def test_it_refuses_before_it_touches_anything(tmp_path, words, cause):
    done = run(INSTALLER, "--root", tmp_path, *words)
    assert (done.returncode, cause in done.stderr, list(tmp_path.iterdir())) == (2, True, [])
