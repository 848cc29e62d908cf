"""Show what `report` did, or would do. Nothing here can see a true value."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from hushcast_client.cli.status import RECEIPT_FIELDS, receipt_json
from hushcast_client.home.reporting import Draft
from hushcast_client.home.wording import ADVERSARY, caveats, protected_unit
from hushcast_client.limits.pin import Pin
from hushcast_client.limits.plan import Entry
from hushcast_client.true_values.outcome import FIRST_STANDS, Outcome
from hushcast_shared.plain_words import counted
from hushcast_shared.rounding import rounded_down, rounded_up
from hushcast_shared.terminal import print_table, say, warn

Outcomes = Mapping[str, list[Outcome]]


def tell(note: str) -> None:
    warn(f"Note: {note}")


def report_json(draft: Draft, outcomes: Outcomes, dry_run: bool) -> dict[str, Any]:
    totals = {(week.study, week.round): week.after for week in draft.cost.weeks}
    rounds = [
        {"study": study, **_outcome_json(each), "round_mu": totals.get((study, each.round))}
        for study, listing in outcomes.items()
        for each in listing
    ]
    units = {protected_unit(pin, _least_mu(outcomes[pin.terms.id])): 0 for pin in _pins(draft)}
    return {
        "dry_run": dry_run,
        "rounds": rounds,
        "understood": draft.understood,
        "unit": f"{'; or '.join(units)}, in one round",
        "adversary": ADVERSARY,
        "kind": "bound",
    }


def show_outcomes(draft: Draft, outcomes: Outcomes, dry_run: bool) -> None:
    footnotes = []
    for pin in _pins(draft):
        rounds = outcomes[pin.terms.id]
        study = f"{pin.terms.id}, " if len(outcomes) > 1 else ""
        for summary, group in groupby(rounds, _summary):
            alike = list(group)
            count = f" ({counted(len(alike), pin.period)})" if len(alike) > 1 else ""
            say(f"{study}{alike[0].round} to {alike[-1].last_day}{count}: {summary}")
        if dry_run:
            _show_plans(rounds, pin.period)
        if any(outcome.repeat for outcome in rounds):
            footnotes.append(f"{FIRST_STANDS} To make one, add --correct.")
        if any(outcome.plan for outcome in rounds):
            mu = _least_mu(rounds)
            footnotes.append(
                f"μ is an upper bound for {protected_unit(pin, mu)}, against {ADVERSARY}."
            )
            footnotes += caveats(pin, mu)
    for footnote in dict.fromkeys(footnotes):
        say(footnote)
    if dry_run:
        say("Dry run: no noise was drawn, and nothing was sent or spent.")


def _pins(draft: Draft) -> list[Pin]:
    return [each.offer.pin for each in draft.previews]


def _least_mu(outcomes: list[Outcome]) -> float:
    charged = (each.receipt or each.plan for each in outcomes)
    return min((each.mu for each in charged if each), default=0.0)


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    result: dict[str, Any] = {"round": str(outcome.round), "last_day": str(outcome.last_day)}
    result |= dict.fromkeys(RECEIPT_FIELDS)
    if outcome.receipt:
        result |= receipt_json(outcome.receipt)
    elif plan := outcome.plan:
        result |= {"state": "planned", "mu": plan.mu, "sigma": plan.sigma}
        result |= {"late": outcome.late, "revision": outcome.revision}
    elif refusal := outcome.refusal:
        result |= {"state": "skipped", "problem": refusal.problem, "detail": str(refusal)}
    return result | {"repeat": outcome.repeat, "lost": outcome.lost, "notes": outcome.notes}


def _summary(outcome: Outcome) -> str:
    receipt = outcome.receipt
    if receipt and receipt.repeat:
        return "already reported" + ("" if receipt.state == "sent" else f", {receipt.state}")
    if charged := receipt or outcome.plan:
        sent = receipt or outcome
        how = " as a correction" if sent.draw or sent.revision else " late" if sent.late else ""
        fate = receipt.state if receipt else "would be sent"
        return f"{fate}{how}, with noise, at μ = {rounded_up(charged.mu)}"
    if outcome.refusal and outcome.refusal.problem == "round-closed":
        return "skipped, as closed" + (". It can no longer be sent" if outcome.lost else "")
    return f"skipped. {outcome.refusal}"


def _show_plans(outcomes: list[Outcome], period: str) -> None:
    rows = [
        (outcome.round, expert, _formula(entry), rounded_down(entry.sigma))
        for outcome in outcomes
        for expert, entry in (outcome.plan.entries.items() if outcome.plan else ())
    ]
    if rows:
        headers = [period.capitalize(), "For", "Value", "σ"]
        print_table(headers, rows, "Only this would leave the building")


def _formula(entry: Entry) -> str:
    noisy = f"your figure + noise of ±{rounded_down(entry.scale, 3)}"
    return noisy if entry.divisor == 1 else f"({noisy}) / {entry.divisor:.10g}"
