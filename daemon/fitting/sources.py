"""The data for a fit, from the journal or from a file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from pathlib import Path
from statistics import median

from daemon.config.control import Lab
from daemon.errors import Refused
from daemon.journal.reader import Reader, read_journal
from daemon.labfiles.headers import FEED
from daemon.labfiles.options import Options, Unreadable
from daemon.labfiles.reader import read_lab_file
from daemon.labfiles.results import LabFile
from regulator.fitting.fit import FEWEST_RESULTS
from regulator.fitting.record import Series
from regulator.models.digester import DigesterModel
from regulator.process import Quantity
from regulator.processes.digester import DIGESTER
from regulator.settings import DAY

_BUCKET_S = 600
_LITRES_A_DAY = {"mL/min": 1.44, "mL/h": 0.024, "L/h": 24.0, "L/d": 1.0, "m3/d": 1000.0, "m3/h": 24_000.0}
# A fit depends only on the time between rows.
_ANY_TIME = {"timezone": "UTC", "time_of_day": "12:00:00", "start": date(2000, 1, 1)}
_STRONGEST_G_L, _WEAKEST_MG_L = 30, 200  # of an effluent


@dataclass(frozen=True)
class Data:
    """Days count from 1970."""

    cod: Series
    dilution: Series
    influent: Series
    model: DigesterModel
    lab_noise: float
    notes: list[str]

    def latest(self, days: float) -> "Data":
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


def from_journal(state_dir: Path, days: float) -> Data:
    with read_journal(state_dir) as reader:
        setup = reader.setup()
        if setup.process is not DIGESTER:
            raise Refused(f"only a digester can be fitted, and this is a {setup.config.reactor.process}")
        results = [
            (result.sampled_at / DAY, result.analyte, result.value)
            for result in (version.result for version in reader.results())
            if result.status == "accepted" and result.bound == "exact" and result.value > 0
        ]
        newest = max((day for day, analyte, _ in results if analyte == "cod"), default=0)
        dilution = _delivered(reader, newest - days - 1, setup.context.volume_l)
    cod, influent = _series(results, "cod"), _series(results, "influent_cod")
    return Data(cod, dilution, influent, setup.context.model, setup.context.lab_noise, [])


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


def from_file(content: bytes, options: Options, volume_l: float | None) -> Data:
    options = options.model_copy(update={k: v for k, v in _ANY_TIME.items() if not getattr(options, k)})
    flows = {unit: size / volume_l for unit, size in _LITRES_A_DAY.items()} if volume_l else {}
    analytes = {name: DIGESTER.analytes[name] for name in ("cod", "influent_cod")}
    analytes[FEED] = Quantity("dilution_per_day", "dilution rate", "1/d", 50, {"/d": 1.0, **flows})
    try:
        file = _with_any_unit(content, analytes, options)
    except Unreadable as problem:
        if not volume_l and "is not a unit of dilution rate" in problem.cause:
            raise Refused("the feed is given as a flow, so give the reactor's --volume-l") from None
        raise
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
    columns = ", ".join(f"{header!r} as {role}" for header, role in file.columns.items())
    cod, influent = _series(results, "cod"), _series(results, "influent_cod")
    return Data(cod, dilution, influent, DigesterModel(), Lab().noise, [f"Read {columns}.", *file.notes])


def _with_any_unit(content: bytes, analytes: dict[str, Quantity], options: Options) -> LabFile:
    """Research data seldom state the unit. Nothing is recorded, so one that alone makes sense will do."""
    try:
        return read_lab_file(content, analytes, options)
    except Unreadable as problem:
        if problem.option != "unit" or options.unit:
            raise
        for unit, least, most in (("g/L", 0, _STRONGEST_G_L), ("mg/L", _WEAKEST_MG_L / 1000, math.inf)):
            try:
                file = read_lab_file(content, analytes, options.model_copy(update={"unit": [unit]}))
            except Unreadable:
                continue
            if least < median([each.value for each in file.results if each.analyte == "cod"] or [0]) < most:
                return replace(file, notes=[*file.notes, f"COD has no unit. By its size it is in {unit}."])
        raise


def _series(results: Iterable[tuple[float, str, float]], name: str) -> Series:
    return Series.of([(day, value) for day, analyte, value in results if analyte == name])
