"""Any order of a lab's words and numbers gives possible results or a refusal, in `import` and in logs."""

import contextlib
import random

from daemon.errors import Refused
from daemon.labfiles.options import Options
from daemon.labfiles.plant_log import read_plant_log
from tests.daemon.labfiles.test_awkward import SHAPES
from tests.daemon.labfiles.test_streams import MIXED
from tests.support.lab_files import read
from tests.support.sheets import sheet

CELLS = [
    *("", "", "Date", "Time", "Day", "Time (h)", "COD", "COD mg/L", "VFA g/L", "Feed (L/d)", "pH", "Reactor"),
    *("R1", "Reactor 2", "Influent", "Result", "Parameter", "Unit", "Sample", "soluble", "Mean", "[*", "a|b"),
    *(
        "2026-03-11",
        "13/03/2026",
        "03/14/26",
        "29-Feb",
        "11.03",
        "08:00",
        "0",
        "1",
        "2",
        "1.520",
        "1e999",
        ">9",
    ),
]
ANSWERS = [
    {},
    {"unit": ["mg/L"], "date_order": "dmy", "year": 2025},
    {"column": ["cod=2"], "start": "2026-03-01", "reactors": "one"},
    {"column": ["date=1"], "swapped_dates": "restore", "table": [1], "delay": "5h"},
    {"only": ["2=R*"], "decimal": "comma", "skip_row": ["2-3"]},
]


def damaged(chance):
    text = sheet(chance.choice([*MIXED.values(), *SHAPES.values()]))
    rows = [line.replace(";", ",").split(",") for line in text.split("\n")]
    for _ in range(chance.randint(1, 5)):
        row = chance.choice(rows)
        at = chance.randint(0, len(row))
        row[at : at + chance.randint(0, 1)] = chance.choices(CELLS, k=chance.randint(0, 2))
        if chance.random() < 0.3:
            rows.insert(chance.randint(0, len(rows)), chance.choices(CELLS, k=chance.randint(1, 4)))
    return "\n".join(";".join(row) for row in rows)


def check(seed):
    chance = random.Random(seed)
    text, answers = damaged(chance), chance.choice(ANSWERS) | {"time_of_day": "08:00"}
    with contextlib.suppress(Refused):
        assert all(0 <= result.value <= 400 for result in read(text, **answers).results), text
    with contextlib.suppress(Refused):
        assert read_plant_log(text.encode(), Options(**answers), 10).results, text


def test_damaged_sheets():
    for seed in range(200):
        check(seed)
