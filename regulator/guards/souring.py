"""What the guards on the signs of souring share, so that one cause makes one alarm."""

from pydantic import Field

from regulator.alarm import AlarmKind, Finding
from regulator.guard import Answer, Assay
from regulator.settings import HOUR, Table

REASON = "easing down: souring suspected"
ALARMS = {
    "souring": AlarmKind(
        "high",
        "The feed is easing down. Draw a sample now for COD, VFA and alkalinity, and check the pH probe.",
        title="Souring suspected",
        clear_s=6 * HOUR,
        repeats=True,
        explained_by=("ph_low", "trip.ph", "trip.vfa_ratio"),
    )
}


class SouringOptions(Table):
    souring_share: float = Field(
        0.5, ge=0, le=1, description="The share of the usual feed to which suspected souring leads."
    )


def shown_by(assay: Assay, evidence: str, options: SouringOptions) -> Answer:
    """The answer to a lab result that is a sign of souring."""
    return Answer(
        "violated",
        evidence,
        assay.at_s,
        REASON,
        of_usual=options.souring_share,
        alarms={"souring": Finding(evidence, results=assay.results)},
        results=assay.results,
    )
