"""Feeding in pulses. A run begins on a Monday at 08:00."""

from datetime import datetime
from itertools import islice
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.config.control import Pulses
from daemon.config.setup import Setup
from daemon.core import events as e
from daemon.core.pulses import Allowance, PulseState, pulse_times
from daemon.errors import Refused
from daemon.simulation.loop import EPOCH
from regulator.settings import DAY, HOUR, MINUTE
from tests.support.site import scenario
from tests.support.study import StudyTrial
from tests.support.trial import HOURLY, USUAL, Puppet, Trial

DAY_ML = USUAL * 2800
TWICE = {"at": ["08:00", "16:00"], "flow": "10 mL/min"}


def pulsed(**pulses):
    control = {"start_mode": "manual", "update_every": "10min", "poll_every": "10min"}
    return StudyTrial(tables={"pulses": TWICE | pulses, "control": control})


def doses(trial):
    return [entry.new for entry in trial.entries if entry.subject == "dose"]


def test_a_day_of_feed_comes_in_equal_doses_and_none_on_days_off():
    trial, pumped = pulsed(days_off=["wed"]), []
    for _ in range(8):
        trial.wait("12h")
        pumped.append(trial.rig.pumped_ml / DAY_ML)
    assert pumped == pytest.approx([0.5, 0.5, 1.5, 1.5, 1.5, 1.5, 2.5, 2.5])
    assert max(trial.run.column("dilution_per_day")) * 2800 / 1440 == pytest.approx(10)
    assert doses(trial) == ["given"] * 5


@pytest.mark.parametrize("cause", ["stop", "trip"])
def test_a_stop_or_a_trip_ends_a_dose_for_good(cause):
    trial = pulsed()
    trial.wait("490min")
    trial.order(e.ModeSet, "stopped") if cause == "stop" else trial.wait("30min", pressure_kpa=12)
    assert (trial.core.command.ml_min, doses(trial)) == (0, ["cut short"])
    pumped_ml = trial.rig.pumped_ml
    trial.wait("30min", pressure_kpa=1)
    trial.manual() if cause == "stop" else trial.order(e.TripReset, "trip.pressure_kpa")
    trial.wait("4h")
    assert trial.rig.pumped_ml == pumped_ml < DAY_ML / 2


@pytest.mark.parametrize(
    ("after", "outage"), [("470min", "20min"), ("490min", "0s"), ("490min", "50min"), ("9h", "30min")]
)
def test_a_crash_neither_repeats_nor_loses_a_dose(after, outage):
    trial = pulsed()
    trial.wait(after)
    trial.restart(outage).wait("4h")
    assert trial.rig.pumped_ml == pytest.approx(DAY_ML / 2)


def test_after_a_shutdown_the_pump_is_not_presumed_to_have_run_on():
    trial = pulsed()
    trial.wait("490min")
    trial.handle(e.DoseInterrupted(trial.now))
    trial.restart("30min").wait("4h")
    assert (trial.rig.pumped_ml, doses(trial)) == (pytest.approx(DAY_ML / 2), ["given"])
    assert "658 of 658 mL" in str(trial.entries)


def test_a_missed_dose_is_not_made_up():
    trial = pulsed()
    trial.wait("7h")
    trial.restart("4h").wait("15h")
    assert doses(trial) == ["missed", "given"]
    assert 0 < trial.rig.pumped_ml <= DAY_ML / 2


def test_new_times_do_not_double_a_dose():
    trial = pulsed(at=["09:00"])
    trial.wait("29h")
    before_ml = trial.rig.pumped_ml
    trial.reconfigure(pulses={"at": ["15:00"]}).wait("8h")
    assert trial.rig.pumped_ml - before_ml == pytest.approx(DAY_ML * 6 / 24)


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2026-03-29", ["03:30+02:00", "12:00+02:00"]), ("2026-10-25", ["02:30+02:00", "12:00+01:00"])],
)
def test_daylight_saving_neither_drops_nor_repeats_a_time(day, expected):
    zone, pulses = ZoneInfo("Europe/Paris"), Pulses(at=("2:30", "12:00"), flow="9 mL/min")
    times = islice(pulse_times(pulses, zone, datetime.fromisoformat(day).replace(tzinfo=zone).timestamp()), 2)
    assert [
        datetime.fromtimestamp(each.due, zone).isoformat("T", "minutes")[11:] for each in times
    ] == expected


SETUP = Setup(scenario(pulses=TWICE | {"at": ["00:10", "08:00", "16:00"]}).config)
upsets = st.lists(
    st.tuples(st.integers(0, 100), st.sampled_from(["clock", "crash", "link"]), st.integers(1, 300)),
    max_size=8,
)


