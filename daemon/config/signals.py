"""When an on-line signal can be believed."""

from pydantic import Field

from regulator.settings import MINUTE, Duration, Range, Table


class SignalRule(Table):
    """A [signals.NAME] table. What is left out takes the process's default for that signal."""

    valid: Range[float] | None = Field(None, description="Readings outside this range are flagged, not used.")
    max_age: Duration = Field(
        5 * MINUTE,
        gt=0,
        description="Without a good reading for this long, or for three polls if longer, the signal is lost.",
    )
    max_jump: float | None = Field(
        None, gt=0, description="A larger step is a spike, unless the next reading repeats it."
    )
    alarm: Range[float] | None = Field(None, description="Outside this range an alarm is raised.")
    trip: Range[float] | None = Field(None, description="Outside this range the feed trips, until reset.")
    delay: Duration = Field(2 * MINUTE, description="How long it must stay outside either range to count.")
    frozen_after: Duration | None = Field(
        None,
        description="The same non-zero value for this long means frozen; eight times as long if the signal "
        'has never moved by less than 0.1 % of its value. `"0s"` turns the check off.',
    )
