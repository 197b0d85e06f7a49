"""Suspects souring when the pH falls under its own recent level.

A fall shows even on a probe that reads too high, and early in a reactor whose pH is high by nature.
"""

import math
from dataclasses import dataclass

from pydantic import Field

from regulator.alarm import Finding
from regulator.guard import Answer, Assay, Evidence, Guard, follow, last_firm
from regulator.guards import souring
from regulator.guards.methane_fall import MethaneFall
from regulator.guards.ph_taper import TAPER, PhTaper, TaperOptions, steadied
from regulator.settings import DAY, HOUR, MINUTE

# The level follows a rise soon, so that a probe that drifts upward cannot hide a fall. It follows slowly
# while the reactor rests, because that rise is undone when the feed returns.
_LEVEL_UP_S, _LEVEL_S, _LEVEL_WHILE_SUSPECTED_S = 4 * HOUR, 2 * DAY, 7 * DAY
_RESTING_FEED = 0.7  # of the usual feed
_MOST_CLIMB_PER_DAY = 0.2  # so that one high reading a day does not become the level
_STEP = 0.15  # within an hour: more than a reactor does
_CERTAIN_STEP = 0.25  # more than the worst overload does
_HELD_S = 12 * HOUR  # a value that stood this long may be from a daily reading, so its step took a day
_FINEST_PH = 0.001
_STEP_MEMORY_S = 30 * DAY
_FALL_PER_DOUBLED_FEED = 0.15  # in a healthy reactor, from more CO2 and a little more VFA; also the most
# The feed eases down and back gradually, or a suspicion that flickers would throw it up and down.
_EASE_DOWN_S, _EASE_BACK_S, _SLOWEST_BACK_S = 2 * HOUR, 12 * HOUR, 2 * DAY
# A cut lifts the pH at once, by less CO2, while acids may still be building up. So until the fall is under
# this share of its limit, the feed goes on down, as far as `souring_share` squared.
_RECOVERED, _DEEPEN_S, _DEEPEST = 0.5, 8 * HOUR, 2.0
_LOWER_RESULT = 0.95  # of the one before the fall
_PULSED_MEAN_S = DAY  # each dose makes the pH dip, so its mean over the days with feed is judged
# Acids drive CO2 out, so the methane fraction falls with the pH. Beyond its ordinary swing, that adds to the
# fall, one for one, but never so much as to be a sign alone: the analyser may be drawing air.
_METHANE_SWING, _MOST_FROM_METHANE = 0.04, 0.5
# A rise of the level may be the probe's, and then the taper comes too late. So it is trusted only slowly.
_TRUST_RISE_S, _TRUST_FALL_S = 30 * DAY, 6 * HOUR
_STRICTEST = 0.5  # of `ph_fall`
_ALARM_DELAY_S = 10 * MINUTE
_LONGEST_CALIBRATION_S = 2 * HOUR
_LONGEST_UNSEEN_S = HOUR  # a step across a longer loss of the signal may be the reactor's own


class FallOptions(souring.SouringOptions, TaperOptions):
    ph_fall: float = Field(
        0.2,
        gt=0,
        le=10,
        description="Souring is suspected when the pH is this far under its level of the last two days. "
        "At twice this the feed is down to `min_feed`.",
    )


