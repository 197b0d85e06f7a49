"""`simulate CONFIG`: the config's own law and guards on each matching reactor, beside a fixed feed."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from daemon.config.control import ControlConfig
from daemon.config.reading import parse
from daemon.config.setup import Setup
from daemon.errors import Refused
from daemon.simulation.loop import Run, simulate
from daemon.simulation.matching import Variant, matching_reactor, matching_variants
from daemon.simulation.scenario import Scenario
from regulator.interface import Array
from regulator.settings import DAY, HOUR, format_duration
from sim_plant.reactor import Model
from sim_plant.scenario import Script

FEED_CHANGES_AT, ACTIVITY_LOST_AT = 0.25, 0.6  # shares of the run
_PERIODS, _SLUDGE_AGES = 14, 2  # a run lasts for the longer of these
_DAYS = (40, 120)  # but stays within these
_SHORTEST_STEP_S, _LONGEST_STEP_S = HOUR / 6, HOUR
_ALTERNATIVE_STRIDE = 2  # an alternative is tried on every second reactor, to save time
_SHORTEST_PERIOD_S = 12 * HOUR  # that is worth suggesting to a lab
_STRONGEST_FEED_G_L = {False: 500, True: 200}  # that the model takes, by `Variant.acids`
_LAW_ON_GAS = "predictive"


@dataclass(frozen=True)
class Comparison:
    """One reactor under the config, and on a fixed feed."""

    variant: Variant
    run: Run
    fixed_cod: Array  # at the times of the run's rows
    fixed_lowest_ph: float

    def error(self, cod: Array) -> float:
        """The mean distance from the set-point, in g/L."""
        return float(np.abs(cod - self.run.setup.context.setpoint).mean())

    @property
    def guards(self) -> Counter[str]:
        """The share of the time for which each guard set the feed."""
        laws, reasons = tuple(self.run.setup.process.laws), self.run.reasons
        counts = Counter(reason for reason in reasons if not reason.startswith(laws))
        return Counter({reason: steps / len(reasons) for reason, steps in counts.items()})


@dataclass(frozen=True)
class ConfigRuns:
    name: str
    setup: Setup
    days: int
    comparisons: list[Comparison]
    alternatives: dict[str, list[Comparison]]  # by what was changed, as the subject of a sentence


def run_config(
    name: str,
    config: ControlConfig,
    law: str | None,
    seed: int,
    noise: bool,
    progress: Callable[[float], None],
) -> ConfigRuns:
    tables = _simplified(config, law)
    setup = Setup(parse(ControlConfig, tables))
    variants = matching_variants(setup, name)
    setup.tune()
    context, model = setup.context, setup.context.model
    sludge_age_d = 1 / (model.alpha * model.operating_point(context).feed_per_day)
    days = int(np.clip(max(_PERIODS * context.period_s / DAY, _SLUDGE_AGES * sludge_age_d), *_DAYS))

    alternatives, numbered = _alternatives(tables, setup), list(enumerate(variants))
    total, done = len(variants) + len(alternatives) * len(variants[::_ALTERNATIVE_STRIDE]), count()

    def run_on(tables: dict[str, Any], number: int, variant: Variant) -> Run:
        reactor, before = matching_reactor(variant, setup), next(done)
        assert reactor
        without = [signal for signal in setup.process.signals if signal not in tables["signals"]]
        script = _script(variant, reactor, days, without)
        scenario = Scenario(f"{name}, {variant.name}", script, parse(ControlConfig, tables))
        scenario = scenario.varied(seed=(seed + number) % 2**32, noise=noise)
        return simulate(scenario, reactor, lambda share: progress((before + share) / total))

    comparisons = []
    for number, variant in numbered:
        run = run_on(tables, number, variant)
        comparisons.append(
            Comparison(variant, run, *fixed_feed(run.scenario, matching_reactor(variant, setup)))
        )
    changed = {
        change: [
            replace(comparisons[number], run=run_on(other_tables, number, variant))
            for number, variant in numbered[::_ALTERNATIVE_STRIDE]
        ]
        for change, other_tables in alternatives.items()
    }
    return ConfigRuns(name, setup, days, comparisons, changed)


def fixed_feed(scenario: Scenario, reactor: Model | None = None) -> tuple[Array, float]:
    """COD at each control step, and the lowest pH, with the pump left at `start_feed` and no guards."""
    rig, setup = scenario.build(reactor)
    truths, step_s = [rig.truth], setup.config.control.update_every
    while rig.elapsed_s < scenario.script.duration - 1e-6:
        rig.order(setup.context.start_feed * setup.ml_min_per_feed, rig.elapsed_s + step_s)
        rig.advance_to(rig.elapsed_s + step_s)
        truths.append(rig.truth)
    return np.array([truth["cod_g_l"] for truth in truths]), min(truth["ph"] for truth in truths)


def _simplified(config: ControlConfig, law: str | None) -> dict[str, Any]:
    """In automatic mode on a steady flow, at the first set-point, in steps that keep the runs short."""
    tables = config.model_dump(mode="json", exclude={"programme", "pulses", "upkeep", "gas_meter"})
    step = format_duration(min(_LONGEST_STEP_S, max(config.lab.period / 4, _SHORTEST_STEP_S)))
    tables["control"] |= {"start_mode": "automatic", "schedule": [], "shadow": None}
    tables["control"] |= {"update_every": step, "poll_every": step, "law": law or config.control.law}
    return tables


def _alternatives(tables: dict[str, Any], setup: Setup) -> dict[str, dict[str, Any]]:
    lab, law = setup.config.lab, setup.process.laws[str(setup.law)]
    changes: dict[str, dict[str, Any]] = {}
    if not law.needs_setpoint:
        return {}
    if (period_s := lab.period / 2) >= _SHORTEST_PERIOD_S and setup.needs_lab:
        delay = format_duration(min(lab.delay, period_s))
        sooner = f", each result within {delay}," if lab.delay > period_s else ""
        changes[f"Twice as many samples{sooner}"] = {
            "lab": {"period": format_duration(period_s), "delay": delay}
        }
    if "gas_l_d" not in setup.signals:
        changes[f"A gas meter, with the {_LAW_ON_GAS} law,"] = {
            "control": {"law": _LAW_ON_GAS},
            "signals": {"gas_l_d": {}},
        }
    elif law.lab_only:
        changes[f"The {_LAW_ON_GAS} law, which reads your gas meter,"] = {"control": {"law": _LAW_ON_GAS}}
    each = {
        text: tables | {key: tables[key] | new for key, new in change.items()}
        for text, change in changes.items()
    }
    return {text: changed for text, changed in each.items() if _works(changed)}


def _works(tables: dict[str, Any]) -> bool:
    """Gains that were given may not suit another period."""
    try:
        Setup(parse(ControlConfig, tables)).tune()
    except Refused:
        return False
    return True


def _script(variant: Variant, reactor: Model, days: int, without: list[str]) -> Script:
    strength = min(variant.strength * reactor.parameters.feed_cod_g_l, _STRONGEST_FEED_G_L[variant.acids])
    change = {"at": f"{FEED_CHANGES_AT * days:.1f}d", "feed_cod_g_l": strength}
    fault = {"kind": "toxic_pulse", "at": f"{ACTIVITY_LOST_AT * days:.1f}d", "size": variant.activity_lost}
    return Script.model_validate(
        {"duration": f"{days}d", "without": without, "changes": [change], "faults": [fault]}
    )
