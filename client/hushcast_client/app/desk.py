"""The one step that waits for the person's yes. It may hold true values, in memory alone."""

import secrets
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from hushcast_client.home.folder import Home
from hushcast_shared.errors import InputError

Answer = dict[str, Any]
Step = Callable[[bool], Answer]
"""It is told whether the person has confirmed beds that look swapped."""

WAIT_SECONDS = 15 * 60


@dataclass(frozen=True)
class _Waiting:
    ticket: str
    step: Step
    resources: ExitStack
    until: float


class Desk:
    def __init__(self, home: Home) -> None:
        self.home = home
        self._lock = threading.RLock()
        self._waiting: _Waiting | None = None
        self._done: dict[str, Answer] = {}

    def hold(self, step: Step, resources: ExitStack | None = None) -> str:
        """Give a ticket for the step. It replaces any other, whose stated cost it would change."""
        ticket, until = secrets.token_urlsafe(16), time.monotonic() + WAIT_SECONDS
        with self._lock:
            self.clear()
            self._waiting = _Waiting(ticket, step, resources or ExitStack(), until)
        return ticket

    def confirm(self, ticket: str, confirm_beds: bool) -> Answer:
        """Take the step once. A second click gets the first one's answer."""
        with self._lock:
            if self._waiting and self._waiting.ticket == ticket:
                self._done = {ticket: self._waiting.step(confirm_beds)}
                self.clear()
            if ticket not in self._done:
                raise InputError(
                    "This page has waited too long, or another tab has taken over, so this click "
                    "did nothing. Go back, and check again."
                )
            return self._done[ticket]

    def drop(self, ticket: str) -> None:
        with self._lock:
            if self._waiting and self._waiting.ticket == ticket:
                self.clear()

    def expire(self) -> None:
        """Forget a step that has waited too long. It never waits for one that is being taken."""
        if self._lock.acquire(blocking=False):
            try:
                if self._waiting and time.monotonic() > self._waiting.until:
                    self.clear()
            finally:
                self._lock.release()

    def clear(self) -> None:
        with self._lock:
            if self._waiting:
                self._waiting.resources.close()
            self._waiting = None
