"""The data for a fit, from the journal or from a file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from daemon.config.control import Lab
from daemon.config.units import Unit
from daemon.errors import Refused
from daemon.journal.reader import Reader, read_journal
from daemon.labfiles.log_columns import FEED
from daemon.labfiles.options import Options
from daemon.labfiles.plant_log import read_plant_log, remarks
from regulator.fitting.fit import FEWEST_RESULTS
from regulator.fitting.record import Series
from regulator.models.digester import DigesterModel
from regulator.settings import DAY

_BUCKET_S = 600
_G_L = Unit("g/L")


@dataclass(frozen=True)
class FitData:
    """Days count from 1970."""

    cod: Series
    dilution: Series
    influent: Series
    model: DigesterModel
    lab_noise: float
    notes: list[str]
    cod_unit: Unit = _G_L  # in which people read it

    def latest(self, days: float) -> "FitData":
        """Refuses what no fit can be made of."""
        newest = self.cod.days.max(initial=-math.inf)
        cod = self.cod[self.cod.days >= max(newest - days, self.dilution.days[0] - 1)].thinned()
        if len(cod) < FEWEST_RESULTS:
            raise Refused(
                f"a fit needs {FEWEST_RESULTS} effluent COD results, 4 hours or more apart, from a time "
                f"whose feed is known. There are {len(cod)} within --days {days:g} of the latest"
            )
        if not self.dilution.means(cod.days[[0, FEWEST_RESULTS // 2]])[0]:
            raise Refused("nothing was fed at the time of the first results. Leave them out with --days")
        older = int((self.cod.days < cod.days[0]).sum())
        notes = [f"{older} results were left out, as older than --days or than the first feed."] * bool(older)
        return replace(self, cod=cod, notes=self.notes + notes)


def from_journal(state_dir: Path, days: float) -> FitData:
    with read_journal(state_dir) as reader:
        setup = reader.setup()
        if not isinstance(setup.context.model, DigesterModel):
            raise Refused(f"only a digester can be fitted, and this is a {setup.config.reactor.process}")
        results = [
            (result.sampled_at / DAY, result.analyte, result.value)
            for result in (version.result for version in reader.results())
            if result.status == "accepted" and result.bound == "exact" and result.value > 0
        ]
        newest = max((day for day, analyte, _ in results if analyte == "cod"), default=0)
        dilution = _delivered(reader, newest - days - 1, setup.context.volume_l)
    cod, influent = _series(results, "cod"), _series(results, "influent_cod")
    return FitData(
        cod, dilution, influent, setup.context.model, setup.context.lab_noise, [], setup.units.level
    )


def _delivered(reader: Reader, since_day: float, volume_l: float) -> Series:
    """From the pump's running total, so that a stop or an outage counts as no feed."""
    query = """SELECT bucket, high FROM trends
               WHERE width = ? AND bucket >= ? AND series = 'feed_total_l' ORDER BY bucket"""
    rows = reader.db.execute(query, (_BUCKET_S, since_day * DAY // _BUCKET_S)).fetchall()
    if len(rows) < 2:
        raise Refused("the journal holds no feed yet. To fit older data, give them as a file")
    width = _BUCKET_S / DAY
    rates = {bucket + 1: 0.0 for bucket, _ in rows[:-1]}
    for (_, before), (bucket, total) in pairwise(rows):
        rates[bucket] = max(total - before, 0) / volume_l / width
    return Series.of([(bucket * width, rate) for bucket, rate in rates.items()])


def from_file(content: bytes, options: Options, volume_l: float | None) -> FitData:
    file = read_plant_log(content, options, volume_l)
    results = [
        (result.sampled_at.timestamp() / DAY, result.analyte, result.value)
        for result in file.results
        if result.bound == "exact"
    ]
    if not (dilution := _series(results, FEED)):
        cause = (
            "no column holds the feed. Head it D (1/d) or Feed (mL/min), or name it with --column feed=HEADER"
        )
        raise Refused(" ".join([f"{cause}.", *file.notes]))
    cod, influent = _series(results, "cod"), _series(results, "influent_cod")
    return FitData(cod, dilution, influent, DigesterModel(), Lab().noise, remarks(file))


def _series(results: Iterable[tuple[float, str, float]], name: str) -> Series:
    return Series.of([(day, value) for day, analyte, value in results if analyte == name])
