"""Installed outside the checkout, the product runs. Its dependencies are borrowed, so no index is needed."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.manual import python_examples

ROOT = Path(__file__).parents[2]
PYTHON_DAEMON_FILES = ("__init__.py", "_metadata.py", "daemon.py", "pidfile.py")
SOURCE = [
    "daemon",
    "digesterd",
    "drivers",
    "regulator",
    "sim_plant",
    "config",
    "deploy",
    "pyproject.toml",
    "README.md",
]


def run(*words, cwd):
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))
    }
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    shutil.copytree(
        ROOT, copy, ignore=lambda at, names: set(names) - set(SOURCE) if Path(at) == ROOT else ["__pycache__"]
    )
    return copy


def wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        run(*git, *words, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize(("package", "beside_python_daemon"), [(wheel, False), (git_url, True)])
def test_the_demo_and_the_python_interface_run_from(package, beside_python_daemon, source, tmp_path):
    home = tmp_path / "home"
    venv.create(home, symlinks=True)
    installed = next(home.glob("lib/*/site-packages"))
    # A folder that a .pth file names does not have its own .pth files read, so the checkout stays out.
    (installed / "borrowed.pth").write_text(f"{sysconfig.get_path('purelib')}\n{tmp_path / 'system'}")
    flags = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    run(home / "bin/python", "-m", "pip", "install", *flags, package(source), cwd=home)
    shutil.rmtree(source)
    assert (installed / "digesterd/py.typed").exists()
    assert (installed / "daemon/console/plotly.min.js").stat().st_size > 1e6
    assert not any((installed / "daemon" / name).exists() for name in PYTHON_DAEMON_FILES)
    if beside_python_daemon:  # in another folder, which is the harder case
        (tmp_path / "system/daemon").mkdir(parents=True)
        (tmp_path / "system/daemon/__init__.py").write_text("class DaemonContext: ...")
        run(
            home / "bin/python",
            "-c",
            "from digesterd import design; from daemon import DaemonContext",
            cwd=home,
        )
    where = run(
        home / "bin/python", "-c", "import digesterd, daemon.errors as m; print(m.__file__)", cwd=home
    )
    assert str(installed) in where
    (backtesting,) = (script for script in python_examples()[0] if "digesterd.backtest(" in script)
    run(home / "bin/python", "-c", backtesting, cwd=home)
    assert "Summary" in run(home / "bin/digesterd", "demo", "--port=0", "--speed=max", "--days=0.5", cwd=home)
    run(home / "bin/digesterd", "init", cwd=home)
    assert "[pump]" in (home / "digesterd.toml").read_text()
