"""Signing a phone in with a code."""

import json

from daemon.service.sign_in_codes import LIFE_S, SignInCodes
from daemon.service.tokens import Tokens


def show_code(client, **fields):
    return client.post("/sign-in-codes", json={"address": "https://plant-pc/r1/"} | fields)


def scan(site, shown):
    """A phone, and the answer to its signing in."""
    phone, code = site.client(), shown.json()["link"].removeprefix("https://plant-pc/r1/#code=")
    return phone, phone.post("/session", headers={"Authorization": f"Bearer {code}"})


def test_a_code_works_once_for_signing_in_only_and_is_on_the_audit_trail(site):
    shown = show_code(site.api, role="technician")
    code = shown.json()["link"].partition("#code=")[2]
    assert site.client().get("/status", headers={"Authorization": f"Bearer {code}"}).status_code == 401
    phone, answer = scan(site, shown)
    assert answer.json() == phone.get("/session").json() == {"name": "operator phone 1", "role": "technician"}
    assert phone.put("/mode", json={"mode": "automatic"}).status_code == 403
    assert scan(site, shown)[1].status_code == 401
    trail = site.api.get("/audit?kind=service")
    assert [(entry["actor"], entry["text"]) for entry in trail.json()["entries"][:2]] == [
        ("operator", "Used by a phone, which is now operator phone 1, with the technician role"),
        ("operator", "Shown, with the technician role"),
    ]
    assert code not in trail.text
    site.stop()
    site.start()
    assert phone.get("/status").status_code == 200


def test_a_code_gives_no_more_than_its_giver_has_and_ends_with_their_token(site):
    viewer = site.client("viewer")
    assert show_code(viewer, role="technician").status_code == 403
    replaced = show_code(viewer)
    phone, answer = scan(site, show_code(viewer))
    assert (answer.json()["role"], scan(site, replaced)[1].status_code) == ("viewer", 401)
    assert show_code(phone).status_code == 403
    unused = show_code(viewer)
    Tokens(site.state_dir).revoke("viewer", "test")
    assert phone.get("/status").status_code == 401
    assert "revoked" in scan(site, unused)[1].json()["detail"]


def test_a_phones_token_ends_on_signing_out_or_after_thirty_days(site):
    (leaving, _), (staying, _) = scan(site, show_code(site.api)), scan(site, show_code(site.api))
    leaving.delete("/session").raise_for_status()
    assert [token.valid for token in Tokens(site.state_dir).all() if token.given_by] == [False, True]
    file = site.state_dir / "tokens.json"
    old = [token | {"created_at": "2020-01-01T00:00:00Z"} for token in json.loads(file.read_text())["tokens"]]
    file.write_text(json.dumps({"tokens": old}))
    assert (staying.get("/status").status_code, site.api.get("/status").status_code) == (401, 200)


def test_a_code_runs_out(tmp_path):
    tokens, now = Tokens(tmp_path), 0
    tokens.create("ana", "operator", "test")
    codes = SignInCodes(lambda: now)
    code = codes.issue(tokens.named("ana"), "viewer")
    now = LIFE_S - 1
    assert codes.find(code).role == "viewer"
    now = LIFE_S
    assert codes.use(code) is None
