"""An aerated tank with its settler. rS, rX and rO are the batch reactor's rates at the tank's temperature.

    S'  = (Qf Sf - Q0 S) / V + rS             Q0 = Qf + Qr
    X'  = (Qr Xr - Q0 X) / V + rX             Qu = Qw + Qr
    O'  = (Qf Of - Q0 O) / V + rO
    Xr' = (Q0 X - Qu Xr) / Vs
    T'  = Q0 (Tin - T) / V + (Qair ca (Tair - T) - hA (T - Tout)) / (V cw)

Qf is the feed, Qr the recycle and Qw the waste flow (m3/d). Xr is the biomass in the settler (mg/L). ca and
cw are the heat capacities of a cubic metre of air and of water.
"""

from collections.abc import Sequence

from pydantic import Field

from regulator.models.batch import Aerobic
from regulator.settings import DAY, Table

_AIR_KJ_M3_K = 1.0
_WATER_KJ_M3_K = 4180.0


class SludgeModel(Table):
    """The plant's [model] table. Its laws need no kinetics."""

    feed_cod_mg_l: float = Field(2800.0, ge=1, le=1e5, description="Usual COD of the feed.")
    recycle_m3_d: float = Field(525.0, ge=0, le=1e7, description="Flow from the settler back to the tank.")


class SludgePlant(Aerobic, SludgeModel):
    """The whole plant. The defaults hold COD near 150 mg/L at a feed of 7000 m3/d."""

    air_m3_d: float = Field(7650.0, ge=1, le=1e7, description="Air flow, which sets the oxygen transfer.")
    tank_m3: float = Field(15000.0, ge=0.001, le=1e7, description="Volume of the aerated tank.")
    settler_m3: float = Field(750.0, ge=0.001, le=1e7, description="Volume of the settler.")
    waste_m3_d: float = Field(200.0, ge=0, le=1e7, description="Sludge drawn off the settler.")
    feed_oxygen_mg_l: float = Field(3.0, ge=0, le=50, description="Dissolved oxygen in the feed.")
    feed_temperature_c: float = Field(35.75, ge=0, le=80, description="Temperature of the inflow.")
    air_temperature_c: float = Field(82.0, ge=0, le=150, description="Temperature at the diffusers.")
    outside_temperature_c: float = Field(28.0, ge=0, le=60, description="Temperature of the surroundings.")
    heat_loss_kw_k: float = Field(40.0, ge=0, le=1e5, description="hA, through the walls and the surface.")


def rates(state: Sequence[float], feed: float, p: SludgePlant, activity: float = 1.0) -> tuple[float, ...]:
    """(S', X', O', Xr', T') per day, at a feed in m3/d."""
    s, x, o, xr, t = state
    r_s, r_x, r_o = p.at(t, activity).rates(s, x, o)
    through = feed + p.recycle_m3_d
    heating = p.air_m3_d * _AIR_KJ_M3_K * (p.air_temperature_c - t)
    cooling = p.heat_loss_kw_k * DAY * (t - p.outside_temperature_c)
    return (
        (feed * p.feed_cod_mg_l - through * s) / p.tank_m3 + r_s,
        (p.recycle_m3_d * xr - through * x) / p.tank_m3 + r_x,
        (feed * p.feed_oxygen_mg_l - through * o) / p.tank_m3 + r_o,
        (through * x - (p.waste_m3_d + p.recycle_m3_d) * xr) / p.settler_m3,
        (through * (p.feed_temperature_c - t) + (heating - cooling) / _WATER_KJ_M3_K) / p.tank_m3,
    )


def fastest_rate(state: Sequence[float], feed: float, p: SludgePlant) -> float:
    """A rate (1/d) that no state outruns, which limits an explicit integrator's step."""
    s, x, o, _, t = state
    flushing = (feed + p.recycle_m3_d + p.waste_m3_d) / min(p.tank_m3, p.settler_m3)
    return p.at(t).fastest_rate(s, x, o) + flushing + p.heat_loss_kw_k * DAY / _WATER_KJ_M3_K / p.tank_m3
