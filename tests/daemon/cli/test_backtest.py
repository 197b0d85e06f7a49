import json
import math
from datetime import date, datetime, timedelta
from random import Random

import pytest

from daemon.config.reading import examples
from tests.support.commands import digesterd, refusal

HEADERS = (
    "Feed (L/d)",
    "COD (g/L)",
    "Influent COD (g/L)",
    "VFA (g/L)",
    "Alkalinity (g/L)",
    "pH",
    "Biogas (L/d)",
)
FEED, COD, INFLUENT, VFA, ALKALINITY, PH, GAS = HEADERS
CONFIG = """
[reactor]
name = "<b>R1</b>"
volume_l = 10
timezone = "America/Mexico_City"
[control]
setpoint = "2 g/L"
start_feed = "5 L/d"
max_feed = "6 L/d"
"""


def calm(days=14):
    """A row a day, with COD every other day. The pH moves in steps of 0.1, and so stands still for days."""
    dice, rows = Random(1), []
    for day in range(days):
        rows.append({FEED: 5, PH: 7.2, GAS: round(dice.gauss(60, 1))})
        if day % 2 == 0:
            rows[-1] |= {COD: round(dice.gauss(2, 0.06), 2), INFLUENT: 27, VFA: 0.3, ALKALINITY: 4}
    return rows


@pytest.fixture
def files(tmp_path):
    def write(*logs, config=CONFIG):
        (tmp_path / "reactor.toml").write_text(config)
        paths = [tmp_path / f"log{number}.csv" for number in range(len(logs))]
        for path, rows in zip(paths, logs, strict=True):
            headers = [header for header in HEADERS if any(header in row for row in rows)]
            lines = [
                [date(2026, 3, 1) + timedelta(day), *(row.get(header, "") for header in headers)]
                for day, row in enumerate(rows)
            ]
            path.write_text("\n".join(",".join(map(str, line)) for line in [["Date", *headers], *lines]))
        return tmp_path / "reactor.toml", *paths

    return write