@settings(max_examples=40)
@given(upsets)
def test_whatever_happens_no_more_is_pumped_than_real_time_has_earned(upsets):
    """The pump obeys every command until it expires, also when its link or the daemon is down."""
    state, clock, real_s, pumped_ml, step_s = PulseState(EPOCH, 1.0), EPOCH, 0.0, 0.0, 10 * MINUTE

    def run(seconds, told):
        nonlocal clock, real_s, pumped_ml
        ml = state.dose.ml_min * min(seconds, state.dose.valid_s) / MINUTE if state.dose else 0.0
        clock, real_s, pumped_ml = clock + seconds, real_s + seconds, pumped_ml + ml
        state.note_time(seconds, {"all": ml, "nothing": 0.0, "down": None}[told])

    for calm_steps, upset, size in upsets:
        for _ in range(calm_steps):
            run(step_s, "nothing" if upset == "link" else "all")
            state.update(SETUP, clock, Allowance(1.0, "", False, True))
            assert (
                pumped_ml <= (real_s + HOUR / 6) / MINUTE + 10
            )  # equal doses run ahead by their uneven gaps
        if upset == "clock":
            clock += size * step_s
            state.note_clock_step(size * step_s)
        elif upset == "crash":
            run(size * MINUTE, "down")
        state.update(SETUP, clock, Allowance(1.0, "", False, True))


@pytest.mark.parametrize("change", ["times", "clock"])
def test_doses_that_lie_close_together_are_not_given_twice_in_a_day(change):
    trial = pulsed(at=["09:00", "13:00"], flow="20 mL/min")
    trial.wait("24h")
    before_ml = trial.rig.pumped_ml
    trial.wait("6h")
    state, setup, now = trial.core.state.pulses, trial.core.setup, trial.now
    pumped_ml = trial.rig.pumped_ml - before_ml
    if change == "times":
        setup = trial.reconfigure(pulses={"at": ["15:00", "19:00"]}).core.setup
        state = trial.core.state.pulses
    else:
        state.note_clock_step(18 * HOUR)
        now += 18 * HOUR
    doses_ml = {}
    for step in range(6 * 34):
        state.update(setup, now + step * 10 * MINUTE, Allowance(DAY_ML / 1440, "", False, True))
        if state.dose:
            doses_ml[step // 6], state.dose = state.dose.planned_ml, None
    assert pumped_ml == pytest.approx(DAY_ML)
    assert sum(ml for hour, ml in doses_ml.items() if hour < 6) <= DAY_ML * 6 / 24
    assert [doses_ml[25], doses_ml[29]] == pytest.approx([DAY_ML / 2] * 2)


def test_a_clock_that_jumps_a_day_earns_no_dose():
    state = PulseState(EPOCH, 1.0)
    state.note_clock_step(DAY)
    assert state.update(SETUP, EPOCH + DAY + 60, Allowance(1.0, "", False, True)) == []
    assert state.dose is None


@pytest.mark.parametrize(
    ("pulses", "complaint"),
    [
        ({"at": ["8h"]}, "pulses.at: '8h' is not a time of day"),
        ({"at": ["8:00", "08:00"]}, "given twice"),
        ({"at": ["08:00", "08:10"]}, "at least 3 pump updates apart"),
        ({"flow": "1 mL/min"}, "pulses.flow: must be at least 4.38 mL/min"),
        ({"flow": "20 rpm"}, "pulses.flow: 'rpm' is not a unit"),
    ],
)
def test_pulses_that_cannot_work_are_refused(pulses, complaint):
    with pytest.raises(Refused, match=complaint):
        Setup(scenario(pulses=TWICE | pulses).config)


def on_adm1(times, faults):
    """No doses at weekends. One a day swings the pH by 0.7."""
    start = {"steady_at_per_day": 0.15, "biomass_share": 1, "dissolved_share": 1, "unfed": "0s"}
    return Trial(
        name="study",
        plant={"start": start, "faults": faults},
        control={"law": "load", "start_feed": "0.15 /d", "update_every": "20min", "poll_every": "20min"},
        programme={"phases": []},
        pulses={"at": times, "flow": "20 mL/min", "days_off": ["sat", "sun"]},
    )


@pytest.mark.slow
@pytest.mark.parametrize(("times", "swing"), [(["09:00"], 0.5), (["02:00", "08:00", "14:00", "20:00"], 0.1)])
def test_the_guards_expect_what_doses_do_but_still_see_a_blocked_tube(times, swing):
    pytest.importorskip("bsm2_python")
    trial = on_adm1(times, [{"kind": "blocked_tube", "at": "10d"}])
    assert min(trial.wait("10d")) == pytest.approx(0.15)
    assert trial.run.column("ph")[-72:].max() - trial.run.column("ph")[-72:].min() > swing
    assert set(trial.raised) <= {"result_queried", "sample_wanted"}
    trial.wait("30h")
    assert "no_gas" in trial.active


def test_a_ph_that_stays_down_between_doses_cuts_the_next():
    trial = pulsed()
    trial.wait("1d")
    trial.wait("2h")
    trial.wait("22h", ph=6.75)
    assert "ph_low" in trial.raised
    assert trial.rig.pumped_ml < 1.3 * DAY_ML


@pytest.mark.slow
@pytest.mark.parametrize("law", ["predictive", "adaptive"])
def test_a_law_does_not_take_days_off_for_a_lower_feed(law):
    trial = Trial(
        Puppet(),
        control=HOURLY | {"law": law},
        plant={"without": ["gas_l_d", "ph"]},
        pulses={"at": ["02:00", "10:00", "18:00"], "flow": "10 mL/min", "days_off": ["sat", "sun"]},
    )
    thursday = trial.wait("4d")[-1]
    assert trial.wait("80h")[-1] > 0.8 * thursday
