"""Newly seeded ADM1 digesters. Each is a function of its seed."""

from random import Random
from typing import Any

from sim_plant.models.adm1 import ADM1, ADM1Parameters, ADM1Start

Tables = dict[str, Any]
TUNING, EVALUATION = range(12), range(1000, 1050)
WITH_VFA, WITHOUT_VFA = ["cod", "vfa", "alkalinity"], ["cod"]
FIRST_LOAD_G_L_D = 1.0
SOUR_PH = 6.5


def changed(tables: Tables, changes: Tables) -> Tables:
    inner = {key: changed(tables.get(key, {}), new) for key, new in changes.items() if isinstance(new, dict)}
    return tables | changes | inner


def _tables(plant: Tables, believed_cod_g_l: float, max_feed: float, days_off: list[str]) -> Tables:
    return {
        "plant": {"model": "adm1", "duration": "70d", "technician": {"analytes": WITH_VFA}} | plant,
        "reactor": {"volume_l": 2.8},
        "control": {
            "law": "max-load",
            "start_feed": f"{FIRST_LOAD_G_L_D / believed_cod_g_l:.4f} /d",
            "max_feed": f"{max_feed:.2f} /d",
            "update_every": "30min",
            "poll_every": "30min",
        },
        "lab": {"period": "1d", "delay": "5h", "days_off": days_off},
        "model": {"feed_cod_g_l": round(believed_cod_g_l, 1)},
    }


def reference() -> Tables:
    """The default reactor, with a tenth of its biomass."""
    start = {"steady_at_per_day": 0.3, "biomass_share": 0.1, "dissolved_share": 0.2, "unfed": "12h"}
    return _tables({"parameters": {"feed_cod_g_l": 27}, "start": start}, 27, 1.5, [])


def random_start_up(seed: int) -> Tables:
    """The operator knows the feed's COD within a fifth. The lab is shut at weekends."""
    dice = Random(seed)
    cod, retained = dice.uniform(15, 36), dice.uniform(0.1, 0.65)
    plant = {
        "seed": seed,
        "parameters": {
            "feed_cod_g_l": cod,
            "inert_share": dice.uniform(0.02, 0.12),
            "buffer_mmol_per_g": dice.uniform(60, 150) / cod,
            "solids_retained": retained,
            "uptake_factor": dice.uniform(0.7, 1.1),
        },
        "start": {
            "steady_at_per_day": dice.uniform(0.08, 0.16) / (1 - retained),
            "biomass_share": dice.uniform(0.05, 0.3),
            "dissolved_share": dice.uniform(0.1, 0.6),
            "unfed": f"{dice.uniform(0.5, 3):.2f}d",
        },
        "without": dice.choice(([], ["ch4_fraction"])),
        "noise": {"lab": dice.uniform(0.03, 0.08)},
        "habits": {
            "gas_swing": dice.uniform(0, 0.06),
            "ph_swing": dice.uniform(0, 0.03),
            "swing_peak": f"{dice.uniform(0, 24):.1f}h",
            "gas_bursts": dice.uniform(0, 0.2),
            "gas_line_open": dice.choice(("0s", "30min")),
            "ph_spikes_per_day": dice.uniform(0, 1),
            "steps": {"ph": 0.01},
            "held_for": {"ch4_fraction": "4h"},
            "tubing_loss": dice.uniform(0, 0.15),
        },
        "faults": [{"kind": "drift", "at": "0d", "signal": "ph", "size": dice.uniform(-0.002, 0.002)}],
    }
    return _tables(plant, cod * dice.uniform(0.8, 1.2), 0.6 / (1 - retained), ["sat", "sun"])


def best_methane(plant_parameters: Tables) -> float:
    """The most L/L/d in a steady state. The feed is raised in steps of 2 %, and each is held for 100 days."""
    parameters = ADM1Parameters(**plant_parameters)
    feed, best = 0.15 / (1 - parameters.solids_retained), 0.0
    reactor = ADM1(parameters, ADM1Start(steady_at_per_day=feed))
    while (truth := reactor.read())["ph"] > SOUR_PH:
        best = max(best, truth["gas_l_l_d"] * truth["ch4_fraction"])
        feed *= 1.02
        reactor.step(feed, 100.0)
    return best
