"""When to warn of souring, and when to ask for a sample. Both compare the present with what is usual."""

from dataclasses import dataclass

from regulator.interface import Context
from regulator.soft.model import Tank
from regulator.soft.pool import Pool, share

_USUAL_D, _RISE_D = 4.0, 0.15
_AHEAD_D, _AHEAD_STEPS = 0.5, 3

# COD as a multiple of the usual, or of the set-point if that is higher.
_RAISED, _HIGH, _RUNAWAY = 1.15, 1.3, 2.0
_LEAST_PH_PER_SUBSTRATE = 0.02  # under this, COD has not been seen to be acid
_LEAST_SPARE_CAPACITY = 0.15
_METHANE_DROP, _PH_DIP, _PH_DROP, _LOW_PH = 0.08, 0.1, 0.25, 7.0
_DOUBT_WORTH_A_SAMPLE = 0.15


def _usual(was: float, value: float, days: float, memory_d: float = _USUAL_D) -> float:
    """A running mean, in which 0 stands for no value."""
    return was + share(days, memory_d) * (value - was) if was and value else was or value


@dataclass
class Omens:
    setpoint: float
    usual_cod: float
    sampled_at: float
    usual_methane: float = 0.0
    usual_ph: float = 0.0
    usual_doubt: float = 0.0  # of COD, just before a sample
    results: float = 0.0
    souring: float = 0.0

    def note_block(self, tank: Tank, ph_per_substrate: float, pool: Pool, days: float) -> None:
        """`ph_per_substrate` is the least that the filter believes."""
        self.usual_cod = _usual(self.usual_cod, tank.cod, days)
        self.usual_methane = _usual(self.usual_methane, pool.methane, days)
        # A rise counts soon, so that a probe that drifts upward cannot hide a fall.
        memory_d = _RISE_D if pool.last_ph > self.usual_ph else _USUAL_D
        self.usual_ph = _usual(self.usual_ph, pool.last_ph, days, memory_d)
        self.souring = float(self._is_souring(tank, ph_per_substrate, pool))

    def _is_souring(self, tank: Tank, ph_per_substrate: float, pool: Pool) -> bool:
        """Methane and pH both fall, whatever the model says; or COD is up, rising, and turning acid."""
        methane_drop = self.usual_methane - pool.methane
        if methane_drop > _METHANE_DROP and 0 < pool.last_ph < self.usual_ph - _PH_DIP:
            return True
        usual = max(self.usual_cod, self.setpoint)
        if tank.cod < _RAISED * usual:
            return False
        ahead = tank
        for _ in range(_AHEAD_STEPS):
            ahead = ahead.after(pool.late_feed, _AHEAD_D / _AHEAD_STEPS)
        if (rise := ahead.substrate - tank.substrate) <= 0:
            return False
        overloaded = (
            pool.late_feed * tank.feed_substrate > tank.capacity
            and ahead.cod > _RUNAWAY * usual
            and (ph_per_substrate > _LEAST_PH_PER_SUBSTRATE or ahead.elasticity < _LEAST_SPARE_CAPACITY)
        )
        ph_will_fall = (
            ph_per_substrate * (ahead.cod - self.usual_cod) > _PH_DROP
            and 0 < pool.last_ph - tank.ph_per_substrate * rise < _LOW_PH
        )
        return (
            bool(self.souring)
            or overloaded
            or (tank.cod > _HIGH * usual and (methane_drop > _METHANE_DROP or ph_will_fall))
        )

    def note_result(self, at_s: float, cod: float, doubt: float) -> None:
        self.results, self.sampled_at = self.results + 1, at_s
        if self.results == 1:
            self.usual_cod = cod
        else:
            self.usual_doubt += max(1 / (self.results - 1), 0.3) * (doubt - self.usual_doubt)

    def wants_sample(self, now_s: float, doubt: float, context: Context) -> bool:
        """COD is much less sure than it usually gets, and no routine result is about to settle it."""
        unsure = doubt > max(1.5 * self.usual_doubt, 3 * context.lab_noise, _DOUBT_WORTH_A_SAMPLE)
        routine = 0.75 * context.period_s < now_s - self.sampled_at < context.period_s + 1.5 * context.delay_s
        return unsure and not routine and self.results > 1
