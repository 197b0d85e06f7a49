"""A core that is made of a checkpoint goes on exactly as the one that wrote it."""

from dataclasses import replace

import pytest

from daemon.core import events as e
from regulator.settings import HOUR
from tests.support.trial import HOURLY, Puppet, Trial, reloaded

PHASES = [
    {"name": "Load", "target": "10 g COD/L/d", "duration": "1d"},
    {"name": "Ramp", "target": "2 g/L", "ramp": "1d", "duration": "2d"},
]


@pytest.mark.parametrize("ending", ["runs out", "is skipped"])
def test_a_ramp_starts_from_the_same_estimate_after_a_checkpoint_between_two_updates(ending):
    trial = Trial(Puppet(), control=HOURLY, programme={"phases": PHASES})
    trial.wait("23h")
    core = trial.core
    core.handle(e.Tick(core.now + HOUR - 60, core.command.ml_min * 59))
    core.handle(e.Readings(core.now + 30, {"ph": 7.15, "gas_l_d": 12.0}))
    twin, skipped = reloaded(core), e.PhaseSkipped(core.now, "operator", "Load")
    event = skipped if ending == "is skipped" else e.Tick(core.now + 2 * HOUR, core.command.ml_min * 120)
    assert twin.handle(event) == core.handle(event)
    assert core.state.programme.run.phase.name == "Ramp"
    assert replace(twin.state, first_states={}) == core.state
