import math
import random
from collections import defaultdict
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.core import events as e
from daemon.journal import trends
from daemon.journal.reader import read_journal
from daemon.simulation.loop import EPOCH
from regulator.settings import DAY, HOUR
from tests.support.history import Diary

QUICK = {"control": {"poll_every": "10s", "update_every": "1min"}}
moments = st.floats(EPOCH - DAY, EPOCH + 4 * DAY) | st.integers(-20, 500).map(lambda n: EPOCH + 600 * n)


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """Three days of readings at odd times, some impossible, and all that the core believed."""
    state_dir, dice, believed, at = tmp_path_factory.mktemp("uneven"), random.Random(1), [], EPOCH
    with Diary.begin(state_dir) as diary:
        while (at := at + dice.choice([7.25, 300, 600 - at % 600, 1000.5])) < EPOCH + 3 * DAY:
            values = {"ph": 99.0 if dice.random() < 0.1 else round(dice.uniform(7.1, 7.3), 3)}
            for event in (e.Readings(at, values), e.Tick(at, 1.0)):
                believed += [(at, *item) for item in diary.handle(event).values.items()]
    with read_journal(state_dir) as reader:
        yield reader, believed


@pytest.mark.slow
@given(
    moments, moments, st.sampled_from([1, 45, 600, 1800, 7200, 21600, 86400]), st.sampled_from([0, 900, 3600])
)
def test_roll_ups_and_raw_rows_together_give_what_counting_by_hand_does(uneven, one, other, step, shift):
    (reader, believed), (start, end) = uneven, sorted((one, other))
    origin, expected = int(start // DAY * DAY) - shift, defaultdict(list)
    for at, key, value in believed:
        if start <= at < end:
            expected[(at - origin) // step, key].append(value)
    steps = trends.gather(reader, start, end, origin, step)
    found = {(number, key): summary for number in steps for key, summary in steps[number].items()}
    assert found.keys() == expected.keys()
    for place, values in expected.items():
        figures = (min(values), max(values), sum(values), len(values))
        assert all(math.isclose(*pair, rel_tol=1e-6) for pair in zip(found[place], figures, strict=True))


@given(st.floats(0, 7e9) | moments, st.floats(0, 7e9) | moments, st.integers(10, 2000))
def test_any_period_has_few_points_and_keeps_its_peak(uneven, one, other, points):
    (reader, believed), (start, end) = uneven, sorted((one, other))
    chart = trends.chart(reader, reader.setup(), start, end, points)
    assert len(chart.times) <= points
    assert all(len(steps) == len(chart.times) for steps in chart.series.values())
    if inside := [value for at, key, value in believed if key == "ph" and start <= at < end]:
        assert max(inside) <= max(step.high for step in chart.series["ph"] if step) <= 7.3


def test_a_piece_that_spans_several_queries_is_joined(uneven, monkeypatch):
    asked = (uneven[0], EPOCH, EPOCH + DAY, int(EPOCH), 5400 + 1)
    whole = trends.gather(*asked)
    monkeypatch.setattr(trends, "_PAGE", 7)
    assert {n: found["ph"] for n, found in trends.gather(*asked).items()} == {
        n: pytest.approx(found["ph"]) for n, found in whole.items()
    }


@contextmanager
def polled(state_dir, seconds):
    with Diary.begin(state_dir, **QUICK) as diary:
        for second in seconds:
            diary.handle(e.Readings(EPOCH + second, {"ph": 7.2 + second / 1e6}))
            if second % 60 == 0:
                diary.handle(e.Tick(EPOCH + second, 1.0))
    with read_journal(state_dir) as reader:
        yield lambda start, end: trends.chart(reader, reader.setup(), EPOCH + start, EPOCH + end, 600)


def gaps(chart, key):
    return [at - EPOCH for at, step in zip(chart.times, chart.series[key], strict=True) if step is None]


def test_a_slow_series_is_held_but_an_outage_and_the_future_are_gaps(tmp_path):
    with polled(tmp_path, [*range(0, 1210, 10), *range(2400, 3030, 10)]) as chart_of:
        chart = chart_of(30, HOUR)
    assert chart.times.step == 10
    assert gaps(chart, "ph") == gaps(chart, "feed_ml_min") == [*range(1210, 2400, 10), *range(3030, 3600, 10)]


def test_a_period_with_too_many_events_is_drawn_from_the_roll_ups(tmp_path, monkeypatch):
    monkeypatch.setattr(trends, "_MOST_EVENTS", 100)
    with polled(tmp_path, range(0, 1200, 10)) as chart_of:
        assert (chart_of(0, 600).times.step, chart_of(0, 1200).times.step) == (10, 600)
