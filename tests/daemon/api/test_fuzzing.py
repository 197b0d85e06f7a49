"""Whatever schemathesis makes of the API's own description, the answer is no 5xx and is as described.

For a longer run: FUZZ_EXAMPLES=300 pytest -k fuzzing
"""

import logging
import os

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from daemon.api import rates
from tests.support.commands import digesterd

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 6))
CHECKS = [not_a_server_error, status_code_conformance, response_schema_conformance]


def fuzz(site, operation, mode):
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(operation.as_strategy(generation_mode=mode))
    def ask(case):
        case.call_and_validate(f"{site.url}", headers=dict(site.api.headers), checks=CHECKS)

    ask()


def test_no_request_makes_a_server_error_or_a_journal_that_will_not_replay(make_site, monkeypatch, caplog):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(rates, "WRITES", rates.Rate(1e6, 1e6))
    site = make_site()
    site.advance("6h")
    for value in (1.5, 1.6, 16):
        site.post_result(value).raise_for_status()
    api = schemathesis.openapi.from_dict(site.api.get(f"{site.url}/openapi.json").json())
    api.config.generation.update(with_security_parameters=False)
    operations = [result.ok() for result in api.get_all_operations()]
    assert len(operations) > 30
    for operation in operations:
        fuzz(site, operation, schemathesis.GenerationMode.POSITIVE)
        if operation.body or operation.query:
            fuzz(site, operation, schemathesis.GenerationMode.NEGATIVE)
    site.advance("1h")
    for route in ("/status", "/trends", "/report", "/export?format=xlsx", "/audit"):
        site.api.get(route).raise_for_status()
    assert [record.message for record in caplog.records if record.levelno >= logging.ERROR] == []
    assert len(site.api.get("/audit").json()["entries"]) > 15, "too little got through to mean anything"
    assert digesterd("replay", site.state_dir).returncode == 0
