"""Who gets in, from where, and how much they may send."""

import asyncio
import re
import shutil
import socket
import ssl
import subprocess

import httpx
import pytest

from daemon.api import gate, rates
from daemon.config.service import Listener
from daemon.errors import Refused
from daemon.host import web
from daemon.host.runner import running
from daemon.service.tokens import Tokens
from daemon.simulation.serving import service_config
from tests.support.commands import digesterd, refusal
from tests.support.site import scenario

NOTE = {"text": "Foam"}
FOR_TECHNICIANS = (
    "lab-results",
    "sample-results",
    "samples",
    "imports",
    "import-answers",
    "notes",
    "chores",
    "stop",
)


def routes(site):
    paths = site.api.get(f"{site.url}/openapi.json").json()["paths"]
    return [(verb, site.url + re.sub("{.*?}", "1", path)) for path in paths for verb in paths[path]]


def raw(site, request):
    """The status of the answer to these very bytes."""
    with socket.create_connection(("127.0.0.1", site.api.base_url.port), 60) as link:
        link.sendall(request.encode("latin-1"))
        return int(link.recv(100).split()[1])


def test_everything_but_healthz_needs_a_token(make_site, monkeypatch):
    monkeypatch.setattr(rates, "STRANGERS", rates.READS)
    site = make_site()
    pages = [("get", site.url + path) for path in ("/", "/docs", "/openapi.json", "/console/plotly.min.js")]
    stranger = site.client()
    for headers in ({}, {"Authorization": "Bearer dgd_guess"}, {"Authorization": site.tokens["operator"]}):
        answers = {url: stranger.request(verb, url, headers=headers) for verb, url in routes(site) + pages}
        assert [url for url, answer in answers.items() if answer.status_code != 401] == [
            f"{site.url}/healthz"
        ]
    assert answers[f"{site.url}/healthz"].json() == {"status": "ok"}
    assert stranger.head(f"{site.url}/healthz").status_code == 200
    assert answers[f"{site.url}/docs"].headers["content-type"].startswith("text/html")


def test_each_route_needs_its_role(site):
    viewer, technician = site.client("viewer"), site.client("technician")
    for verb, url in routes(site):
        group = url.removeprefix(f"{site.url}/api/v1/").split("/")[0]
        reads = verb == "get" or group in ("session", "sign-in-codes")
        allowed = [each.request(verb, url).status_code != 403 for each in (viewer, technician, site.api)]
        assert allowed == [reads, reads or group in FOR_TECHNICIANS, True], (verb, url)


def test_a_token_works_from_its_making_to_its_revocation_and_signs_what_it_does(site):
    secret = digesterd("token", "create", site.state_dir, "María", "--role", "technician").stdout.strip()
    headers = {"Authorization": f"Bearer {secret}"}
    site.api.post("/notes", json=NOTE, headers=headers).raise_for_status()
    assert site.api.get("/audit").json()["entries"][0]["actor"] == "María"
    assert "already" in refusal("token", "create", site.state_dir, "María")
    digesterd("token", "revoke", site.state_dir, "María")
    assert site.api.get("/status", headers=headers).status_code == 401
    assert re.search("María +technician +made .* revoked", digesterd("token", "list", site.state_dir).stdout)
    assert (site.state_dir / "tokens.json").stat().st_mode & 0o077 == 0


def test_mistakes_with_tokens_are_named(tmp_path):
    assert "viewer, technician, operator" in refusal("token", "create", tmp_path, "Ana", "--role", "admin")
    assert "up to 40" in refusal("token", "create", tmp_path, "=cmd()")
    assert "no valid token" in refusal("token", "revoke", tmp_path, "Ana")
    (tmp_path / "tokens.new").mkdir()
    assert "cannot write" in refusal("token", "create", tmp_path, "Ana")
    assert Tokens(tmp_path).all() == []


def test_a_damaged_token_file_lets_nobody_in_but_the_reactor_is_still_fed(site):
    site.status()
    (site.state_dir / "tokens.json").write_text("{")
    assert site.api.get("/status").status_code == 401
    assert "damaged" in refusal("token", "create", site.state_dir, "Ana")
    site.restart()
    site.advance("1h")
    assert (site.rig.pumped_ml > 0, (site.state_dir / "tokens.json").read_text()) == (True, "{")


def test_a_browsers_cookie_works_only_from_the_consoles_own_pages(site):
    browser = site.client()
    signed_in = browser.post("/session", headers={"Authorization": f"Bearer {site.tokens['operator']}"})
    assert {"httponly", "samesite=strict"} <= set(signed_in.headers["set-cookie"].lower().split("; "))
    assert browser.post("/notes", json=NOTE, headers={"Origin": site.url}).status_code == 201
    for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
        for more in ({}, {"Authorization": "Bearer"}):
            assert browser.post("/stop", headers={"Origin": origin, **more}).status_code == 403
    assert browser.get("/status").json()["mode"] == "automatic"
    browser.delete("/session").raise_for_status()
    assert browser.get("/status").status_code == 401


def test_the_demo_answers_only_to_localhost_and_to_its_own_pages(make_site):
    site = make_site(tokens=False)
    anyone, port = site.client(), site.api.base_url.port
    for headers in ({}, {"Host": f"localhost:{port}"}, {"Origin": site.url}):
        assert anyone.post("/notes", json=NOTE, headers=headers).status_code == 201
    hosts = ("other.example", "localhost.other.example", f"127.0.0.1.other.example:{port}", "")
    origins = ("http://other.example", "http://127.0.0.1:1", "null")
    for headers in [*({"Host": host} for host in hosts), *({"Origin": origin} for origin in origins)]:
        assert anyone.get("/status", headers=headers).status_code == 403
        assert anyone.post("/stop", headers=headers).status_code == 403
    assert site.status()["mode"] == "automatic"


