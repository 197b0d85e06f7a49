"""What a simulated reactor must offer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Protocol

from regulator.settings import Table


class Reactor(Protocol):
    """Any reactor, a user's own (`--plant`) included."""

    def step(self, feed: float, days: float, /) -> None:
        """Run for `days` at a constant feed, in the process's unit."""

    def read(self) -> Mapping[str, float]:
        """True values, under the process's keys for its controlled variable, signals and analytes.

        Gas is the exception: `gas_l_l_d` is per litre of reactor, and the instruments scale it.
        """


class Model(ABC):
    """A built-in reactor, which a scenario can set up, change while it runs, save and resume.

    `parameters` is replaced at each [[plant.changes]] entry, and `state` on resuming. Nothing else may
    carry over from one step to the next.
    """

    Parameters: ClassVar[type[Table]]  # [plant.parameters]; the feed's composition is among them
    Start: ClassVar[type[Table]]  # [plant.start]

    def __init__(self, parameters: Any, start: Any) -> None:
        self.parameters = parameters
        self.day = 0.0
        # The share of the normal growth rate that is left. Faults lower it: a toxic pulse, a cold spell.
        self.activity = 1.0
        self.state = self.initial_state(start)

    def step(self, feed: float, days: float, /) -> None:
        self.state = self.integrate(feed, days)
        self.day += days

    @abstractmethod
    def initial_state(self, start: Any) -> list[float]: ...

    @abstractmethod
    def integrate(self, feed: float, days: float) -> list[float]:
        """The state `days` after `self.day`."""

    @abstractmethod
    def read(self) -> Mapping[str, float]:
        """See `Reactor.read`."""
