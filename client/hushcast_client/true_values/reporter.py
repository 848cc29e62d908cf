"""The order of a report's steps: check everything, draw and commit once, and only then send."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from hushcast_client.errors import RefusedError, ServerError
from hushcast_client.ledger.receipt import Receipt
from hushcast_client.ledger.storage import Ledger
from hushcast_client.limits.pin import Pin
from hushcast_client.limits.plan import Limits, plan_report
from hushcast_client.network.connection import Connection, explain
from hushcast_client.network.delivery import deliver
from hushcast_client.true_values import sampler
from hushcast_client.true_values.grouping import by_round
from hushcast_client.true_values.outcome import Outcome
from hushcast_client.true_values.values import TrueValue
from hushcast_shared.calibration import MAX_BEDS
from hushcast_shared.wire import RoundStatus, StudyView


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

    def flush(self) -> list[Receipt]:
        """Send the queue, if the server still has the study that it was made for."""
        if waiting := self._queued():
            self.terms()
        return deliver(self.connection, self.ledger, waiting)

    def report(
        self, figures: Sequence[TrueValue], *, tell: Callable[[str], None], dry_run: bool = False
    ) -> list[Outcome]:
        """Report any number of rounds. An error in one leaves all of them undrawn.

        Older queued reports go out first. `tell` gets the notes that belong to no outcome.
        """
        try:
            pin = self.terms()
            rounds = by_round(figures, pin, tell)
            older = [] if dry_run else [r for r in self._queued() if r.round not in rounds]
            for receipt in deliver(self.connection, self.ledger, older):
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
                    outcome.let_stand(first, rounds[outcome.round])
            new = [(outcome, outcome.plan) for outcome in outcomes if outcome.plan]
            if new and self.limits.budget is not None:
                self.limits.check_budget(book.charges(), [plan.mu for _, plan in new])
            if dry_run:
                return outcomes
            book.check_pin(pin, keep=bool(new))
            for outcome, plan in new:
                body = sampler.release(outcome.round, rounds[outcome.round], plan).model_dump_json()
                receipt = Receipt(pin.terms.id, outcome.round, outcome.last_day, plan.mu, body)
                book.add(receipt)
                outcome.receipt = receipt

        drawn = [outcome.receipt for outcome in outcomes if outcome.receipt]
        sent = {receipt.round: receipt for receipt in deliver(self.connection, self.ledger, drawn)}
        return [replace(outcome, receipt=sent.get(outcome.round)) for outcome in outcomes]

    def _queued(self) -> list[Receipt]:
        with self.ledger.transaction() as book:
            return book.queued(self.connection.study)

    def _check(self, pin: Pin, first_day: date, figures: Mapping[str, TrueValue]) -> Outcome:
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
            row = next(iter(figures.values())).row
            where = "" if row is None else f" in row {row}"
            message = f"The round {outcome.dates} has not begun. Check the date{where}."
            raise RefusedError(message, "round-not-begun")
        retired = figures.keys() & status.retired_experts
        active = {expert: figure for expert, figure in figures.items() if expert not in retired}
        if refusal := _refusal(status, bool(active)):
            return replace(outcome, refusal=refusal)
        beds = {expert: figure.beds for expert, figure in active.items()}
        outcome.plan = plan_report(pin.terms, self.limits, beds)
        clamped = [expert for expert, figure in active.items() if figure.clamped]
        outcome.note_changes(retired, clamped, pin.terms.noise.calibration)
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
