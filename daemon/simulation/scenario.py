"""Scenario files: a [plant] table for the simulator, beside the tables that the controller may see."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from os import PathLike, fspath
from pathlib import Path
from typing import Any, get_args

from daemon.config.control import ControlConfig, Weekday
from daemon.config.reading import examples, merged, parse, read_toml
from daemon.config.service import load_control
from daemon.config.setup import Setup, pick
from daemon.config.signals import SignalRule
from daemon.errors import Refused
from regulator.settings import SettingError
from sim_plant.instruments import scaled
from sim_plant.models import MODELS
from sim_plant.reactor import Reactor
from sim_plant.rig import Rig, RigLayout
from sim_plant.scenario import Noise, Script
from sim_plant.technician import Rota


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted((examples() / "scenarios").glob("*.toml"))}


@dataclass(frozen=True)
class Scenario:
    name: str
    script: Script
    config: ControlConfig

    @classmethod
    def load(cls, source: str | PathLike[str] | Mapping[str, Any], *changes: Mapping[str, Any]) -> "Scenario":
        """From a built-in name, a file or the tables of one, with any `changes` on top."""
        if isinstance(source, Mapping):
            return cls.of("scenario", reduce(merged, changes, source))
        path = built_in().get(fspath(source), Path(source))
        if not path.exists():
            raise Refused(f"{source} is neither a file nor one of the scenarios: {', '.join(built_in())}")
        return cls.of(path.stem, reduce(merged, changes, read_toml(path)))

    @classmethod
    def of(cls, name: str, tables: Mapping[str, Any]) -> "Scenario":
        if "plant" not in tables:
            raise Refused(f"{name} has no [plant] table, so it is not a scenario")
        rest = {key: table for key, table in tables.items() if key != "plant"}
        return cls(name, parse(Script, tables["plant"], "plant"), parse(ControlConfig, rest))

    def varied(self, law: str | None = None, seed: int | None = None, noise: bool = True) -> "Scenario":
        """A law that is given here runs throughout, in place of any programme."""
        script, config = self.script, self.config
        if law is not None:
            control = config.control.model_copy(update={"law": law})
            programme = config.programme.model_copy(update={"phases": ()})
            config = config.model_copy(update={"control": control, "programme": programme})
        if seed is not None:
            script = script.model_copy(update={"seed": seed})
        if not noise:
            script = script.model_copy(update={"noise": Noise(lab=0, relative={}, absolute={})})
        return replace(self, script=script, config=config)

    def build(self, reactor: Reactor | None = None) -> tuple[Rig, Setup]:
        """The plant, and the controller's set-up with the plant's signals wired in."""
        script, config, setup = self.script, self.config, Setup(self.config)
        reactor = reactor or self._model()
        offered = scaled(reactor.read(), config.reactor.volume_l)
        for name in script.without:
            pick(setup.process.signals, name, "plant.without")
        usual = {name: SignalRule() for name, signal in setup.process.signals.items() if signal.usual}
        signals = {
            n: rule
            for n, rule in (usual | config.signals).items()
            if n in offered and n not in script.without
        }
        setup = Setup(config.model_copy(update={"signals": signals}))

        for number, fault in enumerate(script.faults):
            if fault.signal:
                pick(signals, fault.signal, f"plant.faults.{number}.signal")
        for key, names in (("steps", script.habits.steps), ("held_for", script.habits.held_for)):
            for name in names:
                pick(setup.process.signals, name, f"plant.habits.{key}")
        rota = self._rota(setup)
        for quantity in (setup.process.controlled, *rota.analytes.values()):
            if quantity.key not in offered:
                raise Refused(f"the plant does not give {quantity.key}, which this scenario needs")
        layout = RigLayout(
            config.reactor.volume_l,
            setup.ml_min_per_feed,
            list(signals),
            rota,
            setup.process.safe_feed,
            config.control.update_every,
        )
        return Rig(reactor, script, layout), setup

    def _model(self) -> Reactor:
        script = self.script
        model = pick(MODELS, script.model, "plant.model")
        parameters = parse(model.Parameters, script.parameters, "plant.parameters")
        values = dict(script.parameters)
        for number, change in sorted(enumerate(script.changes), key=lambda numbered: numbered[1].at):
            values |= change.model_extra or {}
            parse(model.Parameters, values, f"plant.changes.{number}")
        if any(f.kind == "feed_shock" for f in script.faults) and not hasattr(parameters, "feed_cod_g_l"):
            raise Refused(f"plant.faults: the {script.model} model has no feed_cod_g_l for a feed_shock")
        try:
            return model(parameters, parse(model.Start, script.start, "plant.start"))
        except SettingError as error:
            raise Refused(str(error)) from None

    def _rota(self, setup: Setup) -> Rota:
        routine, lab = self.script.technician, self.config.lab
        usual = [setup.analyte] if setup.analyte and setup.needs_lab else []
        names = usual if routine.analytes is None else routine.analytes
        return Rota(
            {name: pick(setup.process.analytes, name, "plant.technician.analytes") for name in names},
            routine.period or lab.period,
            lab.delay if routine.delay is None else routine.delay,
            frozenset(get_args(Weekday).index(day) for day in lab.days_off),
            self.script.noise.lab,
        )


def setup_of(config: str) -> Setup:
    """`config` is a service config, a scenario file or a built-in scenario."""
    if config in built_in() or "plant" in read_toml(Path(config)):
        return Scenario.load(config).build()[1]
    return Setup(load_control(Path(config)))


class OwnReactor:
    """A user's reactor, named as MODULE:FACTORY. Whatever goes wrong in it is reported as its own."""

    def __init__(self, name: str) -> None:
        self._name = name
        module, _, factory = name.partition(":")
        if not module or not factory:
            raise Refused(f"--plant: write {name!r} as MODULE:FACTORY, with MODULE on PYTHONPATH")
        try:
            self._reactor = getattr(importlib.import_module(module), factory)()
        except Exception as error:
            raise self._refusal("cannot be loaded", error) from None

    def _refusal(self, what: str, error: Exception) -> Refused:
        return Refused(f"--plant: {self._name} {what}: {type(error).__name__}: {error}")

    def step(self, feed: float, days: float, /) -> None:
        try:
            self._reactor.step(feed, days)
        except Exception as error:
            raise self._refusal("failed in step()", error) from None

    def read(self) -> Mapping[str, float]:
        try:
            values = self._reactor.read().items()
            return {name: float(v) for name, v in values if v is not None and not isinstance(v, str)}
        except Exception as error:
            raise self._refusal("failed in read()", error) from None
