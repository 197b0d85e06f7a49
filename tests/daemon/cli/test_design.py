import json

import pytest
import tomli_w

from daemon.config.reading import read_toml
from daemon.simulation.scenario import built_in
from tests.support.commands import digesterd, refusal
from tests.support.site import merged

pytestmark = pytest.mark.slow

PRINTED = read_toml(built_in()["constant"])["laws"]["regulator"]


@pytest.fixture
def pilot_with(tmp_path):
    def write(**changes):
        path = tmp_path / "changed.toml"
        path.write_text(tomli_w.dumps(merged(read_toml(built_in()["pilot"]), changes)))
        return path

    return write


def review(config, *words):
    done = digesterd("design", config, "--json", *words)
    return done.returncode, json.loads(done.stdout)


def test_it_shows_gains_certificate_and_the_worst_case():
    status, shown = review("pilot")
    assert (status, shown["stable"], shown["gains"]["source"]) == (0, True, "designed")
    assert shown["lmi_certificate"]["feasible"]
    assert shown["nominal_spectral_radius"] <= shown["worst_spectral_radius"] < 1
    assert 20 <= shown["worst_at"]["feed_cod_g_l"] <= 34
    text = digesterd("design", "pilot").stdout
    assert "worst spectral radius" in text
    assert "LMI certificate" in text


def test_the_printed_gains_are_refused_on_the_pilot_unless_that_is_overridden(pilot_with):
    config = pilot_with(laws={"regulator": PRINTED})
    status, shown = review(config)
    assert (status, shown["stable"]) == (1, False)
    assert "laws.regulator.allow_unstable" in refusal("simulate", config)
    config = pilot_with(laws={"regulator": PRINTED | {"allow_unstable": True}}, plant={"duration": "25d"})
    run = json.loads(digesterd("simulate", config, "--json").stdout)
    assert (run["law"], run["alarms"]["oscillating"]) == ("regulator", 1)
    assert run["largest_error_last_5_days"] < 0.2, "the loop that hunted has been calmed"


@pytest.mark.parametrize("law", ["regulator", "pi"])
@pytest.mark.parametrize(
    "changes",
    [
        {"lab": {"delay": "1d"}},
        {"lab": {"delay": "0s"}},
        {"lab": {"period": "3.5d"}},
        {"lab": {"period": "1h", "delay": "20min"}},
        {"lab": {"period": "4h", "delay": "2h"}, "model": {"load_periods": ["1d", "7d"]}},
        {"model": {"feed_cod_g_l": 80, "mu_max_per_day": 0.3, "ranges": {"feed_cod_g_l": [50, 110]}}},
    ],
    ids=str,
)
def test_it_finds_stable_gains_for_other_plants_without_being_given_weights(pilot_with, changes, law):
    status, shown = review(pilot_with(**changes), "--law", law)
    assert (status, shown["stable"]) == (0, True)


@pytest.mark.parametrize("period", ["1d", "12h"])
def test_a_daily_cycle_sampled_once_or_twice_a_day_is_refused(pilot_with, period):
    assert "unobservable" in refusal(
        "design", pilot_with(lab={"period": period}, model={"load_periods": ["1d"]})
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lab": {"delay": "30h"}}, "lab.delay"),
        ({"laws": {"regulator": {"kd": [0.1, 0.1]}}}, "give all of kd, gd1 and gd2"),
        ({"laws": {"regulator": PRINTED | {"gd2": [1, 2]}}}, "gd2: needs 1 entries"),
        ({"model": {"ranges": {"feed_cod_g_l": [2, 34]}}}, "weakest feed"),
    ],
)
def test_what_cannot_be_designed_is_refused_with_the_cause(pilot_with, changes, cause):
    assert cause in refusal("design", pilot_with(**changes))


def test_behind_another_law_it_does_without_a_cycle_that_it_cannot_see(pilot_with):
    config = pilot_with(
        control={"law": "predictive"}, model={"load_periods": ["1d"]}, plant={"duration": "1d"}
    )
    assert review(config, "--law", "regulator") == review("pilot")
    assert json.loads(digesterd("simulate", config, "--json").stdout)["alarms"] == {}


SLOW = {
    "reactor": {"volume_l": 200},
    "control": {"setpoint": "3 g/L", "start_feed": "8 L/d", "max_feed": "12 L/d"},
    "lab": {"period": "3.5d"},
    "model": {"feed_cod_g_l": 60},
}


def written(tmp_path, **changes):
    path = tmp_path / "slow.toml"
    path.write_text(tomli_w.dumps(merged(SLOW, changes)))
    return path


def test_it_leads_with_what_to_expect_and_what_was_assumed(tmp_path):
    text = " ".join(digesterd("design", written(tmp_path)).stdout.split())
    assert text.startswith("What to expect - After the set-point is lowered by 20 %, COD is within 5 %")
    assert "steady on 8 L/d, a retention time of 25 days, with a COD of 3 g/L" in text
    assert "there are no fixed gains" in text
    assert "gd1" not in text


@pytest.mark.parametrize(("mu_max", "contradicts"), [(0.2, False), (1.25, True)])
def test_check_and_design_say_when_kinetics_contradict_the_feed(tmp_path, mu_max, contradicts):
    kinetics = {"mu_max_per_day": mu_max, "ks_g_l": 12, "alpha": 1}
    config = written(tmp_path, model=kinetics, pump={"driver": "mqtt"})
    said = "They say that 50 L/d holds COD at 3 g/L, but the reactor gets 8 L/d"
    assert (said in digesterd("check", config, "--no-probe").stdout) == contradicts
    assert (said in json.dumps(review(config)[1]["summary"])) == contradicts
