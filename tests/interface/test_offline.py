import json

import pandas
import pytest

from digesterd import Law, Refused, backtest, simulate
from regulator.processes.digester import DIGESTER
from tests.support.commands import digesterd
from tests.support.trial import Puppet

SHORT = {"plant": {"duration": "2d"}}


def test_a_simulation_goes_into_pandas():
    run = simulate("pilot", plant=Puppet(ph=6.7), changes=SHORT, noise=False)
    steps, results, alarms = map(pandas.DataFrame, (run.steps, run.results, run.alarms))
    assert list(steps.columns[:4]) == ["time_d", "cod_g_l", "setpoint_cod_g_l", "dilution_per_day"]
    assert (len(steps), steps["cod_g_l"].max()) == (2 * 144 + 1, run.summary["peak"])
    assert results[["time_d", "value"]].to_numpy().tolist() == [[0, 1.5], [1, 1.5]]
    assert "ph_low" in set(alarms["name"])


def test_a_backtest_goes_into_pandas_across_a_change_of_the_clocks(tmp_path):
    config, log = tmp_path / "reactor.toml", tmp_path / "log.csv"
    config.write_text('reactor = { volume_l = 10, timezone = "Europe/Madrid" }')
    log.write_text("Date,Feed (L/d),COD (g/L)\n2026-03-28,5,2.1\n2026-03-30,5,2.2\n")
    found = backtest(config, log)
    printed = json.loads(digesterd("backtest", config, log, "--json").stdout)
    forecasts = pandas.DataFrame(found.forecasts)
    assert list(forecasts["sampled_at"].dt.hour) == [12, 12]
    assert list(forecasts["expected_g_l"]) == [each["expected_g_l"] for each in printed["forecasts"]]
    assert list(pandas.DataFrame(found.alarms).columns) == ["at", "name", "until", "message"]


def test_bad_arguments_are_refused_by_name():
    with pytest.raises(Refused, match=r"plant\.seed"):
        simulate(seed=-1)
    with pytest.raises(Refused, match="did you mean duration"):
        simulate(changes={"plant": {"durration": "1d"}})
    with pytest.raises(Refused, match="did you mean time_of_day"):
        backtest({"reactor": {"volume_l": 1}}, time_of_dey="08:00")
    with pytest.raises(Refused, match="at least one value"):
        backtest({"reactor": {"volume_l": 1}})


def test_a_law_of_ones_own_is_forgotten_after_a_run_that_fails():
    class Unfinished(Law):
        pass

    with pytest.raises(Refused, match="volume_l"):
        simulate(law=Unfinished, changes={"laws": {"Unfinished": {"volume_l": 1}}})
    assert "Unfinished" not in DIGESTER.laws
