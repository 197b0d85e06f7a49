"""The digester's [model] table: what its operator knows, and how far off that may be.

Few operators know their kinetics. Without `mu_max_per_day`, the model is the two-state digester that is
steady at the operating point: the feed that the reactor is getting, and the COD that it has on that feed.
"""

from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, PrivateAttr

from regulator.interface import Context
from regulator.models.two_state import Kinetics
from regulator.settings import Duration, Range, Table

Concentration = Annotated[float, Field(ge=0.001, le=500)]
ReactorKind = Literal["stirred", "granular", "fixed-bed"]


class Retention(NamedTuple):
    """How well a kind of reactor keeps its biomass. These are assumptions, and results correct them."""

    most_alpha: float
    most_growth_per_day: float  # alpha D, which is one over the age of the sludge


RETENTION: dict[ReactorKind | None, Retention] = {
    None: Retention(1.0, 0.25),
    "stirred": Retention(1.0, 1.0),
    "fixed-bed": Retention(0.5, 0.2),
    "granular": Retention(0.3, 0.08),
}
LEAST_ALPHA = 0.01
_WEAKEST, _STRONGEST = 0.7, 1.3  # the feed, over its usual strength
_KS_PER_COD = 2.0  # so the biomass works at a third of its capacity
_ASSUMED_SPREAD = 0.4  # `ranges.kinetics` for assumed kinetics: the steady feed may be half or double

# For an operating point that the config leaves open.
_USUAL_SHARE_LEFT, MOST_SHARE_LEFT = 0.1, 0.8  # of the feed's COD, in the effluent
_USUAL_SHARE_OF_MAX_FEED = 1 / 3
_USUAL_FEED_PER_DAY = 0.1


class OperatingPoint(NamedTuple):
    cod_g_l: float
    feed_per_day: float


class Ranges(Table):
    """Gains must be stable everywhere in these ranges."""

    feed_cod_g_l: Range[Concentration] | None = Field(
        None, description="Feed strength. Default: 0.7 to 1.3 times `model.feed_cod_g_l`."
    )
    setpoint_g_l: Range[Concentration] | None = Field(
        None, description="Set-points that may be asked for. Default: 2/3 to 5/3 of those in [control]."
    )
    kinetics: float = Field(
        0.2,
        ge=0,
        le=0.8,
        description="The share by which `mu_max_per_day` and `ks_g_l` may each be off. "
        f"For kinetics from the operating point the default is {_ASSUMED_SPREAD}.",
    )
    delay: Range[Duration] | None = Field(
        None, description="Lab delay. Default: half to twice `lab.delay`, and at most `lab.period`."
    )


class DigesterModel(Table):
    """Leave `mu_max_per_day` out, and the kinetics that are not given come from the operating point.

    The defaults below, which are for wine vinasse, hold only beside `mu_max_per_day` or given gains.
    """

    feed_cod_g_l: Concentration = Field(27.0, description="Usual COD of the feed.")
    recent_cod_g_l: Concentration | None = Field(
        None, description="The effluent's COD on `control.start_feed`. Default: the set-point."
    )
    kind: ReactorKind | None = Field(
        None, description="The build of the reactor, which says how well it keeps its biomass."
    )
    mu_max_per_day: float = Field(1.25, ge=0.01, le=20, description="Highest growth rate.")
    ks_g_l: Concentration = Field(4.96, description="COD at which growth is half of that.")
    alpha: float = Field(
        0.5, ge=LEAST_ALPHA, le=1, description="Share of biomass that leaves with the liquid."
    )
    k1: float = Field(6.6, ge=0.5, le=200, description="Grams of COD removed per gram of biomass grown.")
    load_periods: tuple[Annotated[Duration, Field(ge=60)], ...] = Field(
        (), max_length=6, description='Periods of cycles in the feed strength, such as `["1d"]`.'
    )
    ranges: Ranges = Ranges()

    _written: "DigesterModel | None" = PrivateAttr(None)

    @property
    def kinetics(self) -> Kinetics:
        return Kinetics(self.mu_max_per_day, self.ks_g_l, self.alpha, self.k1)

    @property
    def feed_range_g_l(self) -> tuple[float, float]:
        return self.ranges.feed_cod_g_l or (_WEAKEST * self.feed_cod_g_l, _STRONGEST * self.feed_cod_g_l)

    @property
    def assumed(self) -> bool:
        """The kinetics come from the operating point, so each may be off by a factor of two or three."""
        return self._written is not None

    @property
    def as_written(self) -> "DigesterModel":
        """The table before anything was assumed."""
        return self._written or self

    def operating_point(self, context: Context) -> OperatingPoint:
        """The best that is known of it. A config may have no set-point, and a reactor no feed yet."""
        cod = self.recent_cod_g_l or context.setpoint or _USUAL_SHARE_LEFT * self.feed_cod_g_l
        feed = context.start_feed or _USUAL_SHARE_OF_MAX_FEED * context.max_feed or _USUAL_FEED_PER_DAY
        return OperatingPoint(min(cod, MOST_SHARE_LEFT * self.feed_cod_g_l), feed)

    def through(self, point: OperatingPoint) -> "DigesterModel":
        """The model that is steady at `point`. Kinetics that were given stay as they are."""
        written = self.as_written
        given = written.model_fields_set
        if "mu_max_per_day" in given:
            return written
        (cod, feed), retention = point, RETENTION[self.kind]
        alpha = max(min(retention.most_alpha, retention.most_growth_per_day / feed), LEAST_ALPHA)
        alpha = written.alpha if "alpha" in given else alpha
        ks = written.ks_g_l if "ks_g_l" in given else _KS_PER_COD * cod
        ranges = written.ranges
        if "kinetics" not in ranges.model_fields_set:
            ranges = ranges.model_copy(update={"kinetics": _ASSUMED_SPREAD})
        mu_max = alpha * feed * (ks + cod) / cod
        model = written.model_copy(
            update={"mu_max_per_day": mu_max, "ks_g_l": ks, "alpha": alpha, "ranges": ranges}
        )
        model._written = written
        return model

    def completed(self, context: Context) -> "DigesterModel":
        return self.through(self.operating_point(context))


def as_written(context: Context) -> Context:
    """Gains that a config gives were made for the kinetics that it gives, or else for the paper's."""
    return replace(context, model=context.model.as_written)
