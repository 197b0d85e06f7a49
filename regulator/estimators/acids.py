"""VFA over alkalinity, from whatever the rig measures. It needs no kinetics.

A lab result fixes the ratio r0 at its sampling time, when the pH was pH0. Acids displace bicarbonate mole for
mole, and the pH follows the logarithm of the bicarbonate, so between results

    r = r_full - (r_full - r0) 10^(pH - pH0)

where r_full is the ratio at which no bicarbonate is left. A probe's offset and its slow drift drop out.

Without a VFA result the acids are taken to be all the COD above a floor. The floor is the COD that less feed
does not remove. The pH hints at it, and a sample that was drawn while the feed was eased shows it.
"""

import math
from dataclasses import dataclass

from regulator.chemistry import ACETIC_G_PER_MOL, CACO3_G_PER_EQUIVALENT, COD_PER_G_ACID, SAME_SAMPLE_S
from regulator.interface import Measurement
from regulator.settings import DAY, MINUTE

_FULL_RATIO = ACETIC_G_PER_MOL / CACO3_G_PER_EQUIVALENT
_PH_LAG_S = 40 * MINUTE
_MOST_PH_GAP = 0.08  # a reading counts as at most this far from the smoothed pH, so a spike does little
_RISE_AT_REST = 0.05  # of the pH, from the CO2 that leaves
_LEAST_BICARBONATE = 0.05  # as a share of the alkalinity
_LEAST_ALKALINITY_G_L = 0.01

# Where the lab gives no alkalinity. Bicarbonate, in g CaCO3/L, is that under a gas with 35 % of CO2.
_BICARBONATE_AT_PH_7, _MOST_BICARBONATE = 2.3, 8.0
_ALKALINITY_WITHOUT_PH = 2.5
_ALKALINITY_LIFE_S = 10 * DAY

_RATIO_SD_FROM_PH = 0.1  # how far the ratio may have strayed since the last result
_INERT_SHARE_OF_SURPRISE = 0.5  # of a change in COD that the pH did not foretell
_MOST_FLOOR_RISE = 0.6  # in a day, as a share of the floor,
_MOST_FLOOR_RISE_G_L = 1.0  # or this, if it is more
# A slow reactor's COD hardly falls in a day, so easing alone could let the floor creep up to wash-out.
_MOST_INERT_SHARE = 0.25  # of the feed's COD,
_MOST_PER_LOWEST_COD = 1.5  # or this many times the lowest result, if that is more
_STILL_FALLING = 0.6  # of the COD that was withheld
_DEPRESSED_PH = 0.15  # this far under its level when the floor was last seen, acids remain
_NEW_PH_S = 3 * DAY  # but a pH that stays there with the feed eased becomes that level


