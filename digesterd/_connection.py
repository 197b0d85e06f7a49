"""Requests to a daemon, tried again wherever that cannot make anything happen twice."""

import os
import ssl
import time
from contextlib import suppress
from http import HTTPStatus
from typing import Any

import httpx

from daemon.errors import Refused

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
_TURNED_AWAY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)  # before the daemon acted on it
_FIRST_WAIT_S, _LONGEST_WAIT_S = 0.25, 10.0


class Unreachable(ConnectionError):
    """The daemon did not answer, and nothing was changed."""


class OutcomeUnknown(ConnectionError):
    """A change was sent and its answer was lost. The audit trail shows whether it was made."""


def _refusal(response: httpx.Response) -> Refused:
    cause = f"the answer was {response.status_code} {response.reason_phrase}"
    with suppress(ValueError, KeyError, TypeError):
        cause = str(response.json()["detail"])
    refusal = Refused(cause)
    refusal.status = response.status_code
    return refusal


def _is_settled(response: httpx.Response) -> bool:
    """A server error may come from a proxy, after the daemon has acted. A full disk is the daemon's own."""
    return not response.is_server_error or response.status_code == HTTPStatus.INSUFFICIENT_STORAGE


class ApiConnection:
    def __init__(
        self,
        url: str,
        token: str | None,
        timeout_s: float,
        retries: int,
        ca_file: str | os.PathLike[str] | None,
    ) -> None:
        if not url.startswith(("http://", "https://")):
            raise Refused(f"url: {url!r:.60} is not an address such as http://127.0.0.1:8080")
        if token and not (token.isascii() and token.isprintable()):
            raise Refused("token: it has characters that no token has")
        self._url, self._retries = url.rstrip("/"), max(retries, 0)
        self._http = httpx.Client(
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=timeout_s,
            verify=ssl.create_default_context(cafile=ca_file),
            trust_env=False,  # so that no proxy is handed the token
            # A kept connection that the daemon has just closed would leave the outcome unknown.
            limits=httpx.Limits(max_keepalive_connections=0),
        )

    def close(self) -> None:
        self._http.close()

    def send(self, method: str, path: str, repeatable: bool, **request: Any) -> httpx.Response:
        """`repeatable` says that the daemon acts on it once, however often it comes."""
        may_have_arrived, failure = False, ""
        for attempt in range(self._retries + 1):
            if attempt:
                time.sleep(min(_FIRST_WAIT_S * 2 ** (attempt - 1), _LONGEST_WAIT_S))
            try:
                response = self._http.request(method, self._url + path, **request)
            except httpx.RequestError as error:
                failure = str(error) or "it took too long"
                may_have_arrived |= not isinstance(error, _NEVER_SENT)
            else:
                if response.is_success:
                    return response
                failure = str(_refusal(response))
                if not _is_settled(response):
                    may_have_arrived = True
                elif response.status_code not in _TURNED_AWAY:
                    raise _refusal(response)
            if may_have_arrived and not repeatable:
                break
        if may_have_arrived and method != "GET":
            raise OutcomeUnknown(f"{method} {path} may or may not have been carried out: {failure}")
        raise Unreachable(f"{self._url} did not take {method} {path}: {failure}")
