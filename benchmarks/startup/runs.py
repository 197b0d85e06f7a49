"""One start-up, by the law or by hand, and what it is judged by."""

from typing import NamedTuple

import numpy as np

from benchmarks.startup.plants import Tables
from daemon.simulation.loop import simulate
from daemon.simulation.scenario import Scenario
from regulator.settings import DAY, HOUR

STARTED_SHARE = 0.8  # of the best methane
HAND_DAYS = 100


class Course(NamedTuple):
    """The plant's truth, day by day."""

    methane: list[float]  # the mean, in L/L/d
    lowest_ph: list[float]
    highest_vfa_ratio: list[float]
    alarms: list[str]

    @classmethod
    def of(cls, rows: list[dict[str, float]], per_day: int, alarms: list[str]) -> "Course":
        def days(key: str) -> np.ndarray:
            return np.array([row[key] for row in rows[: len(rows) // per_day * per_day]]).reshape(-1, per_day)

        methane = (days("gas_l_l_d") * days("ch4_fraction")).mean(axis=1)
        ratio = (days("vfa_g_l") / days("alkalinity_g_l")).max(axis=1)
        return cls(methane.tolist(), days("ph").min(axis=1).tolist(), ratio.tolist(), alarms)

    def days_to_start(self, best: float, within: int) -> float:
        """Infinite if no day's methane got there in time."""
        days = enumerate(self.methane[:within], 1)
        return next((day for day, made in days if made >= STARTED_SHARE * best), np.inf)


def by_law(tables: Tables) -> Course:
    """Through the whole core, with every guard at its default and nobody to reset a trip."""
    run = simulate(Scenario.of("start-up", tables))
    per_day = round(DAY / run.setup.config.control.update_every)
    return Course.of(run.rows, per_day, sorted({name for _, name in run.alarms}))


def by_hand(tables: Tables, every_days: int = 3) -> Course:
    """A quarter more while removal is over 80 % and VFA over alkalinity under 0.3; a quarter less above 0.4.

    The operator goes by the newest results, and knows the feed's true COD. No guard holds the feed back.
    """
    rig, setup = Scenario.of("start-up", tables).build()
    feed, results, rows = setup.context.start_feed, {}, []
    for hour in range(1, 24 * HAND_DAYS + 1):
        rig.order(feed * setup.ml_min_per_feed, hour * HOUR)
        rig.advance_to(hour * HOUR)
        rows.append(dict(rig.truth))
        if hour % (24 * every_days) == 0:
            results |= {report.analyte: report.value for report in rig.bench.ready(rig.elapsed_s)}
            ratio = results["vfa"] / results["alkalinity"]
            if ratio > 0.4:
                feed *= 0.75
            elif ratio < 0.3 and results["cod"] < 0.2 * rig.truth["influent_cod_g_l"]:
                feed *= 1.25
    return Course.of(rows, 24, [])
