"""What the estimate is compared with, to warn of souring and to ask for a sample."""

from dataclasses import dataclass

from regulator.interface import Context
from regulator.soft.model import Tank
from regulator.soft.pool import Pool, share

_USUAL_D = 4.0
_AHEAD_D, _AHEAD_STEPS = 0.5, 3


@dataclass
class Omens:
    usual_substrate: float
    sampled_at: float
    usual_capacity: float = 0.0  # per unit of biomass
    usual_methane: float = 0.0
    usual_doubt: float = 0.0  # of COD, just before a sample
    results: float = 0.0
    souring: float = 0.0

    def note_block(self, tank: Tank, sure_ph_per_substrate: float, pool: Pool, days: float) -> None:
        weight = share(days, _USUAL_D)
        self.usual_substrate += weight * (tank.substrate - self.usual_substrate)
        self.usual_methane = (
            self.usual_methane + weight * (pool.methane - self.usual_methane)
            if self.usual_methane
            else pool.methane
        )
        ahead = tank
        for _ in range(_AHEAD_STEPS):
            ahead = ahead.after(pool.late_feed, _AHEAD_D / _AHEAD_STEPS)
        self.souring = float(sure_ph_per_substrate * (ahead.substrate - self.usual_substrate) > 0.25)

    def note_result(self, at_s: float, doubt: float) -> None:
        self.results, self.sampled_at = self.results + 1, at_s
        self.usual_doubt += max(1 / self.results, 0.2) * (doubt - self.usual_doubt)

    def wants_sample(self, now_s: float, doubt: float, context: Context) -> bool:
        """COD is much less sure than it usually gets, and no routine result is about to settle it."""
        since = now_s - self.sampled_at
        routine = 0.75 * context.period_s < since < context.period_s + 1.5 * context.delay_s
        return (
            self.results > 1 and not routine and doubt > max(2 * self.usual_doubt, 3 * context.lab_noise, 0.1)
        )
