"""Notices a second daemon, or a second gateway, on the same topics. No I/O."""

import math
from collections import deque

_LONGEST_STOP_S = 30.0  # `check` and `safe-stop` send stops for no longer than this
_SWITCHES = 3  # a gateway that restarts breaks its sequence once, or twice with a stray message
_SWITCHES_WITHIN_S = 90.0


class OtherCommander:
    """Someone else who orders feed, or who keeps ordering stops."""

    def __init__(self) -> None:
        self._since = self._until = -math.inf
        self._is_daemon = False

    def heard(self, now: float, feeds: bool, remember_s: float) -> None:
        if now > self._until:
            self._since, self._is_daemon = now, False
        self._until = now + remember_s
        self._is_daemon |= feeds or now - self._since > _LONGEST_STOP_S

    def present(self, now: float) -> bool:
        return self._is_daemon and now <= self._until


class OtherGateway:
    """Two gateways' messages interleave, so their name, clock or counter keeps switching."""

    def __init__(self) -> None:
        self._switches: deque[float] = deque(maxlen=_SWITCHES)

    def switched(self, now: float) -> None:
        self._switches.append(now)

    def present(self, now: float) -> bool:
        return len(self._switches) == _SWITCHES and now - self._switches[0] <= _SWITCHES_WITHIN_S
