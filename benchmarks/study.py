"""`python -m benchmarks.study table [SEEDS]`: the table of phases against the simulated plant's truth.

`python -m benchmarks.study kills [MINUTES]`: SIGKILL during every dose of a programme, in real time.
"""

import random
import re
import sys
import time
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from daemon.journal.reader import read_journal
from daemon.reporting.phase_table import phase_rows
from daemon.simulation.loop import EPOCH
from regulator.settings import DAY
from tests.support.broker import run_broker
from tests.support.history import recorded
from tests.support.live import Live
from tests.support.site import merged, scenario
from tests.support.study import phase

WET_AT_35_C = 0.8373
IN_PULSES = {
    "plant": {"start": {"steady_at_per_day": 0.15, "biomass_share": 1, "dissolved_share": 1, "unfed": "0s"}},
    "control": {"start_feed": "0.15 /d"},
    "programme": {"phases": [phase(f"Load {load}", load, ramp="2d", until="steady") for load in (5, 8)]},
    "pulses": {"at": ["02:30", "08:30", "14:30", "20:30"], "flow": "20 mL/min", "days_off": ["sun"]},
}
FEEDING = {"the scenario study": {}, "four doses a day, none on Sundays": IN_PULSES}


def truth(run, window):
    """The plant's own means over the window, with no instrument and no lab in between."""
    days = run.column("time_d")
    inside = (days >= (window[0] - EPOCH) / DAY) & (days < (window[1] - EPOCH) / DAY)

    def mean(*names):
        return float(np.prod([run.column(name)[inside] for name in names], axis=0).mean())

    load, methane = (
        mean("dilution_per_day", "influent_cod_g_l"),
        WET_AT_35_C * mean("gas_l_l_d", "ch4_fraction"),
    )
    return {
        "load": load,
        "retention": 1 / mean("dilution_per_day"),
        "removal": 100 * (1 - mean("cod_g_l") / mean("influent_cod_g_l")),
        "methane_rate": methane,
        "yield_fed": methane / load,
        "vfa_ratio": mean("vfa_g_l") / mean("alkalinity_g_l"),
        "ph": mean("ph"),
    }


def table(seeds=3):
    for feeding, tables in FEEDING.items():
        errors, closures, phases = {}, [], 0
        for seed in range(1, seeds + 1):
            with TemporaryDirectory() as folder:
                run = recorded(
                    Path(folder), scenario("study", **merged(tables, {"plant": {"seed": seed}}))
                ).run
                with read_journal(Path(folder)) as reader:
                    rows = phase_rows(reader, reader.setup(), 0, EPOCH + run.rows[-1]["time_d"] * DAY)
            print(
                f"  seed {seed}:", "; ".join(f"{row.span.name}: {row.unsteady or 'steady'}" for row in rows)
            )
            for row in (row for row in rows if not row.unsteady):
                phases += 1
                closures.append(row.balance.closure)
                for key, true in truth(run, row.window).items():
                    errors.setdefault(key, []).append(100 * (row.figures[key].mean / true - 1))
        closes = f"the balance closes to {min(closures):.1f} to {max(closures):.1f} %"
        print(f"{feeding}: {phases} steady phases; {closes}")
        for key, found in errors.items():
            print(f"  {key:14} error: mean {np.mean(found):+.2f} %, largest {max(map(abs, found)):.2f} %")


def pumped_ml(orders, start, end):
    """By a pump that obeys each order until the next, or until it expires."""
    return sum(
        order["ml_min"] * max(min(later, order["expires_at"], end) - max(at, start), 0) / 60
        for (at, order), (later, _) in pairwise([*orders, (end, None)])
    )


def kills(minutes=10):
    """Each dose takes 20 s and each phase 7 s, so kills fall all over both."""
    chance, first = random.Random(1), (time.time() // 60 + 2) * 60
    dues = [first + 60 * number for number in range(minutes + 1)]  # the first is only a sliver of a dose
    names = [f"P{number}" for number in range(5 * minutes)]
    tables = {
        "reactor": {"timezone": "UTC"},
        "control": {"start_feed": "0.5 /d", "max_feed": "1 /d", "schedule": []},
        "pulses": {
            "at": [time.strftime("%H:%M", time.gmtime(due)) for due in dues],
            "flow": f"{3 * 1400 / len(dues)} mL/min",
        },
        "programme": {"phases": [{"name": name, "target": "2 d", "duration": "7s"} for name in names]},
        "guards": {"enabled": False},
    }
    with TemporaryDirectory() as folder, run_broker() as port, Live(Path(folder), port, **tables) as live:
        live.spawn()
        for due in dues[1:]:
            time.sleep(max(due + chance.uniform(-1, 20) - time.time(), 0))
            live.kill()
            live.spawn()
        time.sleep(max(dues[-1] + 60 - time.time(), 0))
        live.kill()
        with read_journal(live.state_dir) as reader:
            entries = [line.entry for line in reversed(reader.entries())]
    begun = [entry.new for entry in entries if entry.subject == "phase" and entry.new]
    doses = [entry for entry in entries if entry.subject == "dose"][1:]
    planned = [float(re.search(r"of (\S+) mL", dose.text)[1]) for dose in doses if dose.new != "missed"]
    shares = [
        pumped_ml(live.plant.orders, due, due + 60) / ml for due, ml in zip(dues[1:], planned, strict=False)
    ]
    print(f"{minutes} kills. Doses: {[dose.new for dose in doses]}")
    print(f"The pump gave {100 * min(shares):.1f} to {100 * max(shares):.1f} % of each")
    print(
        f"{len(begun)} of {len(names)} phases began; each once and in order: {begun == names[: len(begun)]}"
    )


if __name__ == "__main__":
    {"table": table, "kills": kills}[sys.argv[1]](*map(int, sys.argv[2:]))
