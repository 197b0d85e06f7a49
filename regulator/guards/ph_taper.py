"""Scales the feed down as the pH nears the level at which methanogens stop."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from regulator.alarm import AlarmKind, Finding
from regulator.guard import Answer, Evidence, Guard, follow
from regulator.settings import DAY, HOUR, MINUTE, Range, Table

TAPER = (6.6, 6.9)
_UNDER_RESTING = 0.1  # from the pH that the reactor is used to, to the top of the default taper
_RESTING_UP_S, _RESTING_DOWN_S = DAY, 14 * DAY
_DIP = 0.2  # after a pulse of feed, the taper lies this much lower for some hours
_NOISE_BAND = 0.02
_SMOOTHING_S = HOUR
_CLEAR_STEP = 0.05
_ALARM_DELAY_S = 10 * MINUTE


class TaperOptions(Table):
    ph_taper: Range[Annotated[float, Field(ge=2, le=12)]] | None = Field(
        None,
        description="The feed is scaled from full at the upper pH to `min_feed` at the lower. Default: 6.6 "
        "to 6.9; the upper comes down as far as 6.75, to stay 0.1 under the pH that the reactor is used to.",
    )


def steadied(ph: float | None, reading: float, seconds: float) -> float:
    """The pH without the probe's noise. It follows any fall, but only a rise that is clear of the noise."""
    if ph is None or reading < ph - _CLEAR_STEP:
        return reading
    if reading < ph:
        return min(follow(ph, reading, seconds, _SMOOTHING_S), reading + _NOISE_BAND)
    return max(reading - _NOISE_BAND, ph)


@dataclass
class PhTaper(Guard):
    name = "ph_taper"
    label = "Low pH"
    signal = "ph"
    shows_health = True
    Options = TaperOptions
    reasons = ("pH taper",)
    alarms: ClassVar = {
        "ph_low": AlarmKind(
            "high",
            "The feed is being cut back. Check the probe and the feed's strength; measure VFA and "
            "alkalinity.",
            title="Low pH",
            clear_s=HOUR,
            repeats=True,
            explained_by=("trip.ph",),
        )
    }

    ph: float | None = None
    resting_ph: float | None = None  # what the reactor has long been used to
    lowest_resting_ph: float | None = None  # at the first start, or while no law was regulating

    def check(self, options: TaperOptions, plant: Evidence) -> Answer:
        probe = plant.signals["ph"]
        if probe.value is None or probe.bypassed:
            return Answer("unknown", "The pH has no good reading")
        if probe.known or self.ph is None or probe.value < self.ph:
            self.ph = steadied(self.ph, probe.value, plant.seconds)
        held = any(answer.holds for answer in plant.answers.values())
        if probe.known and plant.feeding and not (held or plant.resting):
            self._get_used_to(self.ph, plant)
        low, high = (end - _DIP * plant.after_dose for end in options.ph_taper or self._default_taper())
        if self.ph >= high:
            if not probe.known:
                return Answer("unknown", "The pH has no good reading", probe.at_s)
            return Answer("fine", f"The pH is {probe.value:.2f}", probe.at_s)
        finding = Finding(f"The pH is {self.ph:.2f}; the feed tapers below {high:.2f}", _ALARM_DELAY_S)
        share = (self.ph - low) / (high - low) if min(self.ph, probe.value) > low else 0.0
        return Answer(
            "violated", finding.message, probe.at_s, self.reasons[0], share=share, alarms={"ph_low": finding}
        )

    def _get_used_to(self, ph: float, plant: Evidence) -> None:
        """A law that pushes against the taper must not move it, or it would drive the pH down for weeks."""
        resting = follow(self.resting_ph, ph, plant.seconds, _RESTING_UP_S, _RESTING_DOWN_S)
        if self.lowest_resting_ph is None or not plant.regulating:
            self.lowest_resting_ph = min(self.lowest_resting_ph or resting, resting)
        self.resting_ph = max(resting, self.lowest_resting_ph)

    def _default_taper(self) -> tuple[float, float]:
        """It gives up as much as its upper half to a reactor that has long lived there."""
        low, high = TAPER
        if self.resting_ph is None:
            return TAPER
        return low, min(max(self.resting_ph - _UNDER_RESTING, (low + high) / 2), high)
