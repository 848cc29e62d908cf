"""Draw each figure's noise once, commit it to the ledger, and only then send it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from hushcast_client.ledger.book import Book
from hushcast_client.ledger.receipt import Receipt
from hushcast_client.limits.plan import plan_report
from hushcast_client.network.delivery import deliver
from hushcast_client.true_values import sampler
from hushcast_client.true_values.outcome import Outcome
from hushcast_client.true_values.preview import Preview


def send(preview: Preview, *, confirm_beds: bool = False) -> list[Outcome]:
    """Carry out a preview. Sending the same one twice draws nothing more."""
    if not confirm_beds:
        preview.require_unswapped()
    enrolment, pin = preview.enrolment, preview.offer.pin
    with enrolment.ledger.transaction(write=True) as book:
        outcomes = [replace(outcome) for outcome in preview.outcomes]
        for outcome in outcomes:
            if outcome.receipt and outcome.receipt.state == "queued":
                book.requeue(outcome.receipt)
        draws = {each.round: book.draws(enrolment.study, each.round) for each in outcomes}
        # Look again under the lock: another process may have drawn since the preview.
        for outcome in outcomes:
            if outcome.repeat or len(draws[outcome.round]) > outcome.draw:
                outcome.let_stand(draws[outcome.round], preview.figures[outcome.round])
        _draw(book, replace(preview, outcomes=outcomes), draws)
        lost = [outcome for outcome in outcomes if outcome.lost and outcome.refusal]
        news = book.record_lost(enrolment.study, [outcome.round for outcome in lost])
        for outcome in lost:
            outcome.known_lost = outcome.round not in news

    due = [
        receipt
        for outcome in outcomes
        if outcome.receipt
        for receipt in _to_send(draws[outcome.round], outcome.repeat, pin.reporter.id)
    ]
    for receipt in deliver(enrolment, preview.offer, due):
        draws[receipt.round][receipt.draw] = receipt
    return [_delivered(outcome, draws[outcome.round]) for outcome in outcomes]


def _draw(book: Book, preview: Preview, draws: dict[date, list[Receipt]]) -> None:
    enrolment = preview.enrolment
    if not preview.charges:
        return
    pin = enrolment.keep(book, preview.offer).pin
    limits = book.limits().binding(enrolment.study, enrolment.stated)
    # Planned again under the lock, since the limits may have been tightened.
    plans = []
    for outcome in preview.outcomes:
        if outcome.plan:
            figures = preview.figures[outcome.round]
            beds = {expert: figures[expert].beds for expert in outcome.plan.entries}
            outcome.plan = plan_report(pin.terms, limits, beds)
            plans.append((outcome, figures, outcome.plan))
    if limits.budget is not None:
        limits.check_budget(book.charges(), preview.charges)
    for outcome, figures, plan in plans:
        outcome.receipt = Receipt(
            pin.terms.id,
            outcome.round,
            outcome.last_day,
            plan.mu,
            sampler.release(outcome.round, figures, plan).model_dump_json(),
            draw=outcome.draw,
            revision=outcome.revision,
            late=outcome.late,
            reporter=pin.reporter.id,
            counts=preview.offer.pin.counts,
        )
        book.add(outcome.receipt)
        draws[outcome.round].append(outcome.receipt)


def _to_send(draws: Sequence[Receipt], repeat: bool, reporter: str) -> list[Receipt]:
    """A repeat offers the sent ones again too, for a server that was restored from a backup."""
    again = ("sent", "refused") if len(draws) == 1 else ("sent",)
    return [
        each
        for each in draws
        if each.state == "queued" or (repeat and each.state in again and each.reporter == reporter)
    ]


def _delivered(outcome: Outcome, draws: Sequence[Receipt]) -> Outcome:
    if outcome.receipt is None:
        return outcome
    receipt = replace(draws[outcome.receipt.draw], repeat=outcome.repeat)
    return replace(outcome, receipt=receipt, lost=receipt.state == "refused")
