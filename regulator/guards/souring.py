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


def shown_by(assay: Assay, usual: Assay, evidence: str, options: SouringOptions) -> Answer:
    """The answer to a lab result that is so far over the usual one as to be a sign of souring."""
    results = usual.results + assay.results
    return Answer(
        "violated",
        evidence,
        assay.at_s,
        REASON,
        of_usual=options.souring_share,
        alarms={"souring": Finding(evidence, results=results)},
        results=results,
        held_level=assay.value,
    )


def still_shown(last: Answer | None, assay: Assay | None) -> Answer | None:
    """The last answer, until a result is lower. A level that goes on climbing must not become the usual."""
    if last and assay and last.held_level is not None and assay.value >= last.held_level:
        return last
    return None
