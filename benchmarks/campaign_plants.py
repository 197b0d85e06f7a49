"""The campaign's random ADM1 digesters, and their faults. Each is a function of its seed."""

from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from benchmarks.campaign_mishaps import MISHAPS, Mishap, draw

Tables = dict[str, Any]
DAYS = 30
_INERT_SHARE = 0.04


def _sensor(
    kind: str, signal: str, size: Callable[[Random], float] | None = None
) -> Callable[[Random], Tables]:
    return lambda dice: {"kind": kind, "signal": signal} | ({"size": size(dice)} if size else {})


def _sized(kind: str, least: float, most: float) -> Callable[[Random], Tables]:
    return lambda dice: {"kind": kind, "size": dice.uniform(least, most)}


# By name: the fault, and the shortest and longest that it lasts, in days.
FAULTS: dict[str, tuple[Callable[[Random], Tables], float, float]] = {
    "pH drifts up": (_sensor("drift", "ph", lambda dice: dice.uniform(0.02, 0.08)), 5, 12),
    "pH drifts down": (_sensor("drift", "ph", lambda dice: -dice.uniform(0.02, 0.08)), 5, 12),
    "pH frozen": (_sensor("freeze", "ph"), 1, 6),
    "pH missing": (_sensor("dropout", "ph"), 1, 6),
    "pH reads high": (_sensor("wrong_scale", "ph", lambda dice: dice.uniform(1.02, 1.08)), 0.2, 6),
    "pH off scale": (_sensor("stuck", "ph", lambda _: -3.5), 0.2, 4),
    "temperature too high": (_sensor("stuck", "temperature_c", lambda _: 50.0), 0.1, 1),
    "gas leak": (_sized("gas_leak", 0.3, 0.9), 1, 8),
    "gas frozen": (_sensor("freeze", "gas_l_d"), 1, 6),
    "gas reads zero": (_sensor("stuck", "gas_l_d", lambda _: 0.0), 1, 6),
    "blocked tube": (lambda _: {"kind": "blocked_tube"}, 0.5, 4),
    "toxic pulse": (_sized("toxic_pulse", 0.3, 0.8), 0.5, 3),
    "feed shock": (_sized("feed_shock", 1.5, 2.5), 0.5, 3),
    "missed results": (lambda _: {"kind": "missed_results"}, 3, 10),
    "late results": (_sized("late_results", 12, 72), 3, 10),
    "mistyped results": (
        lambda dice: {"kind": "mistyped_results", "size": dice.choice((0.1, 0.5, 10))},
        1,
        4,
    ),
    "link loss": (lambda _: {"kind": "link_loss"}, 0.1, 3),
}
ALL_FAULTS = (*FAULTS, *MISHAPS)


def two_faults(seed: int) -> tuple[str, ...]:
    return tuple(Random(f"faults {seed}").sample(ALL_FAULTS, 2))


def random_digester(seed: int, faults: Sequence[str] = ()) -> tuple[Tables, list[Mishap]]:
    """The tables of a scenario file, with every guard at its default, and the faults that it cannot hold.

    The feed gets stronger once and changes once more, unannounced. Half of the faults begin shortly before
    the stronger feed arrives, which is the worst time for them.
    """
    dice = Random(seed)
    usual, retained = dice.uniform(16, 32), dice.uniform(0.2, 0.7)
    # The reactor sours at about 0.31 /d of solids leaving.
    feed = dice.uniform(0.1, 0.22) / (1 - retained)
    first = usual * dice.uniform(0.75, 1)
    stronger, later = first * dice.uniform(1.2, 1.7), usual * dice.uniform(0.75, 1.3)
    stronger_on = dice.uniform(8, 18)
    changes = [(stronger_on, stronger), (stronger_on + dice.uniform(4, 9), later)]
    setpoint = _INERT_SHARE * stronger + dice.uniform(0.3, 1.3)
    plant = {
        "model": "adm1",
        "duration": f"{DAYS}d",
        "seed": seed,
        "parameters": {
            "feed_cod_g_l": first,
            "inert_share": _INERT_SHARE,
            "solids_retained": retained,
            "buffer_mmol_per_g": dice.uniform(50, 130) / first,
        },
        "start": {"steady_at_per_day": feed},
        "changes": [{"at": f"{day:.3f}d", "feed_cod_g_l": strength} for day, strength in changes],
        "without": dice.choice(([], ["ch4_fraction"])),
        "technician": {"analytes": dice.choice((["cod"], ["cod"], ["cod", "vfa", "alkalinity"]))},
    }
    days_off = dice.choice(([], ["sat", "sun"], ["sat", "sun"]))

    def begins_d(lasts_d: float) -> float:
        return dice.choice((dice.uniform(4, 20), stronger_on - dice.uniform(0, min(lasts_d, 8))))

    def timed(name: str) -> Tables:
        kind, shortest, longest = FAULTS[name]
        lasts_d = dice.uniform(shortest, longest)
        return kind(dice) | {"at": f"{begins_d(lasts_d):.3f}d", "lasts": f"{lasts_d:.3f}d"}

    plant["faults"] = [timed(name) for name in faults if name in FAULTS]
    tables = {
        "plant": plant,
        "reactor": {"volume_l": 2.8},
        "control": {
            "setpoint": f"{setpoint:.2f} g/L",
            "start_feed": f"{feed:.3f} /d",
            "min_feed": dice.choice(("0.02 /d", "0 /d")),
            "max_feed": f"{0.5 / (1 - retained):.2f} /d",
            "update_every": "1h",
            "poll_every": "1h",
        },
        "lab": {"period": "1d", "delay": "5h", "days_off": days_off},
        "model": {"feed_cod_g_l": round(usual, 1)},
    }
    return tables, [draw(name, dice, begins_d) for name in faults if name in MISHAPS]
