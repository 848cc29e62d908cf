"""The order of a report's steps: check everything, draw and commit once, and only then send."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

from hushcast_client import noise
from hushcast_client.connection import Connection, explain
from hushcast_client.delivery import deliver
from hushcast_client.errors import QueuedError, RefusedError, ServerError
from hushcast_client.figures import Figure
from hushcast_client.grouping import by_round, listed
from hushcast_client.ledger import Ledger
from hushcast_client.pin import Pin
from hushcast_client.plan import Limits, Plan, plan_report
from hushcast_client.receipt import Receipt
from hushcast_shared.calibration import MAX_BEDS
from hushcast_shared.wire import RoundStatus, StudyView


@dataclass
class Outcome:
    """What became of one round's figures: a receipt, a refusal, or in a dry run just a plan."""

    round: date
    last_day: date
    receipt: Receipt | None = None
    refusal: RefusedError | None = None
    """Why no noise was drawn."""
    plan: Plan | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def dates(self) -> str:
        return f"{self.round} to {self.last_day}"

    def require_sent(self) -> Receipt:
        if self.receipt is None:
            message = f"No noise was drawn for {self.dates}. {self.refusal}"
            raise RefusedError(message, self.refusal.problem if self.refusal else None)
        if self.receipt.state != "sent":
            kind = QueuedError if self.receipt.state == "queued" else RefusedError
            raise kind(str(self.receipt), self.receipt.problem)
        return self.receipt


@dataclass(frozen=True)
class Reporter:
    connection: Connection
    ledger: Ledger
    limits: Limits

    def terms(self) -> Pin:
        """The server's terms, if they are those pinned or none are pinned yet."""
        view = self.connection.get("", StudyView, {"brief": "true"})
        pin = Pin.offered(self.connection.study, view)
        with self.ledger.transaction() as book:
            book.check_pin(pin)
        return pin

    def join(self) -> Pin:
        """Pin the terms, unless the limits would refuse even the largest hospital's report."""
        pin = self.terms()
        beds = None if pin.terms.noise.calibration == "vector" else MAX_BEDS
        plan_report(pin.terms, self.limits, dict.fromkeys(pin.reporter.experts, beds))
        with self.ledger.transaction(write=True) as book:
            book.check_pin(pin, keep=True)
        return pin

    def queued(self) -> list[Receipt]:
        with self.ledger.transaction() as book:
            return book.queued(self.connection.study)

    def flush(self, skip: Collection[date] = ()) -> list[Receipt]:
        """Send the queue. Call `terms` first, so that it goes to the study that it was made for."""
        waiting = [receipt for receipt in self.queued() if receipt.round not in skip]
        return deliver(self.connection, self.ledger, waiting)

    def report(
        self, figures: Iterable[Figure], *, tell: Callable[[str], None], dry_run: bool = False
    ) -> list[Outcome]:
        """Report any number of rounds. An error in one leaves all of them undrawn.

        Older queued reports go out first, and `tell` hears of any that did not arrive.
        """
        try:
            pin = self.terms()
            rounds = by_round(figures, pin)
            for receipt in [] if dry_run else self.flush(skip=rounds):
                if receipt.state != "sent":
                    tell(str(receipt))
            outcomes = [self._check(pin, day, experts) for day, experts in rounds.items()]
        except ServerError as error:
            message = f"{error} No noise was drawn, and these figures were not kept."
            raise type(error)(message, error.problem) from None

        with self.ledger.transaction(write=not dry_run) as book:
            # Look again under the lock: another process may have reported since the check.
            for outcome in outcomes:
                if first := book.receipt(pin.terms.id, outcome.round):
                    _first_stands(outcome, first, rounds[outcome.round])
            new = [(outcome, outcome.plan) for outcome in outcomes if outcome.plan]
            if new and self.limits.budget is not None:
                self.limits.check_budget(book.charges(), [plan.mu for _, plan in new])
            if dry_run:
                return outcomes
            book.check_pin(pin, keep=bool(new))
            for outcome, plan in new:
                body = noise.release(outcome.round, rounds[outcome.round], plan).model_dump_json()
                receipt = Receipt(pin.terms.id, outcome.round, outcome.last_day, plan.mu, body)
                book.add(receipt)
                outcome.receipt = receipt

        drawn = [outcome.receipt for outcome in outcomes if outcome.receipt]
        sent = {receipt.round: receipt for receipt in deliver(self.connection, self.ledger, drawn)}
        return [replace(outcome, receipt=sent.get(outcome.round)) for outcome in outcomes]

    def _check(self, pin: Pin, first_day: date, figures: Mapping[str, Figure]) -> Outcome:
        """Ask whether the round can take a new report, and plan one if it can."""
        calendar = pin.terms.calendar
        outcome = Outcome(first_day, calendar.last_day(calendar.index_of(first_day)))
        with self.ledger.transaction() as book:
            if book.receipt(pin.terms.id, first_day):
                return outcome
        if first_day < calendar.start:
            message = f"The study starts later, on {calendar.start}."
            return replace(outcome, refusal=RefusedError(message, "round-off-calendar"))
        status = self.connection.get(f"/rounds/{first_day}", RoundStatus)
        if status.round != first_day:
            raise ServerError(f"Asked about the round of {first_day}, the server gave another.")
        if status.state == "future":
            message = f"The round {outcome.dates} has not begun. Check the date."
            raise RefusedError(message, "round-not-begun")
        retired = figures.keys() & status.retired_experts
        active = {expert: figure for expert, figure in figures.items() if expert not in retired}
        if refusal := _refusal(status, bool(active)):
            return replace(outcome, refusal=refusal)
        beds = {expert: figure.beds for expert, figure in active.items()}
        outcome.plan = plan_report(pin.terms, self.limits, beds)
        if retired:
            outcome.notes.append(f"{outcome.dates}: left out, as retired: {listed(retired)}.")
        outcome.notes += _clamp_notes(outcome, active)
        return outcome


def _refusal(status: RoundStatus, any_active: bool) -> RefusedError | None:
    if status.reported:
        return RefusedError(
            "The server already holds a report of yours that this ledger lacks, and that first "
            "report stands. If you have another ledger, use that one.",
            "report-conflict",
        )
    if status.refusal:
        return RefusedError(*explain(status.refusal))
    if status.state == "closed":
        return RefusedError("The round has closed.", "round-closed")
    if not any_active:
        return RefusedError("Every expert in this report has retired.", "retired")
    return None


def _first_stands(outcome: Outcome, first: Receipt, experts: Collection[str]) -> None:
    # With no true value on record, a rerun cannot be told from a revision. Both get this note.
    note = (
        f"{outcome.dates} was already reported. The first report stands, even if the figure has "
        "been revised, and no new noise was drawn."
    )
    if missing := set(experts) - first.values.keys():
        note += f" It lacks {listed(missing)}, which cannot be added now."
    outcome.receipt = replace(first, repeat=True)
    outcome.plan, outcome.refusal, outcome.notes = None, None, [note]


def _clamp_notes(outcome: Outcome, figures: Mapping[str, Figure]) -> list[str]:
    clamped = {expert: figure for expert, figure in figures.items() if figure.clamped}
    if not clamped:
        return []
    if any(figure.beds for figure in clamped.values()):
        what = "cases above beds are clamped to beds (check that the two are not swapped)"
    else:
        what = "gains outside 0 to 1 are clamped to that range"
    return [f"{outcome.dates}: {what}, for {listed(clamped)}."]
