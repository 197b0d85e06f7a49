"""Every refusal has one shape: `{"detail": "the cause, in a sentence"}`."""

import json
from collections.abc import Mapping

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from daemon.config.reading import explain
from daemon.errors import Refused


class Problem(BaseModel):
    """Nothing was changed."""

    detail: str


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")


def _invalid(error: RequestValidationError) -> str:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        return f"the body is not valid JSON: {first['ctx']['error']}, at character {first['loc'][-1]}"
    if tuple(first["loc"]) == ("body",) and first["type"] != "value_error":
        return "the body must be a JSON object, sent with the header `Content-Type: application/json`"
    return explain([{**each, "loc": each["loc"][1:]} for each in error.errors()])


async def _answer(request: Request, error: Exception) -> Response:
    match error:
        case Refused():
            return problem(error.status, str(error))
        case RequestValidationError():
            return problem(422, _invalid(error))
        case HTTPException():
            return problem(error.status_code, error.detail, error.headers)
    return problem(400, "the request was cut short")


def answer_refusals(app: FastAPI) -> None:
    for kind in (Refused, RequestValidationError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, _answer)
