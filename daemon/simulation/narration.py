"""What is worth saying in the demo, between one status and the next."""

from collections.abc import Iterator
from datetime import timedelta

from daemon.api.status import Status
from daemon.core.wording import capital

_STRENGTH = "influent_cod_g_l"
_NOTABLE_CHANGE = 0.15  # of the estimated strength of the feed


class Narrator:
    def __init__(self, status: Status, label: str) -> None:
        self._before, self._label = status, label
        self._strength = status.estimated.get(_STRENGTH)

    def news(self, status: Status) -> list[str]:
        lines = [*self._lab(status), *self._soft_sensor(status), *self._guards(status)]
        self._before = status
        return lines

    def _lab(self, status: Status) -> Iterator[str]:
        if (result := status.last_result) and result != self._before.last_result:
            age = f"{(status.now - result.sampled_at) / timedelta(hours=1):.0f} h"
            yield f"Lab: {self._label} was {result.value:.2f} {result.unit} in the sample drawn {age} ago."

    def _soft_sensor(self, status: Status) -> Iterator[str]:
        old, new = self._strength, status.estimated.get(_STRENGTH)
        if old and new and abs(new / old - 1) > _NOTABLE_CHANGE:
            self._strength = new
            yield f"Soft sensor: the feed seems to hold {new:.0f} g COD/L now, where it held {old:.0f}."
        self._strength = self._strength or new

    def _guards(self, status: Status) -> Iterator[str]:
        known = {alarm.name for alarm in self._before.alarms if alarm.active}
        for alarm in status.alarms:
            if alarm.active and alarm.name not in known:
                yield f"Alarm: {capital(alarm.message)}. {alarm.advice}"
        was, now = (
            {guard.label: guard.allows_ml_min for guard in each.guards if guard.verdict == "violated"}
            for each in (self._before, status)
        )
        for label, allows in now.items():
            if label not in was and allows is not None:
                yield f"Guard, {label}: it cuts {status.asked_ml_min:.3f} mL/min to {allows:.3f}."
        for label in was.keys() - now.keys():
            yield f"Guard, {label}: it no longer limits the feed."
