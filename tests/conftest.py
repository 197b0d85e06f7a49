import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import uuid

import pytest
from hypothesis import HealthCheck, settings

from tests.support.broker import run_broker
from tests.support.gains import remember_gains
from tests.support.site import Site

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1500)
settings.load_profile("seeded")
remember_gains()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"broker", "browser"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk every module that any test imports


@pytest.fixture(scope="session")
def broker():
    """The port of a real broker. Tests share it, so each uses a `prefix` of its own for its topics."""
    with run_broker() as port:
        yield port


@pytest.fixture
def prefix():
    return f"test/{uuid.uuid4().hex}"


@pytest.fixture
def make_site(broker, tmp_path):
    """Starts a Site, and closes it when the test ends."""
    sites = []

    def make(scenario="pilot", **options):
        sites.append(Site(tmp_path / f"site-{len(sites)}", broker, scenario, **options))
        return sites[-1].open()

    yield make
    for site in sites:
        site.close()


@pytest.fixture
def site(make_site):
    """The pilot plant, with no technician."""
    return make_site()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped in CI: {report.longrepr}"
    return report
