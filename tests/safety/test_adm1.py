"""The guards against a reactor that can really sour. benchmarks/campaign.py does this 1,200 times."""

import pytest

from benchmarks import campaign
from benchmarks.campaign_plants import ALL_FAULTS, random_digester
from daemon.simulation.scenario import Scenario
from tests.support.trial import Trial

pytestmark = pytest.mark.slow

pytest.importorskip("bsm2_python")

STRONGER = {"changes": [{"at": "4d", "feed_cod_g_l": 40}], "start": {"steady_at_per_day": 0.45}}
NEAR_ITS_LIMIT = {"start_feed": "0.45 /d"}


def lowest_ph(faults=(), **tables):
    """Of a reactor in manual mode whose feed doubles in strength, so that only the guards can help."""
    trial = Trial(name="overload", plant=STRONGER | {"faults": faults}, control=NEAR_ITS_LIMIT, **tables)
    trial.manual(0.5).wait("10d")
    return trial.run.summary()["lowest_ph"]


def test_a_stronger_feed_sours_the_reactor_without_the_guards_and_not_with_them():
    assert lowest_ph(guards={"enabled": False}) < 6 < 6.6 < lowest_ph()


@pytest.mark.parametrize(
    "probe",
    [
        {"kind": "freeze", "at": "4d"},
        {"kind": "dropout", "at": "4d"},
        {"kind": "drift", "at": "0s", "size": 0.1},
    ],
)
def test_nor_does_it_when_the_ph_probe_fails_at_the_worst_time(probe):
    assert lowest_ph([probe | {"signal": "ph"}]) > 6.5


def test_a_setpoint_under_the_inert_cod_is_reported_and_the_reactor_stays_fed():
    plant = {"parameters": {"feed_cod_g_l": 40}}
    trial = Trial(name="overload", plant=plant, control={"update_every": "1h", "poll_every": "1h"})
    feeds = trial.wait("30d")
    assert trial.raised.count("setpoint_too_low") == 1
    assert min(feeds[-120:]) >= 0.1 * 0.999


def test_the_campaign_counts_a_trip_and_the_feed_that_it_cost():
    tables, _ = random_digester(0)
    stuck = {"kind": "stuck", "signal": "temperature_c", "size": 60, "at": "4.5d", "lasts": "3h"}
    tables["plant"] |= {"duration": "10d", "faults": [stuck]}
    loop, given_up, _ = campaign.attend(Scenario.of("friday night", tables))
    assert loop.core.state.board.trips() == []
    assert given_up == pytest.approx(0.27, abs=0.05), "from Friday night until the round on Monday"


@pytest.mark.parametrize("fault", ALL_FAULTS)
def test_each_fault_of_the_campaign_is_a_valid_scenario(fault):
    tables, mishaps = random_digester(1, [fault])
    ends = [*(each.ends for each in Scenario.of("one", tables).script.faults), *(m.ends_s for m in mishaps)]
    assert len(ends) == 1
    assert ends[0] <= 32 * 86400
