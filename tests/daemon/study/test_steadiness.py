import pytest

from daemon.config.programme import SteadyRule
from daemon.core.steadiness import PhaseDay, why_unsteady


def judged(count=7, retentions=3, weekly=False, **series):
    """Each series is a function of the day's number."""
    series = {"feed": lambda n: 0.3, "methane": lambda n: 2.0, "effluent": lambda n: 1.5} | series
    days = [PhaseDay(**{name: value(n) for name, value in series.items()}) for n in range(count)]
    return why_unsteady(days, retentions, SteadyRule(), weekly)


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({}, None),
        ({"retentions": 2.9}, "2.9 of 3 retention times"),
        ({"count": 6}, "6 of 7 days"),
        ({"effluent": lambda n: 1.5 + 0.03 * n}, "the effluent is rising, by 11 %"),
        ({"methane": lambda n: 2 - 0.05 * n}, "the gas is falling, by 16 %"),
        ({"methane": lambda n: 2 + 0.6 * (n % 2)}, "the gas scatters by 14 %"),
        ({"feed": lambda n: 0.3 * (n != 3)}, "the feed scatters by 44 %"),
        ({"methane": lambda n: 0.0}, "the gas is zero"),
        ({"count": 20, "effluent": lambda n: 9 if n < 13 else 1.5}, None),
    ],
)
def test_a_week_is_steady_if_it_neither_drifts_nor_scatters(changes, why):
    assert judged(**changes) == why


def test_a_rig_is_judged_on_what_it_measures_but_never_on_nothing():
    assert judged(methane=lambda n: None) is None
    assert judged(effluent=lambda n: None) is None
    assert judged(methane=lambda n: None, effluent=lambda n: None) == "neither gas nor effluent was measured"
    assert judged(14, methane=lambda n: 2.0 if n < 7 else None) == "the gas has too few values"


def test_a_weekly_lab_is_judged_on_its_last_three_results():
    assert judged(14, effluent=lambda n: None if n % 7 else 1.5) == "the effluent has too few values"
    assert judged(21, effluent=lambda n: None if n % 7 else 1.5) is None
    assert "rising" in judged(21, effluent=lambda n: None if n % 7 else 1.5 + n / 50)


def test_with_days_off_weeks_are_compared():
    week = {"feed": lambda n: 0.3 * (n % 7 < 5), "methane": lambda n: 2.0 if n % 7 < 5 else 0.4}
    assert judged(13, weekly=True, **week) is None
    assert judged(13, **week) is not None
    assert "rising" in judged(13, weekly=True, **week | {"methane": lambda n: (1 + n / 20) * (n % 7 < 5)})
