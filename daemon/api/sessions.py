"""Routes for signing a browser in and out, with a token or with a code that somebody shows it."""

import asyncio
import re
from typing import Annotated

import segno
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, Field

from daemon.api.browsers import cookie_name
from daemon.api.context import ApiContext, Plant
from daemon.api.fields import Body
from daemon.api.gate import bearer
from daemon.core.events import SignInShared
from daemon.errors import Conflict, Refused
from daemon.service import sign_in_codes
from daemon.service.tokens import SIGNED_IN_FOR, Caller, Role, Tokens

router = APIRouter(tags=["Overview"])
_CookiePath = Annotated[
    str,
    Query(
        pattern=r"^/[A-Za-z0-9_.~%/-]*$",
        max_length=200,
        description="Under which a proxy serves the console.",
    ),
]


class CodeRequest(Body):
    address: str = Field(
        pattern=r"^https?://[A-Za-z0-9_.:\[\]-]+(/[A-Za-z0-9_.~%/-]*)?$",
        max_length=200,
        description="At which the phone reaches the console.",
        examples=["https://plant-pc:8080/"],
    )
    role: Role | None = Field(None, description="At most the caller's, which is the default.")


class SignInCode(BaseModel):
    link: str = Field(description="It holds the code, which `POST /session` takes once in place of a token.")
    image: str = Field(description="The link as a QR code: an SVG in a data URI.")
    role: Role
    expires_in_s: int


@router.get("/session")
async def who_am_i(request: Request) -> Caller:
    """The name and role of the caller's token."""
    caller: Caller = request.scope["caller"]
    return caller


@router.post("/session")
async def sign_in(request: Request, response: Response, plant: Plant, path: _CookiePath = "/") -> Caller:
    """Keep the bearer token in a cookie that scripts cannot read. A sign-in code gets a new token."""
    caller, secret = await who_am_i(request), bearer(request)
    if secret and plant.tokens and not plant.tokens.caller(secret):
        caller, secret = await _redeem(plant, plant.tokens, secret)
    if secret:
        secure = request.scope["scheme"] == "https" or request.headers.get("origin", "").startswith("https:")
        name, life_s = cookie_name(secret), round(SIGNED_IN_FOR.total_seconds())
        response.set_cookie(name, secret, life_s, path=path, secure=secure, httponly=True, samesite="strict")
        _forget(request, response, path, but=name)
    return caller


async def _redeem(plant: ApiContext, tokens: Tokens, code: str) -> tuple[Caller, str]:
    """A phone that cannot be put on the audit trail is not let in."""
    invitation = plant.codes.use(code)
    if invitation is None:
        raise HTTPException(401, "this code has been used or has run out")
    shown_by = invitation.shown_by
    phone, secret = await asyncio.to_thread(tokens.create_for_phone, shown_by, invitation.role)
    try:
        await plant.service.order(shown_by.name, SignInShared, phone.role, phone.name)
    except Refused:
        await asyncio.to_thread(tokens.revoke, phone.name, "digesterd")
        raise
    return phone, secret


@router.delete("/session", status_code=204)
async def sign_out(request: Request, response: Response, plant: Plant, path: _CookiePath = "/") -> None:
    """Have the browser forget it. A token that a phone got by a code is revoked."""
    name = (await who_am_i(request)).name
    if plant.tokens and plant.tokens.named(name).given_by:
        await asyncio.to_thread(plant.tokens.revoke, name, name)
    _forget(request, response, path)


def _forget(request: Request, response: Response, path: str, but: str = "") -> None:
    for name in request.scope.get("signed_in", {}).keys() - {but}:
        if re.fullmatch(r"\w+", name, re.ASCII):
            for each in {path, "/"}:
                response.delete_cookie(name, each)


@router.post("/sign-in-codes", status_code=201)
async def show_sign_in_code(body: CodeRequest, request: Request, plant: Plant) -> SignInCode:
    """A code that signs one phone in, within two minutes. It replaces the caller's last one."""
    caller = await who_am_i(request)
    role = body.role or caller.role
    if plant.tokens is None:
        raise Conflict("the demo has no sign-in, and answers only on this PC")
    if not caller.may(role):
        raise HTTPException(403, f"a code cannot give more than your own role, which is {caller.role}")
    token = plant.tokens.named(caller.name)
    if token.given_by:
        raise HTTPException(403, "a phone that was signed in by a code cannot sign in another")
    await plant.service.order(caller.name, SignInShared, role)
    link = f"{body.address.rstrip('/')}/#code={plant.codes.issue(token, role)}"
    image = segno.make_qr(link).svg_data_uri(scale=6, light="white")
    return SignInCode(link=link, image=image, role=role, expires_in_s=sign_in_codes.LIFE_S)
