"""What became of one round's figures, and what the analyst is told about it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date

from hushcast_client.errors import QueuedError, RefusedError
from hushcast_client.ledger.receipt import Receipt
from hushcast_client.limits.plan import Plan
from hushcast_client.names import listed
from hushcast_shared.terms import Calibration

FIRST_STANDS = (
    "The first report stands, even if the figure has been revised, and no new noise was drawn."
)


@dataclass
class Outcome:
    """A round ends with a receipt, with a refusal, or in a dry run with just a plan."""

    round: date
    last_day: date
    receipt: Receipt | None = None
    refusal: RefusedError | None = None
    """Why no noise was drawn."""
    plan: Plan | None = None
    notes: list[str] = field(default_factory=list)
    """For the analyst only: they may depend on true values, so they are never stored or sent."""

    @property
    def dates(self) -> str:
        return f"{self.round} to {self.last_day}"

    @property
    def repeat(self) -> bool:
        return self.receipt is not None and self.receipt.repeat

    def note_changes(
        self, retired: Collection[str], clamped: Collection[str], calibration: Calibration
    ) -> None:
        if retired:
            self.notes.append(f"{self.dates}: left out, as retired: {listed(retired)}.")
        if clamped:
            change = (
                "gains outside 0 to 1 are clamped to that range"
                if calibration == "vector"
                else "cases above beds are clamped to beds (check that the two are not swapped)"
            )
            self.notes.append(f"{self.dates}: {change}, for {listed(clamped)}.")

    def let_stand(self, first: Receipt, experts: Collection[str]) -> None:
        """Drop this call's figures for the report that the ledger already holds."""
        self.receipt = replace(first, repeat=True)
        self.plan, self.refusal, self.notes = None, None, []
        if missing := set(experts) - first.values.keys():
            self.notes.append(
                f"{self.dates}: the first report lacks {listed(missing)}, which cannot be added."
            )

    def require_sent(self) -> Receipt:
        if self.receipt is None:
            message = f"No noise was drawn for {self.dates}. {self.refusal}"
            raise RefusedError(message, self.refusal.problem if self.refusal else None)
        if self.receipt.state != "sent":
            kind = QueuedError if self.receipt.state == "queued" else RefusedError
            raise kind(str(self.receipt), self.receipt.problem)
        return self.receipt