def backtest(*words):
    done = digesterd("backtest", *words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def raised(found):
    return [(datetime.fromisoformat(alarm["at"]).day, alarm["name"]) for alarm in found["alarms"]]


def bands(found):
    return [(each["low_g_l"], each["expected_g_l"], each["high_g_l"]) for each in found["forecasts"]]


@pytest.mark.slow
def test_a_calm_log_gives_a_forecast_for_each_result_and_no_alarm(files):
    rows = calm(24)
    rows[5] = rows[7] = rows[9] = {}
    found = backtest(*files(rows), "--time-of-day", "08:30")
    values = [row[COD] for row in rows if COD in row]
    assert [each["value_g_l"] for each in found["forecasts"]] == values
    assert found["forecasts"][1]["sampled_at"] == "2026-03-03T08:30:00-06:00"
    assert all(low < expected < high for low, expected, high in bands(found))
    assert found["alarms"] == []

    errors = [expected - value for (_, expected, _), value in zip(bands(found), values, strict=True)][1:]
    assert found["score"]["rms_g_l"] == pytest.approx(math.hypot(*errors) / math.sqrt(11))
    assert found["score"]["last_value_rms_g_l"] == pytest.approx(
        math.dist(values[1:], values[:-1]) / math.sqrt(11)
    )
    assert found["score"]["rms_g_l"] < 0.3
    assert found["verdict"] != "too few results"


@pytest.mark.slow
def test_a_forecast_rests_on_neither_its_own_row_nor_a_later_one(files):
    rows = calm(12)
    changed = rows[:8] + [{name: 0.93 * value for name, value in row.items()} for row in rows[8:]]
    original, other, cut_short = (bands(backtest(*files(log))) for log in (rows, changed, rows[:9]))
    assert original[:5] == other[:5] == cut_short
    assert original[5] != other[5]


def test_an_upset_is_warned_of_each_time_and_not_before_it_shows(files):
    rows = calm(16)
    for day in (4, 12):
        rows[day] |= {PH: 6.4, VFA: 3.6}
    alarms = raised(backtest(*files(rows)))
    assert {(5, "trip.ph"), (5, "vfa_high"), (13, "trip.ph"), (13, "vfa_high")} <= set(alarms)
    assert min(alarms)[0] == 5


@pytest.mark.parametrize(
    ("header", "values", "expected"),
    [
        (PH, [7.9, 7.2], []),
        (PH, [6.97, 7.2], []),
        (GAS, [0, 60], []),
        (GAS, [0, 0], ["no_gas"]),
        (GAS, [5, 60], ["no_gas"]),
    ],
)
def test_the_slips_of_readings_by_hand_raise_no_alarm(files, header, values, expected):
    rows = [{FEED: 5, PH: 7.2, GAS: 60} for _ in range(7)]
    rows[4][header], rows[5][header] = values
    assert [name for _, name in raised(backtest(*files(rows)))] == expected


@pytest.mark.parametrize(
    ("gas", "expected"), [((12, 50, 60), []), ((60, 61, 60), []), ((4, 3, 3), ["no_gas"])]
)
def test_gas_is_judged_only_once_it_has_had_a_day_to_answer_a_restart(files, gas, expected):
    rows = [{FEED: 5, GAS: 60}] * 5 + [{FEED: 0, GAS: 60}, {FEED: 0, GAS: 4}]
    rows += [{FEED: 5, GAS: each} for each in gas]
    assert [name for _, name in raised(backtest(*files(rows)))] == expected


def test_a_limit_of_ones_own_stands_for_readings_by_hand_too(files):
    rows = [{FEED: 5, PH: ph} for ph in (7.4, 7.4, 7.15)]
    assert raised(backtest(*files(rows, config=CONFIG + "[guards]\nph_fall = 0.2"))) == [(3, "souring")]


@pytest.mark.parametrize(
    ("strength", "gas", "expected"), [(13, 15, []), (27, 15, ["no_gas"]), (10, 3, ["no_gas"])]
)
def test_less_gas_is_no_fault_if_the_feed_was_measured_to_be_weaker(files, strength, gas, expected):
    usual, weak = {FEED: 5, INFLUENT: 27, GAS: 60}, {FEED: 5, INFLUENT: strength, GAS: 60}
    rows = [usual] * 4 + [weak, weak | {GAS: gas}]
    assert [name for _, name in raised(backtest(*files(rows)))] == expected


def test_an_alarm_that_keeps_coming_leads_to_advice_on_its_limit(files):
    rows = [{FEED: 5, VFA: vfa, ALKALINITY: 4} for vfa in (1.4, 1.8) * 5]
    assert "change `guards.vfa_ratio`" in backtest(*files(rows))["advice"][-1]


def test_the_logged_feed_counts_even_beyond_max_feed(files):
    def after(feed):
        rows = calm(7)
        rows[5] = {FEED: feed}
        return backtest(*files(rows))["forecasts"][-1]["expected_g_l"]

    assert after(6) < after(12)


def test_a_typing_error_is_queried_and_left_out_but_a_lasting_change_is_believed(files):
    rows = calm(12)
    rows[4][COD] = 20.5
    found = backtest(*files(rows))
    assert (5, "result_queried") in raised(found)
    assert [each["last_value_g_l"] for each in found["forecasts"][2:4]] == [None, rows[2][COD]]
    assert found["score"]["rms_g_l"] < 0.3
    assert found["advice"][-1].endswith("left out: COD 20.5 g/L on 2026-03-05.")

    rows = [row | {COD: 9} if day >= 4 and COD in row else row for day, row in enumerate(calm(12))]
    found = backtest(*files(rows))
    assert found["score"]["results_scored"] == 5
    assert found["forecasts"][-1]["expected_g_l"] > 5


def test_a_result_that_cannot_be_true_is_forecast_but_neither_believed_nor_scored(files):
    rows = calm(11)
    rows[0][COD], rows[4][COD], rows[8][COD] = 0, 2010, -2
    found = backtest(*files(rows))
    assert [each["value_g_l"] for each in found["forecasts"]] == [row[COD] for row in rows[::2]]
    assert all(1.5 < expected < 2.5 for _, expected, _ in bands(found))
    assert (found["score"]["results_scored"], found["alarms"]) == (2, [])


def test_a_bare_config_and_a_log_of_cod_alone_will_do(files):
    found = backtest(*files([{COD: 20}, {COD: 21}, {COD: 20}], config="reactor.volume_l = 10"))
    assert [low < 20 < high for low, _, high in bands(found)] == [True] * 3
    assert "retention time of 20 days" in found["advice"][-1]


def test_a_feed_that_is_logged_late_does_not_reach_back(files):
    def forecasts(feed):
        rows = [{COD: 2}, {COD: 2.2}, {COD: 2.1}, {COD: 2, FEED: feed}, {COD: 2}]
        return bands(backtest(*files(rows, config="reactor.volume_l = 10")))

    slow, fast = forecasts(0.2), forecasts(8)
    assert (slow[:4] == fast[:4], slow[4] == fast[4]) == (True, False)


def test_several_logs_are_read_as_one(files):
    rows = calm(7)
    lab = [{name: value for name, value in row.items() if name not in (FEED, PH, GAS)} for row in rows]
    plant = [{name: row[name] for name in (FEED, PH, GAS)} for row in rows]
    assert bands(backtest(*files(plant, lab, rows[:3]))) == bands(backtest(*files(rows)))


def test_a_log_without_cod_still_gives_alarms(files):
    rows = [{FEED: 5, PH: ph} for ph in (7.2, 7.2, 7.2, 6.7)]
    found = backtest(*files(rows))
    assert (found["forecasts"], found["score"], found["verdict"]) == ([], None, "too few results")
    assert (4, "ph_low") in raised(found)


@pytest.mark.parametrize("name", ["modbus.toml", "scenarios/pilot.toml"])
def test_a_service_config_or_a_scenario_will_do(files, name):
    assert len(backtest(examples() / name, files(calm(3))[1])["forecasts"]) == 2


def test_the_text_ends_with_advice_and_the_report_keeps_names_as_text(files, tmp_path):
    rows = calm(4)
    rows[3][PH] = 6.7
    config = CONFIG.replace("2 g/L", "2000 mg/L")
    text = digesterd("backtest", *files(rows, config=config), "--report", tmp_path / "r.html").stdout
    assert "scored: 1\n" in text
    assert f"last value       {1000 * abs(rows[2][COD] - rows[0][COD]):.0f} mg/L\n" in text
    assert "Low pH, to the end: " in text
    assert text.endswith("The soft sensor cannot be judged on fewer than 11 COD results.\n")
    page = (tmp_path / "r.html").read_text()
    assert "Backtest of &lt;b&gt;R1" in page
    assert "RMS error of 1 forecast<" in page
    for title in ("COD (mg/L)", "VFA (mg/L)", "Feed (L/d)", "pH", "Biogas flow (L/d)", "Events"):
        assert f'aria-label="{title}"' in page


def test_what_cannot_be_backtested_is_refused_with_the_cause(files):
    config, log = files(calm(3))
    assert "one of the files to be read" in refusal("backtest", config, log, "--report", log)
    assert "r.html" in refusal("backtest", config, log, "--report", "r.png")
    assert "cannot read" in refusal("backtest", config, "missing.csv")
    assert "only a digester" in refusal("backtest", examples() / "batch.toml", log)
    log.write_text("Date,COD (g/L)\n1996-03-01,2\n2026-03-02,2\n2026-03-03,2\n")
    assert "from 1996-03-01 to 2026-03-02" in refusal("backtest", config, log)
    log.write_text("")
    assert "log0.csv: the file is empty" in refusal("backtest", config, log)
    assert "did you mean guards" in refusal("backtest", *files(calm(3), config=CONFIG + "[guard]"))
