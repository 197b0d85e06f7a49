"""The console's pages."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

router = APIRouter(include_in_schema=False)

# What a browser without a token gets at `/`.
sign_in = HTMLResponse("<!doctype html><title>digesterd</title>A token is needed.", 401)
