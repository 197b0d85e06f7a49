"""The console in a real browser, against a real daemon."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

DESKTOP = {"width": 1280, "height": 900}
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_PATIENCE_MS = 30_000

expect.set_options(timeout=_PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright is open, `asyncio.run` fails in other tests."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS)


@pytest.fixture
def visit(browser):
    """Opens a page of a site, signed in with a role's token or with none.

    The browser is in another time zone than any plant. The test fails if a script does, if the page breaks
    its content security policy, or if it asks for anything from elsewhere.
    """
    contexts, faults = [], []

    def open_page(site, role="operator", path="/", **options):
        context = browser.new_context(
            **{"base_url": site.url, "timezone_id": "Asia/Tokyo", "viewport": DESKTOP} | options
        )
        contexts.append(context)
        context.set_default_timeout(_PATIENCE_MS)
        context.on("weberror", lambda failure: faults.append(failure.error.stack))
        context.on(
            "console", lambda line: "Content Security Policy" in line.text and faults.append(line.text)
        )
        context.on("request", lambda asked: site.url in asked.url or faults.append(asked.url))
        if role:
            context.request.post("/api/v1/session", headers={"Authorization": f"Bearer {site.tokens[role]}"})
        page = context.new_page()
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
