"""A config or a scenario with any key set to anything is taken or refused: there is no third outcome.

For a longer run: FUZZ_EXAMPLES=300 pytest -k fuzzing
"""

import copy
import math
import os
from contextlib import suppress
from datetime import UTC

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.config.reading import examples
from daemon.config.service import load_service
from daemon.config.setup import Setup
from daemon.core.core import Core
from daemon.core.events import Configured, Tick
from daemon.errors import Refused
from daemon.journal import codec
from daemon.simulation.loop import EPOCH, Loop
from daemon.simulation.scenario import Scenario, built_in

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 10))
UNITS = ("s", "min", "h", "d", "g/L", "mg/L", "/d", "mL/min", "m3/d", "")
NUMBERS = st.sampled_from([0, 1, -1, 1e-300, 1e-9, 1e9, 1e300, 2**63, math.inf, math.nan]) | st.floats(0, 100)
AMOUNTS = st.builds("{} {}".format, NUMBERS, st.sampled_from(UNITS))
WORDS = st.text(max_size=8) | st.sampled_from(["\0", "../..", "/", "x" * 5000, "pi", "mqtt", "ph"])
PLAIN = NUMBERS | AMOUNTS | WORDS | st.booleans() | st.dates() | st.datetimes(timezones=st.just(UTC))
ANYTHING = st.recursive(
    PLAIN, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2)
)


def places(value, path=()):
    """Every key and list item, with its value."""
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, inner in items:
        yield (*path, key), inner
        yield from places(inner, (*path, key))


def plausible(old):
    """A value of the old one's kind gets past the first check, to those that lie deeper."""
    if isinstance(old, str) and old[:1].isdigit():
        return NUMBERS.map(lambda number: f"{number} {old.lstrip('0123456789. ')}")
    return NUMBERS if isinstance(old, int | float) else ANYTHING


@st.composite
def spoiled(draw, tables):
    tables = copy.deepcopy(tables)
    (*path, key), old = draw(st.sampled_from(list(places(tables))))
    holder = tables
    for step in path:
        holder = holder[step]
    if draw(st.integers(0, 9)) == 9:
        del holder[key]
    else:
        holder[key] = draw(draw(st.sampled_from([plausible(old), plausible(old), ANYTHING])))
    return tomli_w.dumps(tables)


def spelt_out(config):
    """The file with every default written in, so that those keys are spoiled too."""
    setup = Setup(config)
    tables = config.model_dump(mode="json", exclude_none=True)
    if setup.law:
        tables["laws"][setup.law] = setup.law_settings(setup.law).model_dump(mode="json", exclude_none=True)
    tables["model"] = setup.context.model.model_dump(mode="json", exclude_none=True)
    return tables


def use_config(path):
    """As the daemon starts: through the journal, and on to a feed that is a number."""
    config = load_service(path)
    written = codec.encode(Configured(EPOCH, "test", config.split()[0], Setup(config).tune()))
    event = codec.decode_event("Configured", written)
    assert math.isfinite(Core.begin(event).handle(Tick(EPOCH + 600, 0.0)).decision.feed)


def use_scenario(path):
    loop = Loop(Scenario.load(str(path)))
    for _ in range(min(loop.steps, 3)):
        loop.step()


def fuzz(use, tables, path):
    @settings(max_examples=EXAMPLES)
    @given(spoiled(tables))
    def read(text):
        path.write_text(text, encoding="utf-8")
        with suppress(Refused):
            use(path)

    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    use(path)
    read()


@pytest.mark.parametrize("example", sorted(examples().glob("*.toml")), ids=lambda path: path.stem)
def test_a_service_config(example, tmp_path):
    fuzz(use_config, spelt_out(load_service(example)), tmp_path / "plant.toml")


@pytest.mark.parametrize("name", built_in())
def test_a_scenario(name, tmp_path):
    sound = Scenario.load(name)
    plant = sound.script.model_dump(mode="json", exclude_none=True)
    fuzz(use_scenario, spelt_out(sound.config) | {"plant": plant}, tmp_path / "mine.toml")


@given(st.data())
def test_a_config_with_bytes_gone_astray(tmp_path_factory, data):
    sound, path = (examples() / "simulated.toml").read_bytes(), tmp_path_factory.getbasetemp() / "astray.toml"
    at = data.draw(st.integers(0, len(sound)))
    path.write_bytes(
        sound[:at] + data.draw(st.binary(max_size=6)) + sound[at + data.draw(st.integers(0, 30)) :]
    )
    with suppress(Refused):
        assert load_service(path).reactor.volume_l > 0
