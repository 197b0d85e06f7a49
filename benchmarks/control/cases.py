"""The plants that laws are scored on: scenarios behind imperfect instruments, and random plants."""

import hashlib
import json
from dataclasses import dataclass, replace
from random import Random

from benchmarks.control.plants import Tables, random_plant
from daemon.config.reading import read_toml
from daemon.simulation.scenario import Scenario, built_in
from regulator.settings import DAY, format_duration
from sim_plant.rig import Rig

_GAS_FAULTS = ("gas_leak", "growing_gas_leak")


@dataclass(frozen=True)
class Case:
    name: str
    tables: Tables  # of a scenario file
    gas_from: Tables | None = (
        None  # another plant, at its start feed, to which the gas meter is wired by mistake
    )

    @classmethod
    def built_in(cls, name: str) -> "Case":
        return cls(name, read_toml(built_in()[name]))

    def varied(self, label: str, **changes: Tables) -> "Case":
        """With some keys of its tables replaced."""
        tables = self.tables | {key: self.tables.get(key, {}) | new for key, new in changes.items()}
        return replace(self, name=f"{self.name}, {label}", tables=tables)

    def with_clean_instruments(self) -> "Case":
        """Worn tubing stays, as it changes what the reactor gets."""
        plant = {key: value for key, value in self.tables["plant"].items() if key != "habits"}
        faults = plant.pop("faults", [])
        plant["faults"] = [
            each for each in faults if "signal" not in each and each["kind"] not in _GAS_FAULTS
        ]
        if loss := self.tables["plant"].get("habits", {}).get("tubing_loss"):
            plant["habits"] = {"tubing_loss": loss}
        return Case(self.name, self.tables | {"plant": plant})

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps([self.tables, self.gas_from], sort_keys=True).encode()).hexdigest()[
            :12
        ]

    def scenario(self, seed: int, step_s: float | None = None) -> Scenario:
        case = self.varied("", control={"update_every": format_duration(step_s)}) if step_s else self
        return Scenario.of(self.name, case.tables).varied(seed=self.tables["plant"].get("seed", 0) + seed)

    def wire(self, rig: Rig) -> None:
        """Cross the gas lines, if this case has them crossed."""
        if self.gas_from is None:
            return
        other, setup = Scenario.of("other", self.gas_from).build()
        other.order(setup.context.start_feed * setup.ml_min_per_feed, rig.script.duration + DAY)
        own_readings = rig.readings

        def readings() -> dict[str, float]:
            other.advance_to(rig.elapsed_s)
            return own_readings() | {"gas_l_d": other.readings()["gas_l_d"]}

        rig.readings = readings


_SWING = {"gas_swing": 0.06, "ph_swing": 0.03}
_OPEN_LINE = {"gas_line_open": "30min"}
_BURSTS = {"gas_bursts": 0.2}
_LEAK = {"kind": "gas_leak", "at": "50d", "lasts": "6d", "size": 0.3}
_RIG = Case.built_in("rig").tables["plant"]
# Each is what it adds to [plant].
HABITS: dict[str, Tables] = {
    "none": {},
    "gas ±2 % and pH ±0.01 over the day": {"habits": {"gas_swing": 0.02, "ph_swing": 0.01}},
    "gas ±6 % and pH ±0.03 over the day": {"habits": _SWING},
    "the gas line open for 30 min at each sampling": {"habits": _OPEN_LINE},
    "30 % of the gas leaks for six days": {"faults": [_LEAK]},
    "bursts of 20 %": {"habits": _BURSTS},
    "the mixer": {"habits": {"mixer_period": "20min"}},
    "±6 %, bursts, open line and worn tubing": {
        "habits": _SWING | _BURSTS | _OPEN_LINE | {"tubing_loss": 0.15}
    },
    "all those of `rig`": {"habits": _RIG["habits"], "faults": _RIG["faults"]},
}


def _without_analyser(name: str, label: str, plant: Tables) -> Case:
    return Case.built_in(name).varied(label, plant=plant | {"without": ["ch4_fraction"]})


def with_habit(name: str, habit: str) -> Case:
    return _without_analyser(name, habit, HABITS[habit])


def with_wrong_gas(name: str) -> list[Case]:
    growing = {"kind": "growing_gas_leak", "at": "10d", "size": 0.015}
    doubled = {"kind": "wrong_scale", "signal": "gas_l_d", "at": "20d", "size": 2}
    return [
        replace(_without_analyser(name, "another reactor's gas", {}), gas_from=random_plant("two-state", 1)),
        _without_analyser(name, "a leak that grows by 1.5 % a day from day 10", {"faults": [growing]}),
        _without_analyser(name, "a scale that doubles on day 20", {"faults": [doubled]}),
    ]


def with_random_habits(family: str, seed: int, days: int = 70) -> Case:
    """A random plant. It has each habit with a chance of one half, and a leak with one of a quarter."""
    tables, dice = random_plant(family, seed, days), Random(f"habits {family} {seed}")
    swing = round(dice.uniform(0.01, 0.06), 3)
    possible = [
        {"gas_swing": swing, "ph_swing": swing / 2, "swing_peak": f"{dice.randrange(24)}h"},
        {"mixer_period": dice.choice(("15min", "20min", "30min", "1h"))},
        {"gas_bursts": round(dice.uniform(0.05, 0.25), 2)},
        {"gas_line_open": f"{dice.randrange(10, 41)}min"},
        {"steps": {"ph": 0.01}, "held_for": {"ch4_fraction": "4h"}, "ph_spikes_per_day": 0.5},
        {"counter_reset_every": f"{dice.randrange(3, 15)}d"},
        {"tubing_loss": round(dice.uniform(0.05, 0.2), 2)},
    ]
    habits = {key: value for habit in possible if dice.random() < 0.5 for key, value in habit.items()}
    leak = _LEAK | {"at": f"{dice.randrange(8, days - 10)}d", "size": round(dice.uniform(0.1, 0.4), 2)}
    faults = tables["plant"]["faults"] + [leak] * (dice.random() < 0.25)
    return Case(
        f"{family}-{seed}", tables | {"plant": tables["plant"] | {"habits": habits, "faults": faults}}
    )
