from dataclasses import replace

import pytest

from regulator.interface import Measurement, Span
from regulator.laws.zone import Zone, ZoneSettings
from regulator.models.digester import DigesterModel
from regulator.settings import SettingError
from regulator.soft.sensor import SoftSensor, SoftSensorSettings
from tests.support.methods import context_for, proposal

PAPER = ZoneSettings(half_width_g_l=0.1, feed_acid_share=0.96 / 15.96)


def paper(setpoint=1.4, max_feed=0.5, feed_cod=15.96):
    return context_for(DigesterModel(feed_cod_g_l=feed_cod), setpoint, (0.05, 0.05, max_feed))


def feed_after_a_result(settings, setpoint, result, **readings):
    sensor = SoftSensor(SoftSensorSettings(), paper())
    state = sensor.start(Span(0.0, 1.0, 0.2, setpoint, {}))
    state = sensor.correct(state, Measurement(0.0, "cod", result), setpoint)
    return proposal(Zone(settings, paper(), sensor), state, setpoint, **readings)


def failing(settings, context):
    report = Zone.review(settings, context)
    numbers = [number for number, condition in report["conditions"].items() if not condition["holds"]]
    assert report["all_conditions_hold"] == (not numbers)
    return numbers


@pytest.mark.parametrize(("cod", "feed"), [(0, 0.5), (1.3, 0.5), (1.35, 0.3875), (1.5, 0.05), (16, 0.05)])
def test_the_feed_falls_linearly_across_the_band(cod, feed):
    assert feed_after_a_result(PAPER, 1.4, 9.0, cod_g_l=cod) == pytest.approx(feed), "from the analyser"
    assert feed_after_a_result(PAPER, 1.4, cod) == pytest.approx(feed, abs=0.01), "from the soft sensor"


def test_the_default_band_moves_with_the_set_point():
    feeds = [feed_after_a_result(ZoneSettings(), 3.0, 9.0, cod_g_l=cod) for cod in (2.7, 3.0, 3.3)]
    assert feeds == pytest.approx([0.5, 0.275, 0.05])


def test_the_papers_own_example_fails_its_condition_13():
    found = Zone.review(PAPER, paper())["conditions"]
    sides = [
        side for condition in found.values() for side in (condition["value"], condition["must_be_under"])
    ]
    assert sides == pytest.approx([0.064, 0.3617, 1.5, 3.614, 0.5, 0.8824, 0.5503, 0.5], rel=1e-3)
    assert failing(PAPER, paper()) == ["(13)"]


@pytest.mark.parametrize(
    ("context", "numbers"),
    [
        (paper(max_feed=0.6), []),
        (paper(setpoint=1.2), []),
        (paper(max_feed=0.9), ["(4)"]),
        (paper(setpoint=3.6), ["(3)", "(13)"]),
    ],
)
def test_design_says_which_conditions_hold(context, numbers):
    assert failing(PAPER, context) == numbers


@pytest.mark.parametrize(
    ("context", "key"),
    [
        (paper(setpoint=0.1), "half_width_g_l"),
        (replace(paper(), scheduled=(0.1,)), "half_width_g_l"),
        (paper(feed_cod=1.45), "control.setpoint"),
        (replace(paper(max_feed=0.6), update_s=3600), "control.update_every"),
    ],
)
def test_a_band_that_cannot_be_held_is_refused(context, key):
    with pytest.raises(SettingError, match=key):
        Zone.review(PAPER, context)
