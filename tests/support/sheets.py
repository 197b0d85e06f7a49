"""Small sheets written on one line, and what they should be read as."""

from datetime import date

from daemon.labfiles.options import Options
from daemon.labfiles.plant_log import read_plant_log
from tests.support.lab_files import SAMPLES

AT_EIGHT = {"time_of_day": "08:00", "timezone": "UTC"}
R1 = ["11 08:00 cod 1.5", "12 08:00 cod 1.55"]
R1_FED = ["11 08:00 cod 1.5", "11 08:00 influent_cod 27", "12 08:00 cod 1.55", "12 08:00 influent_cod 28"]
R1_VFA = ["11 08:00 cod 1.5", "11 08:00 vfa 0.3", "12 08:00 cod 1.55", "12 08:00 vfa 0.31"]


def shown(file):
    """Day of March 2026, time, analyte and value."""
    assert {(each.sampled_at.year, each.sampled_at.month) for each in file.results} == {(2026, 3)}
    return [f"{each.sampled_at:%-d %H:%M} {each.analyte} {each.value:g}" for each in file.results]


def sheet(text):
    """Rows parted by slashes, in which @11 is 11 March."""
    return text.replace(" / ", "\n").replace("@", "2026-03-")


def log(content, volume_l=10, **options):
    return read_plant_log(
        content.encode() if isinstance(content, str) else content, Options(**options), volume_l
    )


def rows(header, first, second):
    return [["Date", header], [date(2026, 3, 11), first], [date(2026, 3, 12), second]]


COD = [("cod", 1.52)]


def table(header, *rows, separator=";"):
    lines = [f"2026-03-{11 + n} 08:00{separator}{row}" for n, row in enumerate(rows)]
    return "\n".join([f"Date{separator}{header}", *lines])


def hach(*changes):
    """The sample log, with its newest row (row 4) changed."""
    lines = (SAMPLES / "dr3900.csv").read_text("utf-16").splitlines()
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in lines[3]
        lines[3] = lines[3].replace(old, new)
    return "\n".join(lines)
