"""Gas, methane and VFA warn of souring before the pH does, and a healthy reactor raises no such warning."""

import pytest

from daemon.core import events as e
from tests.support.evidence import MORE, NAN
from tests.support.trial import HOURLY, USUAL, Puppet, Trial, fault


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second_sign", "share"),
    [
        ({}, 1),
        ({"ph": 7.08}, 1),
        ({"ph": 7.08, "ch4_fraction": 0.57}, 0.15),
        ({"ph": NAN}, 0.15),
        ({"ch4_fraction": 0.5}, 0.15),
    ],
)
def test_a_slump_of_gas_cuts_the_feed_only_with_a_second_sign(second_sign, share):
    trial = Trial(Puppet(ch4_fraction=0.6), control=HOURLY).manual()
    trial.wait("2d")
    trial.rig.reactor.gas_per_feed /= 2
    assert trial.wait("6h", **second_sign)[-1] == pytest.approx(share * USUAL, abs=0.02)
    trial.rig.reactor.gas_per_feed *= 2
    assert trial.wait("3d", ph=7.2, ch4_fraction=0.6)[-1] == USUAL


def test_without_a_ph_probe_a_fall_of_methane_halves_the_feed():
    trial = Trial(Puppet(ph=None, ch4_fraction=0.6), control=HOURLY).manual()
    trial.wait("2h")
    assert trial.wait("4h", ch4_fraction=0.46)[-1] == pytest.approx(USUAL / 2)


def test_losing_the_gas_meter_does_not_lift_its_hold():
    trial = Trial(Puppet(), control=HOURLY).manual()
    trial.wait("2d"), trial.wait("8h", gas_l_l_d=0.1)
    assert max(trial.manual(MORE).wait("1d", gas_l_l_d=None)) == pytest.approx(USUAL)
    assert "no_gas" in trial.active


def test_a_feed_that_is_measured_to_be_weaker_may_give_less_gas():
    trial = Trial(Puppet(), control=HOURLY).manual()
    trial.wait("2d")
    trial.order(e.BatchAnnounced, trial.now, 6.0).rig.reactor.gas_per_feed = 2.7
    trial.wait("1d")
    assert "no_gas" not in trial.raised


def test_queried_results_count_as_a_surge_in_manual_mode():
    trial = Trial(
        Puppet(ph=None, gas_l_l_d=None), control=HOURLY, plant=fault("missed_results", "1h")
    ).manual()
    for cod in (4.9, 9.0, 9.0, 9.0, 9.0, 9.0):
        trial.wait("12h")
        assert (trial.report(cod).status, trial.feed) == ("queried", pytest.approx(USUAL / 2))


def test_a_steep_rise_of_vfa_warns_though_alkalinity_and_ph_look_well():
    trial = Trial(Puppet(ph=7.25), control=HOURLY).manual()
    for vfa in (0.05, 0.06, 0.05, 0.14, 0.4, 0.9):
        assert trial.raised == []
        trial.wait("1d"), trial.report(4 + 2 * vfa, "alkalinity"), trial.report(vfa, "vfa")
    assert (trial.raised, trial.feed) == (["souring"], pytest.approx(USUAL / 2))


def test_a_healthy_load_step_is_not_taken_for_souring():
    trial = Trial(Puppet(ph=7.4), control=HOURLY).manual()
    for vfa, feed, ph in [(0.4, USUAL, 7.4), (0.4, USUAL, 7.4), (1.1, 0.9, 7.17), (1.1, 0.9, 7.17)]:
        trial.manual(feed).wait("6h"), trial.wait("18h", ph=ph), trial.report(vfa, "vfa")
    assert ("souring" in trial.raised, trial.feed) == (False, 0.9)


def test_a_healthy_start_up_is_not_taken_for_souring():
    trial = Trial(plant={"start": {"cod_g_l": 1.5, "biomass_g_l": 0.57}}, control=HOURLY)
    trial.wait("12d")
    assert "souring" not in trial.raised