@dataclass
class AcidGauge:
    """Zero stands for what is not known yet. Concentrations are in g/L."""

    ph: float = 0.0
    ph_at: float = 0.0
    ratio_then: float = 0.0  # r0
    ph_then: float = 0.0  # pH0
    judged_at: float = 0.0  # the sampling time of the last exact VFA or COD
    bounded_at: float = 0.0  # and of the last that was only a bound
    vfa_at: float = 0.0
    alkalinity: float = 0.0
    alkalinity_at: float = 0.0
    cod: float = 0.0
    cod_at: float = 0.0
    ratio_at_cod: float = 0.0
    cod_before_easing: float = 0.0
    lowest_cod: float = 0.0
    floor: float = 0.0
    floor_seen: float = 0.0  # when a sample last showed it,
    floor_at: float = 0.0  # at this time and pH
    floor_ph: float = 0.0
    highest_ratio: float = 0.0  # at a sample since then

    def note_ph(self, ph: float, start_s: float, end_s: float) -> None:
        if not self.ph:
            self.ph = self.ph_then = self.floor_ph = ph
        gap = min(max(ph - self.ph, -_MOST_PH_GAP), _MOST_PH_GAP)
        self.ph, self.ph_at = self.ph - gap * math.expm1((start_s - end_s) / _PH_LAG_S), end_s
        # A rise that no loss of acids explains, as from a probe's new zero, must not hide the next fall.
        acid_free_ph = self.ph_then - math.log10(max(1 - self.ratio_then / _FULL_RATIO, _LEAST_BICARBONATE))
        self.ph_then += max(self.ph - acid_free_ph - _RISE_AT_REST, 0.0)

    def ratio(self) -> float:
        return max(_FULL_RATIO - (_FULL_RATIO - self.ratio_then) * math.pow(10, self.ph - self.ph_then), 0.0)

    def buffer(self, now_s: float) -> float:
        """The alkalinity: as measured lately, or else as the pH shows it."""
        if self.alkalinity and (now_s - self.alkalinity_at < _ALKALINITY_LIFE_S or not self.ph):
            return self.alkalinity
        if not self.ph:
            return _ALKALINITY_WITHOUT_PH
        bicarbonate = min(_BICARBONATE_AT_PH_7 * math.pow(10, self.ph - 7), _MOST_BICARBONATE)
        return min(bicarbonate / (1 - min(self.ratio() / _FULL_RATIO, 0.5)), self.alkalinity or math.inf)

    def cod_now(self, now_s: float) -> float:
        """The last result, with the acids that have built up since."""
        return self.cod + max(self.ratio() - self.ratio_at_cod, 0.0) * self.buffer(now_s) * COD_PER_G_ACID

    def take_alkalinity(self, result: Measurement) -> None:
        known = self.buffer(result.at_s)
        value = max(known + result.innovation(known), _LEAST_ALKALINITY_G_L)
        if result.bound == "exact" or value < known:
            if self.vfa_at and result.at_s - self.vfa_at < SAME_SAMPLE_S:
                self.ratio_then = min(self.ratio_then * known / value, _FULL_RATIO)
            self.alkalinity, self.alkalinity_at = value, result.at_s

    def take_vfa(self, result: Measurement) -> None:
        ratio = result.value / self.buffer(result.at_s)
        if result.bound != "exact":
            self._take_bound(result, ratio)
            return
        self._anchor(ratio)
        self.vfa_at = self.judged_at = result.at_s
        if result.at_s - self.cod_at < SAME_SAMPLE_S:
            self.ratio_at_cod = self.ratio_then
            self._set_floor(max(self.cod - COD_PER_G_ACID * result.value, 0.0), result.at_s)

    def take_cod(self, result: Measurement, noise: float, withheld_g_l: float, feed_g_l: float) -> None:
        """`noise` is relative. `withheld_g_l` is the COD not fed in the last day, if the feed was eased."""
        at_s, cod = result.at_s, result.value
        cod_per_ratio, expected = COD_PER_G_ACID * self.buffer(at_s), self.ratio()
        if result.bound != "exact":
            self.cod += max(result.innovation(self.cod), 0.0)
            self._take_bound(result, (cod - self.floor) / cod_per_ratio if self.cod_at else 0.0)
            return
        self.lowest_cod = min(self.lowest_cod or cod, cod)
        most = min(max(_MOST_INERT_SHARE * feed_g_l, _MOST_PER_LOWEST_COD * self.lowest_cod), cod)
        if at_s - self.vfa_at < SAME_SAMPLE_S:
            self._set_floor(max(cod - expected * cod_per_ratio, 0.0), at_s)
        elif not self.cod_at:
            self._set_floor(cod, at_s)
        elif withheld_g_l:
            self._take_eased(result, withheld_g_l, most)
        elif self.ph:
            surprise = cod - self.floor - expected * cod_per_ratio
            self.floor = max(min(self.floor + _INERT_SHARE_OF_SURPRISE * surprise, most), self.floor_seen)
        self.floor, self.floor_seen = min(self.floor, cod), min(self.floor_seen, cod)

        scatter = noise * cod / cod_per_ratio
        weight = _RATIO_SD_FROM_PH**2 / (_RATIO_SD_FROM_PH**2 + scatter**2)
        # The acids come back with the feed, and without pH nothing would show that.
        under_load = max(cod, self.cod) if withheld_g_l and not self.ph else cod
        self._anchor(expected + weight * ((under_load - self.floor) / cod_per_ratio - expected))
        self.cod, self.cod_at, self.judged_at, self.ratio_at_cod = cod, at_s, at_s, self.ratio_then
        self.highest_ratio = max(self.highest_ratio, self.ratio_then)
        if not withheld_g_l:
            self.cod_before_easing = cod

    def _take_eased(self, result: Measurement, withheld_g_l: float, floor: float) -> None:
        """It shows the floor, unless COD is still falling with the feed or the pH says that acids remain."""
        if self.cod_before_easing - result.value > _STILL_FALLING * withheld_g_l:
            self.cod_before_easing = result.value
        elif self.ph < self.floor_ph - _DEPRESSED_PH:
            self.floor_ph += (self.ph - self.floor_ph) * -math.expm1((self.cod_at - result.at_s) / _NEW_PH_S)
        else:
            days = min((result.at_s - self.cod_at) / DAY, 1.0)
            most = self.floor + days * max(_MOST_FLOOR_RISE * self.floor, _MOST_FLOOR_RISE_G_L)
            if floor <= most:
                self._set_floor(floor, result.at_s)
            else:
                self.floor = self.floor_seen = most

    def _take_bound(self, result: Measurement, ratio: float) -> None:
        self.bounded_at = result.at_s
        if result.bound == "above":
            self._anchor(max(ratio, self.ratio()))

    def _anchor(self, ratio: float) -> None:
        self.ratio_then, self.ph_then = min(ratio, _FULL_RATIO), self.ph

    def _set_floor(self, floor: float, at_s: float) -> None:
        self.floor, self.floor_seen, self.floor_at, self.floor_ph = floor, floor, at_s, self.ph
        self.highest_ratio = 0.0
