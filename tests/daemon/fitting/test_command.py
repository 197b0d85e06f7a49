"""`digesterd fit`, from a file and from a real journal."""

import json
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

from daemon.cli.main import app
from daemon.errors import Refused
from daemon.fitting.sources import from_file, from_journal
from daemon.labfiles.options import Options
from regulator.models.digester import DigesterModel
from regulator.models.two_state import Kinetics
from tests.support.fitting import experiment
from tests.support.site import scenario

TRUTH = Kinetics(0.8, 2.5, 0.35)


def run(*arguments):
    return CliRunner().invoke(app, ["fit", *map(str, arguments)], catch_exceptions=False).stdout


def table(header="time,D,CODin,CODout", row="{day},{rate},20,{cod:.4f}", days=30):
    cod, dilution, _ = experiment(TRUTH, days=days)
    points = zip(cod.days, dilution.at(cod.days), cod.values, strict=True)
    rows = (
        row.format(day=day, rate=rate, cod=g_l, mg=1000 * g_l, flow=2 * rate) for day, rate, g_l in points
    )
    return "\n".join([header, *rows])


def read(text, volume_l=None):
    return from_file(text.encode(), Options(), volume_l).latest(365)


@pytest.mark.slow
def test_a_file_gives_a_plot_and_config_that_loads(tmp_path):
    (tmp_path / "run.csv").write_text(table())
    text = run(tmp_path / "run.csv", "--plot", tmp_path / "fit.png")
    model = DigesterModel(**tomllib.loads(text[text.index("[model]") :])["model"])
    assert (model.feed_cod_g_l, model.ks_g_l) == pytest.approx((20, TRUTH.ks), rel=0.2)
    assert "Same as the last value" in text
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_json_names_what_is_undetermined(tmp_path):
    (tmp_path / "run.csv").write_text(table("Day,D,COD (g/L)", "{day},0.5,{cod:.4f}"))
    found = json.loads(run(tmp_path / "run.csv", "--json", "--days", 14))
    assert found["results"] == 15
    assert {"k1", "feed_cod_g_l", "alpha"} <= set(found["undetermined"])
    assert "feed_cod_g_l" not in found["config"]
    assert any("cannot tell mu_max_per_day, ks_g_l and alpha apart" in note for note in found["notes"])
    assert list(tomllib.loads(found["config"])["model"]) == ["recent_cod_g_l"]
    assert 'start_feed = "0.5 /d"' in found["config"]


def test_other_units_give_the_same_data():
    plain = read(table())
    text = table(
        "Día;Caudal (L/d);DQO entrada;DQO salida;AGV salida como DQO", "{day};{flow};20000;{mg:.1f};300"
    )
    other = read(text, volume_l=2)
    for name in ("cod", "dilution", "influent"):
        assert getattr(other, name).values == pytest.approx(getattr(plain, name).values)
    with pytest.raises(Refused, match="--volume-l"):
        read(table("Day,Feed (mL/min),COD g/L", "{day},0.9,{cod:.4f}"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(days=5), "needs 10"),
        (table("time,COD g/L", "{day},{cod:.4f}"), "no column holds the feed"),
        (table("time,D,COD in g/L,pH out", "{day},{rate},20,7"), "needs 10"),
        (table(row="{day},0,20,{cod:.4f}"), "nothing was fed"),
        (table("time,D,COD", "{day},{rate},90"), "no unit"),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_be_fitted_is_refused(text, cause):
    with pytest.raises(Refused, match=cause):
        read(text)


def test_the_journal_gives_the_feed_that_was_delivered_and_the_results_that_count(make_site):
    site = make_site(scenario(control={"update_every": "1h", "poll_every": "1h"}))
    with pytest.raises(Refused, match="no feed yet"):
        from_journal(site.state_dir, 365)
    site.advance("5h")
    site.restart(outage="6h")
    site.advance("5h")
    site.post_result(1.6, hours_ago=3)
    site.post_result(1.5, hours_ago=2, range="over")
    site.post_result(40, hours_ago=1)
    site.post_result(25, analyte="influent_cod")
    data = from_journal(site.state_dir, 365)
    assert (data.cod.values.tolist(), data.influent.values.tolist()) == ([1.6], [25])
    hourly = data.dilution.means(data.dilution.days[0] + np.arange(16) / 24)
    assert hourly[:5] == pytest.approx(0.47, rel=0.02)
    assert not hourly[6:10].any()
