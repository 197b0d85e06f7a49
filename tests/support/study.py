"""A trial with a programme or with pulses."""

from daemon.config.control import ControlConfig
from daemon.config.programme import Phase
from daemon.config.setup import Setup
from daemon.core import events as e
from regulator.settings import parse_duration
from tests.support.site import merged
from tests.support.trial import Puppet, Trial, reloaded

# Nothing here is about estimators, so the lab is silent and the guard on that is patient.
_QUICK = {
    "plant": {"technician": {"analytes": []}},
    "control": {"update_every": "30min", "poll_every": "30min"},
    "guards": {"lab_grace": "100d"},
}


def phase(name, target, **keys):
    """A number is a load in g COD/L/d."""
    return {"name": name, "target": target if isinstance(target, str) else f"{target} g COD/L/d", **keys}


class StudyTrial(Trial):
    """On a Puppet. `rules` are keys of [programme], and `tables` go on top of the pilot scenario."""

    def __init__(self, *phases, tables=None, **rules):
        self.entries = []
        super().__init__(
            Puppet(), **merged(_QUICK | {"programme": {"phases": phases, **rules}}, tables or {})
        )

    @property
    def programme(self):
        return self.core.state.programme

    def handle(self, event):
        outcome = super().handle(event)
        self.entries += outcome.entries
        return outcome

    def edit(self, *phases):
        return self.order(e.ProgrammeSet, tuple(map(Phase.model_validate, phases)))

    def reconfigure(self, **tables):
        config = ControlConfig.model_validate(merged(self.core.state.configured.config, tables))
        event = e.Configured(self.now, "config", config.model_dump(mode="json"), Setup(config).tune(["load"]))
        self.entries += self.core.reconfigure(event).entries
        return self

    def restart(self, outage):
        """From a checkpoint, after a crash: the pump runs on until its command expires."""
        ml_min, valid_s = self.core.command
        self.rig.order(ml_min, self.rig.elapsed_s + valid_s)
        steps = round(parse_duration(outage) / self._step_s)
        self.rig.advance_to(self.rig.elapsed_s + steps * self._step_s)
        self.run.rows += self.run.rows[-1:] * steps
        self.core, self._counted_ml = reloaded(self.core), self.rig.pumped_ml
        self.handle(e.Started(self.now))
        return self
