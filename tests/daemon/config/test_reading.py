"""A config is read as it was meant, or refused with the key and the cause."""

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from daemon.config.reading import examples, read_toml
from daemon.config.service import load_service
from daemon.config.setup import Setup
from daemon.errors import Refused
from regulator.settings import format_duration, parse_duration
from tests.support.commands import refusal
from tests.support.site import merged

EXAMPLE = examples() / "simulated.toml"


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        path = tmp_path / "plant.toml"
        if isinstance(content, dict):
            content = tomli_w.dumps(merged(read_toml(EXAMPLE), content)).encode()
        path.write_bytes(content)
        return load_service(path)

    return write_and_load


@pytest.mark.parametrize("path", sorted(examples().glob("*.toml")), ids=lambda path: path.stem)
def test_every_example_is_valid_and_has_workable_gains(path):
    setup = Setup(load_service(path))
    assert list(setup.tune())[:1] == list(filter(None, [setup.law]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control": {"setpont": "2 g/L"}}, "control.setpont: unknown key (did you mean setpoint?)"),
        ({"contrl": {}}, "contrl: unknown key (did you mean control?)"),
        ({"reactor": {"volume_l": -1}}, "reactor.volume_l: "),
        ({"reactor": {"volume_l": float("nan")}}, "reactor.volume_l: "),
        ({"reactor": {"timezone": "Mars/Olympus"}}, "reactor.timezone: 'Mars/Olympus' is not a time zone"),
        ({"lab": {"delay": 5}}, "lab.delay: 5 is not a duration"),
        ({"lab": {"period": "90d"}}, "lab.period: must be at most 30d"),
        ({"lab": {"horizon": "1h"}}, "lab.horizon: must be longer than lab.delay"),
        ({"control": {"setpoint": 1.5}}, "control.setpoint: 1.5 is not a number with a unit"),
        ({"control": {"setpoint": "1500 g/L"}}, "control.setpoint: 1500.0 g/L is not a possible COD"),
        ({"control": {"max_feed": "2 gallons"}}, "control.max_feed: 'gallons' is not a unit"),
        ({"control": {"start_feed": "9 mL/min"}}, "control.start_feed: must lie between"),
        ({"control": {"schedule": [{"setpoint": "2 g/L"}]}}, "control.schedule.0: give either"),
        ({"model": {"ranges": {"feed_cod_g_l": [34, 20]}}}, "model.ranges.feed_cod_g_l: write the lower end"),
        ({"laws": {"pi": {"kd": 1}}}, "laws.pi.kd: unknown key"),
        ({"pump": {"driver": "hamster"}}, "pump.driver: must be one of: "),
        ({"pump": {"driver": "reglo-icc", "ml_per_rev": 0.1}}, "pump.port: is required"),
        ({"signals": {"ph": {"scale": "two"}}}, "signals.ph.scale: "),
        ({"signals": {"orp": {"source": "mqtt"}}}, "signals: 'orp' is not one of: ph"),
    ],
)
def test_a_mistake_is_named_by_its_key(load, changes, message):
    with pytest.raises(Refused) as refused:
        Setup(load(changes))
    assert str(refused.value).startswith(message)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"[reactor\n", "not valid TOML"),
        (b"\n# caf\xe9\n", "line 2: not UTF-8"),
        (b"a = " + b"[" * 5000 + b"]" * 5000, "nested"),
        (b"a" + b".a" * 50_000 + b" = 1", "nested"),
        (b"#" * 300_000, "larger than"),
        (b"[plant]", "is a scenario"),
    ],
    ids=range(6),
)
def test_a_file_that_is_no_config_is_refused(load, content, cause):
    with pytest.raises(Refused, match=cause):
        load(content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_reads_the_same(load, encoding):
    text = EXAMPLE.read_text()
    assert load(text.replace("\n", "\r\n").encode(encoding)) == load(text.encode())


@pytest.mark.parametrize("feed", ["0.5 /d", "0.5 1/d", "1.4 L/d", "0.97222222 mL/min", "58.333333 ml/h"])
def test_a_feed_may_be_a_flow_or_a_dilution_rate(load, feed):
    assert Setup(load({"control": {"start_feed": feed}})).context.start_feed == pytest.approx(0.5)


def test_durations_are_as_people_write_them():
    assert [parse_duration(text) for text in ("5h", "1.5 d", "2h 30min", "50ms")] == [
        18000,
        129600,
        9000,
        0.05,
    ]


@given(st.integers(0, 10**12))
def test_a_duration_comes_back_from_its_text(milliseconds):
    assert parse_duration(format_duration(milliseconds / 1000)) == milliseconds / 1000


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"notify": {"urls": ["pigeon://loft"]}}, "notify.urls.0"),
        ({"service": {"tls_cert": "no.crt", "tls_key": "no.key"}}, "service.tls_cert"),
    ],
)
def test_check_refuses_what_run_would(load, tmp_path, changes, key):
    load(changes)
    assert key in refusal("check", tmp_path / "plant.toml", "--no-probe")


@pytest.mark.parametrize(
    ("line", "cause"),
    [("volume_l =\u00a02", "no-break space"), ("name = \u201cR1\u201d", "left double quotation mark")],
)
def test_a_pasted_character_is_named(tmp_path, line, cause):
    (tmp_path / "plant.toml").write_text(f"[reactor]\n{line}\n")
    with pytest.raises(Refused, match=f"line 2.*{cause}"):
        read_toml(tmp_path / "plant.toml")