@dataclass
class PhFall(Guard):
    name = "ph_fall"
    label = "Fall of pH"
    signal = "ph"
    bypass = "souring"
    shows_health = True
    Options = FallOptions
    alarms = souring.ALARMS
    reasons = (souring.REASON,)
    feeds = ("level_feed",)

    ph: float | None = None
    level: float | None = None
    level_feed: float | None = None  # the feed that went with that level
    eased: float = 0.0  # the feed is at its share at 1, and goes no further than _DEEPEST
    eased_at: float | None = None  # when that began, or a result last spoke against acids
    best_ph: float = 0.0  # since then
    # A result may lower the level. Kept in case it is corrected: the level before, the time of its sample,
    # and the value that it had to be under.
    level_before_result: float | None = None
    result_at: float = 0.0
    result_limit: float = 0.0
    bypassed_s: float = 0.0  # since the last good reading
    unseen_s: float = 0.0  # likewise, outside a bypass
    last_reading: float | None = None
    unchanged_s: float = 0.0
    trusted_level: float | None = None
    stepped_up: float = 0.0  # what steps of the probe have added to the level

    def check(self, options: FallOptions, plant: Evidence) -> Answer:
        probe = plant.signals["ph"]
        if probe.value is not None and probe.known:
            self._take(probe.value, plant)
        elif probe.bypassed:
            self.bypassed_s += plant.seconds + plant.gap_s
        else:
            self.unseen_s += plant.seconds + plant.gap_s
        if self.ph is None or self.level is None:
            return Answer("unknown", "The pH has no good reading")

        self.level = self._level_after_corrections(self.level, plant)
        self.level = self._level_by_the_lab(self.level, self.ph, plant) if probe.known else self.level
        fall = self.level - self.ph
        methane = max((plant.measure(MethaneFall.name) or 0.0) - _METHANE_SWING, 0.0)
        unexplained = fall - self._explained(plant)
        limit = self._limit(options, self.level)
        severity = unexplained / limit + min(methane / options.ph_fall, _MOST_FROM_METHANE)
        suspected = severity > 1
        self._ease(severity, limit / options.ph_fall, plant)
        if probe.known and not plant.resting:
            self._learn_level(self.level, self.ph, plant, suspected)

        what = "mean pH" if plant.context.pulses_per_day else "pH"
        evidence = f"The {what} is {self.ph:.2f}, which is {max(fall, 0):.2f} under its recent level"
        if suspected and methane:
            evidence += ", and the methane fraction has fallen too"
        answer = Answer(
            "violated" if suspected else "fine" if probe.known else "unknown",
            evidence if probe.known or suspected else "The pH has no good reading",
            probe.at_s,
            souring.REASON,
            of_usual=self._of_usual(options.souring_share),
            share=min(max(2 - severity, 0.0), 1.0),
            alarms={"souring": Finding(evidence, _ALARM_DELAY_S)} if suspected else {},
            measure=unexplained,
        )
        last = plant.last_answers.get(self.name)  # only a new reading may loosen it
        if last and (not probe.known or last.evidence_at == probe.at_s):
            return answer.no_looser_than(last)
        return answer

    def _limit(self, options: FallOptions, level: float) -> float:
        """The fall at which souring is suspected. It is smaller while the level is above the trusted one.

        Twice this fall stops the feed, which should happen before the true pH passes the taper's lower end.
        """
        trusted = min(self.trusted_level or level, level)
        to_the_end = trusted - (options.ph_taper or TAPER)[0]
        limit = max(to_the_end / 2, options.ph_fall - (level - trusted), _STRICTEST * options.ph_fall)
        return min(limit, options.ph_fall)

    def _ease(self, severity: float, leniency: float, plant: Evidence) -> None:
        if severity > 1 and self.eased < 1:
            self.eased = min(self.eased + plant.seconds / _EASE_DOWN_S, 1.0)
        elif severity > _RECOVERED and self.eased:
            self.eased = min(self.eased + plant.seconds / _DEEPEN_S, _DEEPEST)
        elif plant.signals["ph"].known:
            # The feed comes back more slowly if the taper is still needed, or might miss a relapse.
            taper = plant.last_answers.get(PhTaper.name)
            back_s = _SLOWEST_BACK_S if taper and taper.restrains else _EASE_BACK_S / leniency**2
            self.eased = max(self.eased - plant.seconds / back_s, 0.0)

    def _of_usual(self, share: float) -> float:
        if self.eased > 1:
            return float(share**self.eased)
        return 1 - self.eased * (1 - share) if self.eased else math.inf

    def _level_by_the_lab(self, level: float, ph: float, plant: Evidence) -> float:
        """Acids are COD. If COD has gone down, what the pH has not made up is the probe's or the buffer's."""
        if not self.eased or self.eased_at is None:
            self.eased_at, self.best_ph = plant.now_s, ph
            return level
        self.best_ph = max(self.best_ph, ph)
        last = plant.controlled[-1] if plant.controlled else None
        if last is None or not last.firm or last.at_s <= self.eased_at or last.value > plant.setpoint:
            return level
        before = last_firm(plant.controlled, self.eased_at)
        if before and last.value < _LOWER_RESULT * before.value:
            self.level_before_result, self.result_at = level, last.at_s
            self.result_limit = min(_LOWER_RESULT * before.value, plant.setpoint)
            level, self.eased_at, self.best_ph = min(level, self.best_ph), plant.now_s, ph
        return level

    def _level_after_corrections(self, level: float, plant: Evidence) -> float:
        """A fall counts again if the result that spoke against acids is retracted or corrected upward."""
        before = self.level_before_result
        if before is None or plant.is_stale(Assay(self.result_at, self.result_limit)):
            return level
        sample = (each for each in plant.controlled if each.firm and each.at_s == self.result_at)
        if any(each.value <= self.result_limit for each in sample):
            return level
        self.level_before_result = None
        return max(level, before)

    def _take(self, reading: float, plant: Evidence) -> None:
        watched, pulsed = self.unseen_s <= _LONGEST_UNSEEN_S, plant.context.pulses_per_day
        if self.ph is None or self.level is None:
            self.ph = self.level = reading
        # A short bypass is how a probe is calibrated. A fall that was seen before it is kept.
        elif watched and 0 < self.bypassed_s <= _LONGEST_CALIBRATION_S:
            self.ph, self.level = reading, self.level - max(self.ph - reading, 0.0)
        elif watched and self.last_reading is not None and plant.seconds <= HOUR and not pulsed:
            self.level += self._step_of_the_probe(reading - self.last_reading, reading, self.level)
        same = abs(reading - (self.last_reading or 0.0)) < _FINEST_PH
        self.unchanged_s = self.unchanged_s + plant.seconds if same else 0.0
        self.bypassed_s, self.unseen_s, self.last_reading = 0.0, 0.0, reading
        if not pulsed:
            self.ph = steadied(self.ph, reading, plant.seconds)
        elif not plant.resting:
            self.ph = follow(self.ph, reading, plant.seconds, _PULSED_MEAN_S)

    def _step_of_the_probe(self, step: float, reading: float, level: float) -> float:
        """A probe that jumps up takes the level with it, so that it hides no fall. It may jump back.

        One that has crept up jumps back too, when it is cleaned or calibrated.
        """
        shift = max(min(step, reading - level), 0.0) if step > _STEP else 0.0
        if step < -_STEP:
            shift = -min(-step, self.stepped_up)
        self.stepped_up += shift
        if step < -_CERTAIN_STEP and self.trusted_level is not None and self.unchanged_s < _HELD_S:
            shift = min(shift, max(step, self.trusted_level - level))
        return shift

    def _explained(self, plant: Evidence) -> float:
        """The part of a fall that added feed accounts for."""
        feed = max(plant.delivered, plant.usual_feed)
        if self.level_feed is None or feed <= self.level_feed:
            return 0.0
        return _FALL_PER_DOUBLED_FEED * math.log2(feed / max(self.level_feed, feed / 2))

    def _learn_level(self, level: float, ph: float, plant: Evidence, suspected: bool) -> None:
        resting = self.eased or not plant.feeding or plant.delivered < _RESTING_FEED * plant.usual_feed
        down_s = _LEVEL_WHILE_SUSPECTED_S if suspected else _LEVEL_S
        followed = follow(level, ph, plant.seconds, _LEVEL_S if resting else _LEVEL_UP_S, down_s)
        self.stepped_up = follow(self.stepped_up, 0.0, plant.seconds, _STEP_MEMORY_S)
        self.level = min(followed, level + _MOST_CLIMB_PER_DAY * plant.seconds / DAY)
        self.trusted_level = follow(self.trusted_level, level, plant.seconds, _TRUST_RISE_S, _TRUST_FALL_S)
        if not self.eased:
            self.level_feed = follow(
                self.level_feed or plant.usual_feed, plant.delivered, plant.seconds, down_s
            )

    def recalibrated(self) -> None:
        self.ph = self.level = self.trusted_level = self.level_before_result = None
        self.eased = self.stepped_up = 0.0
