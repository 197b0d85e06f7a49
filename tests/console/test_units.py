"""People read their own units, whatever the size of the plant. Programs and the journal keep theirs."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from playwright.sync_api import expect

from daemon.config.programme import Phase
from daemon.config.setup import Setup
from daemon.config.units import Units, plain
from daemon.core import wording
from daemon.core.events import AuditEntry, LabResult
from daemon.errors import Refused
from regulator.guard import Assay
from regulator.guards import vfa_ratio
from tests.support.console import card
from tests.support.hook import serving
from tests.support.live import Live
from tests.support.site import large_plant, scenario
from tests.support.waiting import wait_until


def units_of(chosen, **reported):
    setup = Setup(chosen.config)
    return Units(setup.process, setup.context, setup.config.control, reported)


LARGE = units_of(large_plant(), vfa="meq/L", alkalinity="mL to pH 5.0", ts="%")


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("COD has surged from 1.52 to over 4 g/L", "COD has surged from 1520 to over 4000 mg/L"),
        ("COD is 25 (queried) g/L", "COD is 25000 (queried) mg/L"),
        ("1.2345 g/L from 2026-03-02 08:00+00:00", "1234.5 mg/L from 2026-03-02 08:00+00:00"),
        (
            "The gas is 5.32e+05 L/d where 1.2e+07 or more is expected",
            "The gas is 532 m3/d where 12000 or more is expected",
        ),
        ("VFA is 1.2 g/L where under 0.06 is usual", "VFA is 20 meq/L where under 0.999 is usual"),
        ("VFA of 1.2 (queried) and alkalinity of 3 g/L", "VFA of 20 (queried) meq/L and alkalinity of 3 g/L"),
        ("Results stay near 2.5 however low the feed", "Results stay near 2500 mg/L however low the feed"),
        ("Results have surged from 1.2 to 5", "Results have surged from 1200 to 5000 mg/L"),
        ("VFA 0.3003 g/L, sampled", "VFA 5 meq/L, sampled"),
        ("TS > 45 g/L, sampled", "TS > 4.5 %, sampled"),
        (
            "At 27 g/L, the load has lately been 12.7 g/L/d, and the limit is 30",
            "At 27000 mg/L, the load has lately been 12.7 g/L/d, and the limit is 30",
        ),
        (
            "over 12 days COD swung between 1 and 3 g/L, and the feed between 6e+04 and 2.1e+06 L/d",
            "over 12 days COD swung between 1000 and 3000 mg/L, and the feed between 60 and 2100 m3/d",
        ),
        (
            "The on-line COD is 5.1 g/L, outside its limits of 0 and 4",
            "The on-line COD is 5100 mg/L, outside its limits of 0 and 4000",
        ),
        ("found at 1e+06 mL/min when set to 5e+05", "found at 1440 m3/d when set to 720"),
        ("1.25e+07 of 2e+07 mL is known", "12500000 of 20000000 mL is known"),
        ("unstable at mu = 2.5e-07", "unstable at mu = 0.00000025"),
        ("the feed's COD is 2 g/L, the lab's 3 g/L", "the feed's COD is 2000 mg/L, the lab's 3000 mg/L"),
    ],
)
def test_every_number_of_an_amount_is_converted(stored, shown):
    assert LARGE.text(stored) == shown


@pytest.mark.parametrize(
    "cause", ["not a number: '1.5 g/L'", "the device reports the error value 3.40282e+38"]
)
def test_what_a_sensor_sent_is_left_alone(cause):
    assert LARGE.text(f"The on-line COD signal is lost: {cause}").endswith(cause)


def test_a_ratio_says_that_it_is_by_mass_since_the_amounts_may_be_in_equivalents():
    evidence = vfa_ratio._describe(Assay(0.0, 1.2, queried=True), Assay(0.0, 3.0)).evidence
    assert (
        units_of(large_plant(), vfa="meq/L", alkalinity="meq/L").text(evidence)
        == "VFA of 20 (queried) meq/L and alkalinity of 60 meq/L make a ratio by mass of 0.40"
    )


def test_an_analyte_of_the_labs_own_keeps_the_unit_that_the_config_gives_it():
    own = {"sulfate": {"unit": "mg/L"}, "propionate": {"label": "VFA, propionic", "unit": "g/L as HPr"}}
    setup = Setup(scenario(lab={"analytes": own}).config)
    results = [
        LabResult(1, 10.0, "sulfate", 250, entered=(250, "mg/L", 1)),
        LabResult(2, 10.0, "vfa", 0.6, entered=(10, "meq/L", 1)),
    ]
    units = wording.units_of(setup, results)
    assert units.analyte("sulfate").amount(250) == "250 mg/L"
    assert units.text("VFA, propionic 0.74 g/L as HPr") == "VFA, propionic 0.74 g/L as HPr"


def test_gas_is_not_taken_for_feed_nor_oxygen_for_cod():
    assert (
        units_of(scenario()).text("gas is 14.4 L/d, the feed 1.44 L/d")
        == "gas is 14.4 L/d, the feed 1 mL/min"
    )
    setup = Setup(scenario("activated-sludge").config)
    control = scenario().config.control  # with a set-point in g/L
    text = Units(setup.process, setup.context, control, {}).text("COD is 90 mg/L; dissolved oxygen is 2 mg/L")
    assert text == "COD is 0.09 g/L; dissolved oxygen is 2 mg/L"


@given(st.floats(-1e12, 1e12))
def test_a_plain_number_has_no_exponent_and_keeps_three_figures(value):
    assert re.fullmatch(r"0|-?\d+(\.\d*[1-9])?", plain(value))
    assert float(plain(value)) == pytest.approx(value, rel=0.0051, abs=1e-6)


@pytest.mark.parametrize(
    "entry",
    [
        AuditEntry("note", "note", "Dosed 2 g/L from lot 1e+05"),
        AuditEntry("lab", "sample 2 g/L", "About 2 g/L", new="drawn"),
        AuditEntry("change", "guard ph", "Buffer of 2 g/L", "on", "bypassed"),
        AuditEntry("change", "phase", new="At 2 g/L"),
        AuditEntry("alarm", "bypass.ph", "The guard on pH is bypassed: buffer of 2 g/L"),
        AuditEntry("alarm", "result_overdue", "Sample 2 g/L has had no result"),
        AuditEntry("alarm", "phase_not_borne", "Phase 2 g/L stepped back"),
        AuditEntry("alarm", "vfa_high", "Shelved until 2026-03-02 09:00+00:00: VFA was 2 g/L"),
        AuditEntry("config", "control.setpoint", "", "2 g/L", "3 g/L"),
    ],
)
def test_what_a_person_wrote_is_left_alone(entry):
    assert wording.entry_in_units(LARGE, entry) == entry


def test_an_analyte_follows_the_lab_unless_it_came_in_the_stored_unit_as_from_a_file():
    results = [
        LabResult(1, 10.0, "vfa", 0.6, entered=(10, "meq/L", 1)),
        LabResult(2, 20.0, "vfa", 0.001, status="queried", entered=(1, "mg/L", 1)),
        LabResult(3, 20.0, "alkalinity", 3, entered=(3, "g/L", 1)),
    ]
    shown = wording.units_of(Setup(large_plant().config), results).analytes
    assert (shown["vfa"].name, shown["alkalinity"].name) == ("meq/L", "mg/L")


def test_a_load_is_refused_in_the_unit_of_the_feed():
    load = {"control": {"law": "load"}, "laws": {"load": {"target": "54 g COD/L/d"}}}
    with pytest.raises(Refused, match=r"takes 6000 m3/d of the usual feed.* allow 60 to 4500 m3/d"):
        Setup(large_plant(**load).config).tune()


def test_a_refusal_leaves_the_name_of_a_phase_alone():
    phase = Phase(name="2 g/L", law="load", target="54 g COD/L/d", duration="1d")
    with pytest.raises(Refused, match=r"^phase 2 g/L\.target: 54 g COD/L/d takes 6000 m3/d"):
        Setup(large_plant().config).check_phase(phase, "phase 2 g/L")


def test_a_sludge_plants_refusal_gives_the_feeds_cod_with_its_unit():
    plant = scenario("activated-sludge", control={"law": "pi", "setpoint": "90 g/L"})
    with pytest.raises(Refused, match=r"must be under [\d.]+ g/L, the feed's own COD"):
        Setup(plant.config).tune()


def test_a_large_plant_reads_its_own_units_and_programs_read_the_apis(make_site, visit, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as hook:
        site = make_site(large_plant(), notify={"urls": [hook.url], "least_priority": "low"})
        site.advance("6h")
        site.api.put("/setpoint", json={"value": 2, "unit": "g/L"}).raise_for_status()
        site.post_result(21000, unit="mg/L", note="Not 2 g/L")
        surprise = "The COD result of 21000 mg/L is surprising: about 2000 mg/L was expected"
        assert surprise in wait_until(lambda: hook.about("result_queried"))[0]["message"]
    status, trail = site.status(), site.api.get("/audit?kind=change").json()["entries"]
    assert (status["setpoint"], status["unit"]) == (2, "g/L")
    assert surprise in [alarm["message"] for alarm in status["alarms"]]
    assert (trail[0]["new"], trail[0]["details"]) == ("2 g/L", "1500 mg/L → 2000 mg/L")
    refusal = site.api.put("/setpoint", json={"value": 9000, "unit": "mg/L"}).json()["detail"]
    assert "is outside 1500 to 2500 mg/L" in refusal
    report = site.api.get("/report").text
    assert all(text in report for text in (surprise, "Biogas flow (m3/d)", "Not 2 g/L"))
    marks = [mark["text"] for mark in site.api.get("/trends").json()["marks"]]
    texts = [*(guard["evidence"] for guard in status["guards"]), *marks, report.replace("Not 2 g/L", "")]
    assert re.findall(r"[\d(]\s?(?:g/L(?!/)|N?L/d|mL/min)|\de\+\d\d", " ".join(texts)) == []
    gas = f"{status['signals']['gas_l_d']['value'] / 1000:,.0f}".replace(",", r"\s?")
    expect(card(visit(site), "Biogas flow")).to_contain_text(re.compile(rf"{gas}\s*m3/d"))


def test_before_the_next_pump_update_no_guard_denies_a_reading_that_has_come(tmp_path, broker):
    with Live(tmp_path, broker, control={"update_every": "1min"}) as live:
        live.start()

        def with_readings():
            status = live.api.get("/status").json()
            return status["signals"]["ph"]["quality"] == "good" and status

        evidence = {guard["name"]: guard["evidence"] for guard in wait_until(with_readings)["guards"]}
    assert evidence["ph"] == "A good reading has come, and is judged at the next pump update"
    assert "no good reading" not in evidence["ph_taper"] + evidence["ph_fall"]
