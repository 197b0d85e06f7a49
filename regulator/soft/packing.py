"""An estimator's state is one flat array. These let its parts be dataclasses of floats; a flag is 0 or 1."""

from dataclasses import dataclass, fields
from functools import cache
from typing import Self

from regulator.interface import Array


@dataclass
class Packed:
    @classmethod
    @cache
    def size(cls) -> int:
        return len(fields(cls))

    @classmethod
    def at(cls, numbers: Array, start: int = 0) -> Self:
        return cls(*numbers[start : start + cls.size()].tolist())

    def numbers(self) -> list[float]:
        return list(vars(self).values())


def share(days: float, memory_d: float) -> float:
    """The weight of a new value in a running mean."""
    return days / (days + memory_d)


def within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
