"""`init` with answers about the reactor, as flags and at a terminal."""

import os
import pty
import tomllib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.config.questions import QUESTIONS
from daemon.config.service import load_service
from daemon.config.setup import Setup
from daemon.hardware.starter import STARTERS
from tests.support.commands import digesterd, refusal, spawned

TANK = {"volume": "0.2 m³", "feed": "0.5 L/h", "feed-cod": "60 g/L", "cod": "3000mg/l"}


def flags(**changes):
    return [f"--{name}={text}" for name, text in (TANK | changes).items() if text]


@pytest.mark.parametrize("pump", STARTERS)
def test_the_answers_become_a_config_with_limits_that_follow_from_them(tmp_path, pump):
    config = tmp_path / "r1.toml"
    more = {"temperature": "131 F", "kind": "CSTR", "samples-per-week": "2"}
    assert digesterd("init", config, "--pump", pump, *flags(**more)).returncode == 0
    loaded = load_service(config)
    context = Setup(loaded).context
    assert (context.volume_l, context.setpoint, context.period_s) == (200, 3, 3.5 * 86400)
    assert (context.min_feed, context.start_feed, context.max_feed) == pytest.approx((0.006, 0.06, 0.12))
    assert (context.model.assumed, context.model.alpha) == (True, 1)
    assert (loaded.control.start_mode, loaded.guards.max_load_g_l_d) == ("manual", 9)
    assert 'start_feed = "0.5 L/h"' in config.read_text()
    assert "trip = [45.0, 59.0]" in config.read_text()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cod": None, "feed": None}, "also give --feed, --cod"),
        ({"volume": "200"}, "--volume: '200' needs one of these units: L, mL"),
        ({"cod": "3,000 mg/L"}, "could be 3000 or 3.000"),
        ({"cod": "3000 g/L"}, "outside 0.005 to 400 g/L"),
        ({"feed-cod": "60 mg/L"}, "more than 60% of the feed's 60 mg/L"),
        ({"feed": "8 m3/h"}, "a retention time of 0.00104 days"),
        ({"kind": "lagoon"}, "is not one of: stirred"),
        ({"lab-delay": "5"}, "is not a duration"),
    ],
)
def test_answers_that_cannot_be_right_are_refused(tmp_path, changes, cause):
    assert cause in refusal("init", tmp_path / "r1.toml", *flags(**changes))
    assert not list(tmp_path.iterdir())


@given(st.sampled_from(list(QUESTIONS)), st.text() | st.from_regex(r"-?[0-9.,e]{1,8} ?(L|g/L|L/d|C|h)?"))
def test_any_typing_is_read_or_refused_with_a_cause(name, text):
    try:
        assert QUESTIONS[name].read(text) is not None
    except ValueError as error:
        assert "convert" not in str(error)  # noqa: PT017


def test_at_a_terminal_it_asks_and_asks_again(tmp_path):
    typed = ["granular", "", "200", "200 L", "20 L/h", "4,5 g/L", "400 mg/L", "", "7", "2d", "modbus"]
    ours, theirs = pty.openpty()
    with spawned("init", tmp_path / "r1.toml", stdin=theirs, stdout=theirs) as process:
        os.close(theirs)
        os.write(ours, "".join(f"{line}\n" for line in typed).encode())
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
        assert process.wait(60) == 0
    os.close(ours)
    assert b"needs one of these units" in shown
    tables = tomllib.loads((tmp_path / "r1.toml").read_text())
    assert (tables["control"]["setpoint"], tables["model"]["feed_cod_g_l"]) == ("400 mg/L", 4.5)
    assert (tables["lab"]["period"], tables["pump"]["driver"]) == ("2d", "modbus")
