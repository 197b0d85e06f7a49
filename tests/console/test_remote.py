"""The console behind a proxy, and beside another person's."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.console import button, dialog, go, settle, submit


@pytest.fixture
def proxy(site):
    """Serves the site under /r1/ only. It drops the port from Host, and the browser's Sec- headers."""
    strays = []

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            if not f"{self.path}/".startswith("/r1/"):
                strays.append(self.path)
                return self.send_error(404)
            headers = {name: text for name, text in self.headers.items() if not name.startswith("Sec-")}
            answer = client.request(
                self.command,
                self.path.removeprefix("/r1") or "/",
                headers=headers | {"Host": "127.0.0.1", "Cookie": headers.get("Cookie", "")},
                content=self.rfile.read(int(self.headers.get("Content-Length", 0))),
            )
            self.send_response(answer.status_code)
            for name, text in answer.headers.multi_items():
                self.send_header(name, text)
            self.end_headers()
            return self.wfile.write(answer.content)

        do_GET = do_POST = do_PUT = do_DELETE = forward

    with (
        httpx.Client(base_url=site.url, trust_env=False, timeout=60) as client,
        ThreadingHTTPServer(("127.0.0.1", 0), Forward) as server,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", strays=strays)
        server.shutdown()


def test_under_a_proxys_path_one_can_sign_in_stop_the_feed_and_sign_out(site, proxy, visit):
    page = visit(proxy, None, "/r1")
    page.wait_for_url("**/r1/")
    page.get_by_label("Your token").fill(site.tokens["technician"])
    button(page, "Sign in").click()
    settle(page)
    page.get_by_role("button", name="Stop").first.click()
    expect(page.locator("#notice")).to_contain_text("The feed is stopped")
    assert site.status()["mode"] == "stopped"
    page.get_by_role("link", name="API reference").click()
    page.get_by_role("link", name="Console").click()
    button(page, "Sign out").click()
    expect(page.get_by_label("Your token")).to_be_visible()
    assert proxy.strays == []


def test_a_form_that_was_opened_before_anothers_stop_asks_again(site, visit):
    page = visit(site)
    go(page, "Control")
    page.get_by_role("button", name="Manual").click()
    site.client("technician").post("/stop").raise_for_status()
    expect(page.locator("header")).to_contain_text("topped")
    submit(page, "Set feed", {"Feed": "0.5"})
    expect(dialog(page)).to_contain_text("echnician stopped the feed")
    assert site.status()["mode"] == "stopped"
    submit(page, "Back to the form")
    submit(page, "Set feed")
    dialog(page).wait_for(state="detached")
    assert site.status()["mode"] == "manual"
