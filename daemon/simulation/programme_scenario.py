"""`simulate CONFIG` for a config with a programme: its phases, on an ADM1 reactor that is fed alike."""

import math

from daemon.config.control import ControlConfig
from daemon.config.setup import Setup
from daemon.core.labbook import LabBook
from daemon.core.planning import plan
from daemon.errors import Refused
from daemon.simulation.scenario import Scenario
from regulator.models.digester import DigesterModel

_STEP = "10min"
_TIME_TO_SPARE = 1.3  # times the programme's likely length
_LONGEST_D = 3660
_LEAST_FEED_PER_DAY, _MOST_RETAINED = 0.005, 0.99  # that the model takes


def programme_scenario(name: str, config: ControlConfig) -> Scenario:
    """The reactor begins steady at `start_feed`. A phase that an operator would end runs until steady."""
    tables = config.model_dump(mode="json")
    tables["control"] |= {"start_mode": "automatic", "update_every": _STEP, "poll_every": _STEP}
    for phase in tables["programme"]["phases"]:
        phase["until"] = "steady" if phase["until"] == "operator" else phase["until"]
    setup = Setup(ControlConfig.model_validate(tables))
    model, feed = setup.context.model, setup.context.start_feed
    if not isinstance(model, DigesterModel):
        raise Refused(f"only a digester can be simulated without a scenario: give {name} a [plant] table")
    days = sum(each.days or 0.0 for each in plan(setup, LabBook(), setup.config.programme.phases, feed))
    plant = {
        "model": "adm1",
        "duration": f"{min(math.ceil(_TIME_TO_SPARE * days), _LONGEST_D)}d",
        "parameters": {
            "feed_cod_g_l": model.feed_cod_g_l,
            "solids_retained": min(1 - model.alpha, _MOST_RETAINED),
        },
        "start": {"steady_at_per_day": max(feed, _LEAST_FEED_PER_DAY)},
        "without": [signal for signal in setup.process.signals if signal not in config.signals],
        "technician": {"analytes": ["cod", "influent_cod", "vfa", "alkalinity"]},
    }
    return Scenario.of(name, tables | {"plant": plant})
