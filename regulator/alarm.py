"""How a guard, or the core, describes an alarm and says that its condition holds."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from regulator.settings import DAY, HOUR

Priority = Literal["high", "medium", "low"]


class Finding(NamedTuple):
    """A condition that holds now. It becomes an alarm once it has held for `delay_s`."""

    message: str
    delay_s: float = 0.0
    cases: int = 1  # one more calls for attention again, though the alarm was acknowledged
    results: tuple[int, ...] = ()  # the lab results that it rests on: correcting one of them may end it


@dataclass(frozen=True)
class AlarmKind:
    priority: Priority
    advice: str
    title: str = ""  # for people; "{}" stands for the signal, law or guard that it concerns
    trips: bool = False  # puts the feed in its safe state until it is reset
    clear_s: float = 0.0  # how long the condition must stay away, so that chatter makes one alarm
    # It can come and go by itself. From the third time in `window_s`, it stays until away for `quiet_s`.
    repeats: bool = False
    window_s: float = DAY
    quiet_s: float = 9 * HOUR
    # It is not raised while one of these is active, because that one already names the cause.
    explained_by: tuple[str, ...] = ()
