"""What the ledger knows of one report."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Literal

from hushcast_shared.wire import Report

State = Literal["queued", "sent", "refused"]


@dataclass(frozen=True)
class Receipt:
    """A noisy report and its charge. It holds no true value."""

    study: str
    round: date
    """The round's first day."""
    last_day: date
    mu: float
    """The charge, which stands whatever becomes of the report."""
    body: str = field(repr=False)
    """The JSON that is sent, the same every time."""
    state: State = "queued"
    problem: str | None = None
    detail: str | None = None
    """With `problem`, why the report is queued or was refused."""
    repeat: bool = False
    """Whether the round had been reported before this call, so that the first report stands."""

    @property
    def values(self) -> dict[str, float]:
        return self._report.values

    @property
    def sigma(self) -> dict[str, float]:
        return self._report.sigma

    def __str__(self) -> str:
        fate = {
            "sent": "was sent.",
            "queued": "is queued in the ledger, and goes out on the next call.",
            "refused": "was refused, and its charge stands.",
        }[self.state]
        return f"The report for {self.round} to {self.last_day} {fate} {self.detail or ''}".strip()

    @cached_property
    def _report(self) -> Report:
        return Report.model_validate_json(self.body)
