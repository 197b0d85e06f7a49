"""Holds, and then trips, the feed on VFA over alkalinity. Acids show here before they move the pH."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

from pydantic import Field

from regulator.alarm import AlarmKind, Finding
from regulator.chemistry import SAME_SAMPLE_S
from regulator.guard import Answer, Assay, Evidence, Guard, highest, last_firm, since_last_firm
from regulator.settings import DAY, HOUR, Range, Table

# A trip on results of two samples waits this long, with the feed off, for the newer sample's other result.
_REST_OF_SAMPLE_S = HOUR
_LEAST_ALKALINITY_G_L = 1e-3


class VfaOptions(Table):
    vfa_ratio: Range[Annotated[float, Field(gt=0)]] = Field(
        (0.4, 0.8), description="VFA over alkalinity: an alarm above the first, a trip above the second."
    )


@dataclass
class VfaRatio(Guard):
    """The last results stand until better ones come, however old they get."""

    name = bypass = "vfa_ratio"
    label = "VFA over alkalinity"
    Options = VfaOptions
    reasons = ("held: VFA is high", "off until a queried result is answered", "off: VFA is very high")
    alarms: ClassVar = {
        "vfa_high": AlarmKind(
            "medium",
            "The feed may not rise. Sample VFA and alkalinity again within a day.",
            title="High VFA",
            repeats=True,
            window_s=90 * DAY,
            quiet_s=21 * DAY,  # three results, if they come weekly
            explained_by=("trip.vfa_ratio",),
        )
    }

    def check(self, options: VfaOptions, plant: Evidence) -> Answer:
        acids, bases = plant.lab["vfa"], plant.lab["alkalinity"]
        if not (acids and bases):
            return Answer("unknown", f"There is no result for {'alkalinity' if acids else 'VFA'}")
        hold_above, trip_above = options.vfa_ratio
        acid, base = _worst_pair(acids, bases)
        answer = _describe(acid, base)
        ratio = _ratio(acid.value, base.value)
        good = acids[-1].firm and base.firm and not plant.is_stale(acids[-1])
        if ratio <= hold_above:
            return answer if good else replace(answer, verdict="unknown")
        alarms = {"vfa_high": Finding(f"{answer.evidence}, above {hold_above:g}", results=answer.results)}
        answer = replace(answer, verdict="violated", reason=self.reasons[0], of_usual=1, alarms=alarms)
        answer = replace(answer, unsure=not good, past_trip_limit=ratio > trip_above)

        # Only what is certain latches a trip: no queried result, and no bound that leaves room for better.
        sure_acids = [each for each in acids if not each.queried and each.bound != "below"]
        sure_bases = [each for each in bases if not each.queried and each.bound != "above"]
        if sure_acids and sure_bases:
            sure_acid, sure_base = _worst_pair(sure_acids, sure_bases)
            if _ratio(sure_acid.value, sure_base.value) > trip_above:
                sure = _describe(sure_acid, sure_base)
                paired = abs(sure_acid.at_s - sure_base.at_s) <= SAME_SAMPLE_S
                message, delay_s = (
                    f"{sure.evidence}, above {trip_above:g}",
                    0.0 if paired else _REST_OF_SAMPLE_S,
                )
                alarms = {**alarms, "trip.vfa_ratio": Finding(message, delay_s, results=sure.results)}
                return replace(answer, reason=self.reasons[2], of_usual=0, alarms=alarms)
        # A result must not get more feed for being so bad that it was queried.
        credible = _ratio(acid.credible or acid.value, base.credible or base.value)
        if (acid.queried or base.queried) and credible > trip_above:
            return replace(answer, reason=self.reasons[1], of_usual=0)
        return answer


def _worst_pair(acids: Sequence[Assay], bases: Sequence[Assay]) -> tuple[Assay, Assay]:
    """The last alkalinity serves a VFA that comes alone. One that comes alone can only worsen the ratio."""
    acid = highest(acids)
    assert acid
    at_the_time = last_firm(bases, acid.at_s + SAME_SAMPLE_S)
    return acid, min(filter(None, [at_the_time, *since_last_firm(bases)]), key=lambda base: base.value)


def _ratio(vfa: float, alkalinity: float) -> float:
    return vfa / max(alkalinity, _LEAST_ALKALINITY_G_L)


def _describe(acid: Assay, base: Assay) -> Answer:
    ratio = _ratio(acid.value, base.value)
    evidence = f"VFA of {acid} g/L and alkalinity of {base} g/L make a ratio by mass of {ratio:.2f}"
    return Answer("fine", evidence, acid.at_s, results=acid.results + base.results)
