"""Holds an organic load or a retention time.

D = load / strength of the present batch        or        D = 1 / retention time
"""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field

from regulator.estimators.strength import FeedStrength, StrengthTracker
from regulator.interface import Array, Context, Law, Monitor, Situation
from regulator.settings import Amount, Measure, SettingError, Table

Basis = Literal["COD", "VS", "retention"]

# By spelling, in lower case and without spaces: what it measures, and its size in g/L/d or in days.
_UNITS: dict[str, tuple[Basis, float]] = {
    "gcod/l/d": ("COD", 1.0),
    "kgcod/m3/d": ("COD", 1.0),
    "gvs/l/d": ("VS", 1.0),
    "kgvs/m3/d": ("VS", 1.0),
    "d": ("retention", 1.0),
    "h": ("retention", 1 / 24),
}
_LEAST, _MOST = 0.001, 1000.0
_ROUNDING = 0.001  # relative


class LoadTarget(NamedTuple):
    basis: Basis
    value: float  # in g/L/d, or in days

    @classmethod
    def of(cls, amount: Measure) -> "LoadTarget":
        """Raises ValueError if it is neither a load nor a retention time."""
        unit = _UNITS.get(amount.unit.lower().replace(" ", ""))
        if unit is None:
            raise ValueError(
                f'{amount.unit!r:.30} is not a unit of load or retention time: write "4 g COD/L/d", '
                '"2.5 g VS/L/d", "10 d" or "18 h"'
            )
        basis, size = unit
        if not _LEAST <= amount.value * size <= _MOST:
            raise ValueError(f"{amount} is not a possible load or retention time")
        return cls(basis, amount.value * size)

    def feed(self, cod_g_l: float, vs_g_l: float | None) -> float | None:
        """The dilution rate that gives it with such a feed, or None if that takes a VS that is not known."""
        if self.basis == "retention":
            return 1 / self.value
        strength = cod_g_l if self.basis == "COD" else vs_g_l
        return self.value / strength if strength else None

    def __str__(self) -> str:
        if self.basis == "retention":
            return f"a retention time of {self.value:.3g} d"
        return f"{self.value:.3g} g {self.basis}/L/d"


def _checked(amount: Measure) -> Measure:
    LoadTarget.of(amount)
    return amount


LoadAmount = Annotated[Amount, AfterValidator(_checked)]


class LoadSettings(Table):
    target: LoadAmount | None = Field(
        None,
        description='A load, as `"4 g COD/L/d"` or `"2.5 g VS/L/d"`, or a retention time, as `"10 d"` or '
        '`"18 h"`. Default: the load of `control.start_feed` at `model.feed_cod_g_l`.',
    )
    feed_vs_g_l: float | None = Field(
        None, ge=0.001, le=1000, description="Usual volatile solids of the feed. A load in VS needs it."
    )


def _configured(settings: LoadSettings, context: Context) -> LoadTarget:
    if settings.target is None:
        return LoadTarget("COD", context.start_feed * context.model.feed_cod_g_l)
    return LoadTarget.of(settings.target)


class Load(Law):
    title = "Fixed-load"
    description = "Holds an organic load or a retention time. It does not steer COD."
    Settings = LoadSettings
    needs_setpoint = False

    def __init__(self, settings: LoadSettings, context: Context, monitor: Monitor | None) -> None:
        super().__init__(settings, context, monitor)
        self._configured = _configured(settings, context)
        self.estimator = StrengthTracker(context.model.feed_cod_g_l, settings.feed_vs_g_l, context.lab_noise)

    def propose(self, state: Array, situation: Situation) -> float:
        feed = self._feed(state, situation)
        return situation.feed if feed is None else feed

    def explain(self, state: Array, situation: Situation) -> str:
        if self._feed(state, situation) is None:
            return "held until the feed's VS is known"
        return str(self._target(situation))

    def _target(self, situation: Situation) -> LoadTarget:
        return LoadTarget.of(situation.target) if situation.target else self._configured

    def _feed(self, state: Array, situation: Situation) -> float | None:
        strength = FeedStrength.of(state)
        return self._target(situation).feed(strength.cod.value, strength.volatile_solids.value)

    @classmethod
    def usual_feed(cls, target: LoadTarget, settings: LoadSettings, context: Context, key: str) -> float:
        """The dilution rate for the usual feed. Raises SettingError, naming `key`, if it is not allowed."""
        feed = target.feed(context.model.feed_cod_g_l, settings.feed_vs_g_l)
        if feed is None:
            raise SettingError(f"laws.load.feed_vs_g_l: is required, as {key} is a load in VS")
        if not context.min_feed * (1 - _ROUNDING) <= feed <= context.max_feed * (1 + _ROUNDING):
            raise SettingError(
                f"{key}: {target} takes {feed:.3g} /d of the usual feed, but control.min_feed and "
                f"control.max_feed allow {context.min_feed:.3g} to {context.max_feed:.3g} /d"
            )
        return feed

    @classmethod
    def tune(cls, settings: LoadSettings, context: Context) -> Table:
        cls.usual_feed(_configured(settings, context), settings, context, "laws.load.target")
        return settings

    @classmethod
    def review(cls, settings: LoadSettings, context: Context) -> dict[str, Any]:
        target = _configured(settings, context)
        feed = cls.usual_feed(target, settings, context, "laws.load.target")
        return {
            "target": str(target),
            "dilution_per_day": feed,
            "retention_d": 1 / feed if feed else None,
            "load_g_cod_l_d": feed * context.model.feed_cod_g_l,
        }
