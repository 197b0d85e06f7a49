"""The alert rules and the dashboard, evaluated by Prometheus's own engine on metrics that a daemon served."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

FOLDER = Path(__file__).parents[2] / "deploy/monitoring"
RULES = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"][0]["rules"]
PANELS = json.loads((FOLDER / "grafana-dashboard.json").read_text())["panels"]
QUERIES = [target["expr"].replace("$reactor", "r1") for panel in PANELS for target in panel["targets"]]
SCRAPE_CONFIG = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
TARGET_LABELS = SCRAPE_CONFIG["scrape_configs"][0]["static_configs"][0]["labels"]


def promtool(*words):
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed")
    done = subprocess.run(["promtool", *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def series(name, **labels):
    return name + "{" + ",".join(f'{key}="{value}"' for key, value in (TARGET_LABELS | labels).items()) + "}"


def scrape(site):
    text = site.client("viewer").get(f"{site.url}/metrics").raise_for_status().text
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {series(sample.name, **sample.labels): sample.value for sample in samples} | {series("up"): 1}


@pytest.fixture
def plant(make_site):
    site = make_site(upkeep={"tank_l": 20})
    site.post_result(1.5).raise_for_status()
    site.post_result(27, analyte="influent_cod").raise_for_status()
    site.advance("1h")
    return site


def case(metrics, firing, minutes=90, queries=()):
    """The metrics stand still, unless given as text in promtool's notation."""
    values = {name: v if isinstance(v, str) else f"{v:f}+0x{minutes}" for name, v in metrics.items()}
    expected = {f"count({query}) > bool 0": ["{}"] for query in queries}
    expected['group by (alertname) (ALERTS{alertstate="firing"})'] = [f'{{alertname="{a}"}}' for a in firing]
    return {
        "interval": "1m",
        "input_series": [{"series": name, "values": each} for name, each in values.items()],
        "promql_expr_test": [
            {
                "expr": expr,
                "eval_time": f"{minutes}m",
                "exp_samples": [{"labels": x, "value": 1} for x in found],
            }
            for expr, found in expected.items()
        ],
    }


def test_every_metric_that_they_name_is_served(plant):
    plant.advance("36h")
    served = {name.partition("{")[0] for name in scrape(plant)}
    expressions = " ".join([*QUERIES, *(rule["expr"] for rule in RULES)])
    assert set(re.findall(r"\b(?:digesterd|process)_\w+", expressions)) - served == set()


def test_a_healthy_reactor_is_quiet_each_rule_fires_and_each_panel_has_data(plant, tmp_path):
    healthy = scrape(plant)
    plant.advance("36h")
    overdue = scrape(plant)
    plant.restart(signals={"temperature_c": {"source": "mqtt", "trip": [20, 30]}})
    plant.advance("30min")
    tripped = scrape(plant)
    alarmed = ["ReactorTripped", "ReactorHighAlarm", "ReactorAlarmUnanswered"]
    expectations = [
        (healthy, []),
        (overdue, ["ReactorAlarmUnanswered"], 90, QUERIES),
        (tripped, alarmed),
        (tripped, [*alarmed, "ReactorUnfed"], 49 * 60),
        (healthy | {series("digesterd_loop_stalled"): 1}, ["ReactorLoopStalled"]),
        (healthy | {series("process_start_time_seconds"): "0+60x90"}, ["ReactorRestarting"]),
        ({series("up"): 0}, ["ReactorUnreachable"]),
        ({}, ["NoReactorIsScraped"]),
    ]
    assert {name for each in expectations for name in each[1]} == {rule["alert"] for rule in RULES}
    plan = {"rule_files": [str(FOLDER / "alerts.yml")], "tests": [case(*each) for each in expectations]}
    (tmp_path / "plan.yml").write_text(yaml.safe_dump(plan | {"evaluation_interval": "10m"}))
    promtool("test", "rules", tmp_path / "plan.yml")


def test_the_scrape_config_is_valid():
    promtool("check", "config", "--syntax-only", FOLDER / "prometheus.yml")
