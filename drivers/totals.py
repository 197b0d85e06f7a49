"""Follows a counter's running total through restarts, roll-overs and stray values. No I/O and no clock."""


class RunningTotal:
    """A total that cannot follow from the last is set aside. The next one shows what it was: a stray value
    if the count goes on from the old total, or a new start if it goes on from that one."""

    def __init__(self, rolls_over_at: float | None = None, noise: float = 0.0) -> None:
        """A total that comes over an analogue line may be off by `noise`."""
        self._rolls_over_at, self._noise = rolls_over_at, noise
        self.total: float | None = None  # the last that was believed
        self.set_aside: float | None = None
        self.restarted = False  # whether the last increase was counted from a new start

    def increase(self, total: float, most: float) -> float | None:
        """How much was counted since the last believed total, or None if this one breaks the sequence.

        `most` is the largest increase that is possible.
        """
        if self.total is None:
            self.total = total
        if self.set_aside is not None and abs(total - self.set_aside) <= self._noise:
            return 0.0
        if abs(total - self.total) <= self._noise:
            self.set_aside, self.restarted = None, False
            return 0.0
        from_old, from_new = self._step(self.total, total, most), self._step(self.set_aside, total, most)
        possible = [step for step in (from_old, from_new) if step is not None]
        if not possible:
            self.set_aside = total
            return None
        self.total, self.set_aside, self.restarted = total, None, min(possible) != from_old
        return min(possible)

    def _step(self, start: float | None, total: float, most: float) -> float | None:
        if start is None:
            return None
        step = total - start
        if step < 0 and self._rolls_over_at:
            step += self._rolls_over_at
        return step if 0 <= step <= most + 2 * self._noise else None
