"""The period of a chart, an export or a report."""

import math
import re
from datetime import datetime

from daemon.config.setup import Setup
from daemon.errors import Refused
from daemon.journal import trends
from daemon.journal.reader import Reader
from daemon.reporting.markup import local_time


def on_record(reader: Reader, start: float, end: float) -> tuple[float, float]:
    """The part of a period that the journal covers. Either end may be open."""
    first, last = trends.extent(reader)
    if end <= first or start >= last:
        zone = reader.setup().zone
        since, until = local_time(first, zone), local_time(last, zone)
        raise Refused(f"nothing is on record for that period: the journal runs from {since} to {until}")
    if start == end:
        raise Refused("end: is the same as start")
    return max(start, first), min(end, last)


def file_name(setup: Setup, what: str, start: float, end: float, suffix: str) -> str:
    """Safe in a header and on any file system, whatever the reactor is called."""
    name = "-".join(re.findall("[A-Za-z0-9]+", setup.config.reactor.name)) or "reactor"
    first, last = (datetime.fromtimestamp(at, setup.zone).date() for at in (start, math.ceil(end) - 1))
    return f"{name}_{what}_{first}_{last}.{suffix}"
