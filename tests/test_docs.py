"""The manual keeps up with the product."""

import re
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

import pytest
import typer.main

from daemon.cli.main import app
from daemon.simulation.scenario import built_in
from sim_plant.scenario import FaultKind
from tests.support.reference import DOCS, pages

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def test_the_key_references_are_complete_and_current():
    for path, text in pages().items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m tests.support.reference"


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_readme_leads_to_every_page_and_names_every_command():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []
    assert [name for name in typer.main.get_command(app).commands if f"`{name}`" not in readme] == []


def test_every_route_is_in_the_api_page(site):
    text = (DOCS / "api.md").read_text(encoding="utf-8")
    paths = site.api.get(f"{site.url}/openapi.json").json()["paths"]
    routes = [f"{verb.upper()} {path.removeprefix('/api/v1')}" for path in paths for verb in paths[path]]
    assert [
        route for route in routes if f"`{re.sub('{.*?}', '{}', route)}`" not in re.sub("{.*?}", "{}", text)
    ] == []


def test_every_scenario_and_fault_is_in_the_simulation_page():
    text = (DOCS / "simulation.md").read_text(encoding="utf-8")
    assert [name for name in (*built_in(), *get_args(FaultKind)) if f"`{name}`" not in text] == []


def test_the_contributors_page_names_files_that_exist_and_its_guard_holds_the_feed():
    text = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    assert [path for path in re.findall(r"`(\w+/[\w/.]*)`", text) if not (ROOT / path).exists()] == []
    example = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], example)

    def answer(value, known=True):
        probe = SimpleNamespace(value=value, known=known, at_s=0.0)
        found = example["Cool"]().check(None, SimpleNamespace(signals={"temperature_c": probe}))
        return found.verdict, found.holds

    assert answer(35) == ("fine", False)
    assert answer(25) == ("violated", True)
    assert answer(35, known=False) == ("unknown", False)
