"""What the service asks of the hardware. No call here blocks the event loop or outlives its deadline."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Reading:
    """One value in its signal's unit. With a fault, such as "open loop", it is stored but not used."""

    value: float | None
    fault: str | None = None
    spans_gap: bool = False  # a counter's mean flow since its last good reading, which was long ago


class Device(Protocol):
    async def serve(self) -> None:
        """Connect, and stay connected, until cancelled. On the way out, leave every output off."""


class Feeder(Device, Protocol):
    """A feed pump."""

    @property
    def fault(self) -> str | None:
        """Why the pump cannot be relied on just now, in words for the operator."""

    @property
    def stop_unconfirmed(self) -> bool:
        """Whether it has been told to stop, and yet runs or may still be running."""

    async def command(self, ml_min: float, valid_s: float) -> None:
        """Feed at this mean rate, and stop after `valid_s` unless told again. Zero stops at once.

        Returns once the order is on its way, and never raises: trouble shows in `fault`.
        """

    def take_delivered_ml(self) -> float:
        """The volume confirmed since the last call. While there is a `fault`, more may have been pumped."""


class Source(Device, Protocol):
    """Some of the on-line signals."""

    async def read(self) -> Mapping[str, Reading]:
        """What is new, by signal name. Never raises: a signal that cannot be read carries a fault."""
