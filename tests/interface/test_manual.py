"""The examples in docs/python.md run, and the page names all that the package offers."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import digesterd
from tests.support.manual import PYTHON_PAGE, python_examples

pytestmark = pytest.mark.slow

SCRIPTS, TESTS = python_examples()


@pytest.mark.parametrize("script", SCRIPTS, ids=range(len(SCRIPTS)))
def test_an_example_runs(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(script, {"__name__": "__main__"})


def test_the_example_tests_pass(tmp_path):
    (tmp_path / "test_example.py").write_text(TESTS)
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "-W", "error", tmp_path]
    done = subprocess.run(command, cwd=Path(digesterd.__file__).parents[1], capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout


def test_every_name_can_be_imported_is_typed_and_is_on_the_page():
    source = ast.parse(Path(digesterd.__file__).read_text())
    typed = {node.asname for node in ast.walk(source) if isinstance(node, ast.alias) and node.asname}
    assert typed == set(digesterd.__all__) >= {"simulate", "backtest", "design", "Client", "Law", "Pump"}
    assert all(getattr(digesterd, name).__name__ == name for name in typed)
    methods = {name for name in vars(digesterd.Client) if not name.startswith("_")} - {"close"}
    named = set(re.findall(r"`(?:digesterd\.)?(\w+)", PYTHON_PAGE.read_text()))
    assert (typed | methods) - named == set()