def test_it_listens_on_loopback_unless_told_otherwise_and_never_otherwise_without_tokens(tmp_path):
    with web.listen(Listener(port=0)) as port:
        assert port.getsockname()[0] == "127.0.0.1"
        with pytest.raises(Refused, match=r"cannot listen.*in use"):
            web.listen(Listener(port=port.getsockname()[1]))
    config = service_config(scenario(), service={"host": "0.0.0.0", "port": 0, "state_dir": tmp_path})
    with pytest.raises(Refused, match="only on loopback"):
        asyncio.run(running(config, need_tokens=False).__aenter__())


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls(make_site, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    words = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=pilot"
    more = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run(["openssl", *words.split(), *more], check=True, capture_output=True)
    site = make_site(service={"tls_cert": cert, "tls_key": key})
    trusting = ssl.create_default_context(cafile=cert)
    with httpx.Client(verify=trusting, headers=site.api.headers, trust_env=False, timeout=60) as client:
        assert "Secure" in client.post(f"{site.daemon.url}/api/v1/session").headers["set-cookie"]
    with pytest.raises(httpx.TransportError):
        site.status()
    for wrong in (cert, tmp_path / "missing.pem"):
        with pytest.raises(Refused, match=r"service\.tls_cert: cannot load"):
            web.listen(Listener(port=0, tls_cert=cert, tls_key=wrong))


def test_a_body_past_its_limit_is_refused_whether_or_not_it_says_so(site, monkeypatch):
    head = f"HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {site.tokens['operator']}\r\nContent-Length:"
    assert raw(site, f"POST /api/v1/notes {head} {gate.MAX_BODY_BYTES + 1}\r\n\r\n") == 413
    assert raw(site, f"POST /api/v1/imports {head} {gate.MAX_UPLOAD_BYTES + 1}\r\n\r\n") == 413
    assert site.api.post("/notes", content=iter([b" " * 1024] * 65)).status_code == 413
    assert site.api.post("/imports", content=iter([b" " * 2**20] * 11)).status_code == 413
    padded = b'{"text": "Foam"}'.ljust(gate.MAX_BODY_BYTES)
    assert site.api.post("/notes", content=padded, headers={"Content-Type": "application/json"}).is_success
    monkeypatch.setattr(gate, "_BODY_TIMEOUT_S", 0.05)
    assert raw(site, f"POST /api/v1/notes {head} 10\r\n\r\n{{") == 408


@pytest.mark.parametrize("header", ["Authorization: Bearer \xff", 'Cookie: ="\xff;;=', "Content-Length: -1"])
def test_an_odd_header_is_refused(site, header):
    assert raw(site, f"GET /api/v1/status HTTP/1.1\r\nHost: x\r\n{header}\r\n\r\n") in (400, 401)


def test_a_caller_who_is_too_eager_holds_up_no_other_and_can_still_stop_the_pump(make_site, monkeypatch):
    for name in ("READS", "WRITES", "STRANGERS"):
        monkeypatch.setattr(rates, name, rates.Rate(1e-6, 2))
    site = make_site()
    eager, stranger = site.client("technician"), site.client()
    assert [eager.post("/notes", json=NOTE).status_code for _ in range(3)] == [201, 201, 429]
    assert [eager.get("/status").status_code for _ in range(3)] == [200, 200, 429]
    assert [stranger.get("/status").status_code for _ in range(3)] == [401, 401, 429]
    assert eager.get("/status").headers["retry-after"] == "1"
    assert site.api.post("/notes", json=NOTE).status_code == 201
    assert (eager.post("/stop").status_code, stranger.get(f"{site.url}/healthz").status_code) == (200, 200)


def test_an_allowance_comes_back_at_its_rate_and_no_further_than_its_burst():
    now = 0.0
    buckets = rates.Buckets(rates.Rate(10, 50), lambda: now)
    allowed = []
    for now in (0.0, 1.0, 1000.0):  # noqa: B007
        allowed.append(sum(buckets.allow("Ana") for _ in range(100)))
    assert allowed == [50, 10, 50]


def test_behind_a_proxy_that_drops_the_port_a_stop_works_or_signing_in_fails(site):
    proxied = {"Origin": "https://plant.example:8443", "Host": "plant.example"}
    token = {"Authorization": f"Bearer {site.tokens['operator']}"}
    refused = site.client().post("/session", headers=proxied | token)
    assert (refused.status_code, "Host" in refused.json()["detail"]) == (403, True)
    cookie = {"Cookie": site.client().post("/session", headers=token).headers["set-cookie"].partition(";")[0]}
    for proof in ({"X-Forwarded-Host": "plant.example:8443"}, {"X-Forwarded-Port": "8443"}):
        assert site.client().post("/stop", headers=proxied | cookie | proof).status_code == 200
    prefixed = httpx.get(f"{site.url}/r1/api/v1/status", headers=token | {"X-Forwarded-Prefix": "/r1"})
    assert prefixed.json()["mode"] == "stopped"


def test_two_daemons_on_one_host_name_keep_their_own_cookies(make_site):
    sites, jar = (make_site(), make_site()), {}
    for site, role in zip(sites, ("viewer", "operator"), strict=True):
        jar |= site.client(role).post("/session").cookies
    cookies = {"Cookie": "; ".join(f"{name}={secret}" for name, secret in jar.items())}
    assert [site.client().get("/session", headers=cookies).json()["role"] for site in sites] == [
        "viewer",
        "operator",
    ]
    forgotten = sites[0].client().delete("/session", headers=cookies).headers.get_list("set-cookie")
    assert [line.partition("=")[0] for line in forgotten] == list(jar)[:1]
