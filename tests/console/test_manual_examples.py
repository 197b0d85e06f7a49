"""The manual gives only options that exist, and its example of a study can be run."""

import re

import typer.main

from daemon.cli.main import app
from tests.support.commands import digesterd
from tests.support.reference import DOCS

INIT = "init plant.toml --pump modbus --volume 20L --feed 2L/d --feed-cod 30g/L --cod 2000mg/L --no-ask"
COMMAND = re.compile(r"(?:^(?: {4}|\$ )?|`|\$\()(?:sudo )?digesterd ([^`\n)]+)", re.MULTILINE)


def test_every_option_in_the_manual_is_one_of_its_command():
    known, unknown, seen = typer.main.get_command(app), [], 0
    for page in (DOCS.parent / "README.md", *DOCS.rglob("*.md")):
        for line in COMMAND.findall(page.read_text("utf-8").replace("\\\n", "")):
            command, words = known, line.partition(" # ")[0].split()
            while words and words[0] in getattr(command, "commands", {}):
                command = command.commands[words.pop(0)]
            if command is not known:  # or it is a sentence that begins with the name
                options = {"--help"}.union(*(each.opts + each.secondary_opts for each in command.params))
                unknown += [(page.name, w) for w in words if re.match(r"--?[a-z]", w) and w not in options]
                seen += 1
    assert (unknown, seen > 50) == ([], True)


def test_the_example_programme_fits_the_tutorials_reactor(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert digesterd(*INIT.split()).returncode == 0
    phases = re.search(r"```toml\n(.*?)```", (DOCS / "study.md").read_text("utf-8"), re.DOTALL)[1]
    with (tmp_path / "plant.toml").open("a", encoding="utf-8") as config:
        config.write(f"\n{phases}")
    done = digesterd("programme", "plant.toml")
    assert done.returncode == 0, done.stderr
    assert "Highest load" in done.stdout
