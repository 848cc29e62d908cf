"""HTTP to one study on a server that is not trusted. Only noisy reports come this way."""

import math
import os
import random
import re
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from typing import TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from hushcast_client.errors import ServerError, UnavailableError
from hushcast_shared.addresses import is_loopback, server_address
from hushcast_shared.errors import InputError
from hushcast_shared.terms import STUDY_ID
from hushcast_shared.trust import trusted
from hushcast_shared.wire import PROBLEM_PREFIX, Problem

Answer = TypeVar("Answer", bound=BaseModel)
Verify = ssl.SSLContext | str | os.PathLike[str] | bool

TIMEOUT_SECONDS = 30.0
RETRIES = 3
_FIRST_WAIT_SECONDS = 0.5
_LONGEST_WAIT_SECONDS = 60.0
_LARGEST_ANSWER_BYTES = 64 * 2**20
_BUSY = frozenset({408, 429, 502, 503, 504})


class Connection:
    def __init__(
        self,
        url: str,
        study: str,
        token: str,
        *,
        timeout: float | httpx.Timeout = TIMEOUT_SECONDS,
        retries: int = RETRIES,
        allow_http: bool = False,
        verify: Verify = True,
        proxy: str | httpx.Proxy | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        if not isinstance(study, str) or not re.fullmatch(STUDY_ID, study):
            raise InputError("A study's id is made of letters, digits, '.', '_' and '-'.")
        # httpx would quote a malformed header, and so the token, in its own error.
        if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token.strip()):
            raise InputError("The token is empty, or holds characters that no token has.")
        if not isinstance(retries, int) or retries < 0:
            raise InputError("retries must be a whole number, 0 or more.")
        switch = "pass allow_http=True (--allow-http when you join)"
        address = server_address(url, allow_http=allow_http, switch=switch)
        self.study = study
        self._url = f"{str(address).rstrip('/')}/v1/studies/{study}"
        self._host = address.netloc.decode()
        self._retries = retries
        self._open = partial(
            httpx.Client,
            headers={"Authorization": f"Bearer {token.strip()}", "Accept-Encoding": "identity"},
            timeout=timeout,
            verify=_tls(verify),
            proxy=proxy,
            transport=transport,
            # A proxy from the environment would carry loopback traffic off this machine.
            trust_env=not is_loopback(address.host),
        )
        try:
            self._http, self._process = self._open(), os.getpid()
        except (ValueError, ImportError, httpx.InvalidURL):
            raise InputError("The proxy must be an http:// or https:// address.") from None

    def get(
        self, path: str, answer: type[Answer], query: Mapping[str, str] | None = None
    ) -> Answer:
        return self._call("GET", path, answer, query, None)

    def post(self, path: str, answer: type[Answer], body: str) -> Answer:
        return self._call("POST", path, answer, None, body.encode())

    def close(self) -> None:
        self._http.close()

    def _call(
        self,
        method: str,
        path: str,
        answer: type[Answer],
        query: Mapping[str, str] | None,
        body: bytes | None,
    ) -> Answer:
        if self._process != os.getpid():
            # A forked worker must not talk over its parent's sockets.
            self._http, self._process = self._open(), os.getpid()
        headers = {"Content-Type": "application/json"} if body else {}
        request = self._http.build_request(
            method, self._url + path, params=query, content=body, headers=headers
        )
        backoff, retries = _FIRST_WAIT_SECONDS, self._retries
        while True:
            try:
                response, content = self._exchange(request)
            except (httpx.RequestError, UnicodeError) as error:  # The latter: a malformed host.
                reason, wait = str(error).rstrip(".") or type(error).__name__, 0.0
                if "CERTIFICATE_VERIFY_FAILED" in reason:
                    reason += ". Name a private authority with verify= (--ca-file when you join)"
                    wait = math.inf
                failure: ServerError = UnavailableError(f"Cannot reach {self._host}: {reason}.")
            else:
                if response.is_success:
                    with suppress(ValidationError):
                        return answer.model_validate_json(content)
                failure, wait = self._failure(response, content), _wait_asked(response)
            if not retries or wait > _LONGEST_WAIT_SECONDS:
                raise failure
            time.sleep(max(wait, backoff * random.uniform(0.5, 1)))
            backoff, retries = min(2 * backoff, _LONGEST_WAIT_SECONDS), retries - 1

    def _exchange(self, request: httpx.Request) -> tuple[httpx.Response, bytearray]:
        response = self._http.send(request, stream=True, follow_redirects=False)
        content = bytearray()
        try:
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > _LARGEST_ANSWER_BYTES:
                    raise ServerError(f"The answer from {self._host} is too large to be real.")
        finally:
            response.close()
        return response, content

    def _failure(self, response: httpx.Response, content: bytearray) -> ServerError:
        kind = UnavailableError if response.status_code in _BUSY else ServerError
        with suppress(ValidationError):
            problem = Problem.model_validate_json(content)
            if problem.type.startswith(PROBLEM_PREFIX):
                return kind(*explain(problem))
        advice = (
            "Redirects are not followed, so use the server's final address."
            if response.is_redirect
            else "That is not an answer from Hushcast: check the address, and any proxy."
        )
        return kind(f"{self._host} answered with HTTP {response.status_code}. {advice}")


def explain(problem: Problem) -> tuple[str, str]:
    """A problem's message, with the server's own words marked as such, and its short name."""
    name = problem.type.removeprefix(PROBLEM_PREFIX)
    if name == "unauthorized":
        return "The server does not take this token. Ask the coordinator for a new invite.", name
    return f"The server says: {problem.detail[:1000]}", name


def _wait_asked(response: httpx.Response) -> float:
    """The seconds to wait at least before trying again; infinite where that cannot help."""
    if response.status_code not in _BUSY | {500}:
        return math.inf
    header = response.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", header):
        return float(header)
    try:
        when = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return (when.replace(tzinfo=when.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _tls(verify: Verify) -> ssl.SSLContext | bool:
    if verify is True:
        return trusted()
    return verify if isinstance(verify, ssl.SSLContext | bool) else trusted(verify)
