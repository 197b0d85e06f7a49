"""The safety case and the alarm list keep up with the code."""

import inspect
import re
from pathlib import Path

from daemon.config.control import Guards
from daemon.core.catalogue import KINDS
from daemon.core.guarding import bypassable
from regulator import guards
from tests.support.trial import Puppet, Trial

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_every_alarm_is_listed_with_its_priority_and_advice():
    rows = re.findall(r"^\| `(\w+)` \| (high|medium|low) \| .+ \| (.+) \|$", page("alarms.md"), re.MULTILINE)
    assert sorted(rows) == sorted((name, kind.priority, kind.advice) for name, kind in KINDS.items())


def test_every_guard_bypass_and_key_is_listed():
    text = page("alarms.md").replace("`guards.", "`")
    names = [*bypassable(Trial(Puppet()).core.setup), *Guards.model_fields]
    wanted = [
        *(f"| {reason} |" for guard in guards.ALL for reason in guard.reasons),
        *(f"`{name}`" for name in names),
    ]
    assert [each for each in wanted if each not in text] == []


def test_every_hazard_names_files_and_tests_that_exist():
    hazards = page("safety.md").partition("|---|---|---|---|\n")[2].partition("\n\n")[0].splitlines()
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    named = [re.findall(r"`(test_\w+)`", hazard) for hazard in hazards]
    assert min(map(len, named)) > 0
    assert [name for names in named for name in names if f"def {name}(" not in sources] == []
    files = [re.findall(r"`([\w/]+\.py)`", hazard) for hazard in hazards]
    paths = {ROOT / (name if "/" in name else f"regulator/guards/{name}") for row in files for name in row}
    assert min(map(len, files)) > 0
    assert [path for path in paths if not path.exists()] == []
    assert {Path(inspect.getfile(guard)) for guard in guards.ALL} <= paths
